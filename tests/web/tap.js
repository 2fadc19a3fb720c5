// Records every sound that the page renders, with the wall-clock time at which its first sample leaves the output.

const WORKLET = `registerProcessor("tap", class extends AudioWorkletProcessor {
  samples = null;
  process([[input = []]]) {
    input.forEach((value, index) => {
      const loud = Math.abs(value) > 1e-5;
      if (loud && !this.samples) {
        this.samples = [];
        this.port.postMessage({ frame: currentFrame + index });
      }
      this.samples?.push(value);
      this.quiet = loud ? 0 : this.quiet + 1;
      if (this.samples && this.quiet > 256) {
        this.port.postMessage({ samples: this.samples.slice(0, -this.quiet) });
        this.samples = null;
      }
    });
    return true;
  }
})`;

window.rendered = [];
const connect = AudioNode.prototype.connect;
AudioNode.prototype.connect = function (target) {
  if (target instanceof AudioDestinationNode) listen(this, this.context);
  return connect.call(this, target);
};

async function listen(node, context) {
  await context.audioWorklet.addModule(URL.createObjectURL(new Blob([WORKLET], { type: "text/javascript" })));
  const tap = new AudioWorkletNode(context, "tap", { numberOfOutputs: 0 });
  let wallMs;
  tap.port.onmessage = ({ data: { frame, samples } }) => {
    const { contextTime, performanceTime } = context.getOutputTimestamp();
    if (samples) rendered.push({ wall_s: wallMs / 1000, rate_hz: context.sampleRate, samples });
    else wallMs = performance.timeOrigin + performanceTime + (frame / context.sampleRate - contextTime) * 1000;
  };
  connect.call(node, tap);
}
