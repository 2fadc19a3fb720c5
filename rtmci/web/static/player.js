// Plays sounds through Web Audio, and tells when each left the output.

import { SOUNDS, synthesise } from "./sounds.js";

const DECIBELS_PER_STEP = 4;
const LEAD_MS = 100;
const POLL_MS = 4;

const sleep = (ms) => new Promise((resolve) => setTimeout(resolve, ms));

export class Player {
  #context;
  #output;
  #buffers = new Map();
  #gain = 0;
  #onInterrupted;

  constructor(onInterrupted) {
    this.#onInterrupted = onInterrupted;
  }

  /** Call on a key or a touch: a browser lets nothing else start the audio. */
  wake() {
    if (!this.#context) this.#build();
    if (this.#context.state !== "running") this.#context.resume();
  }

  setVolume(stepsBelowFull) {
    this.#gain = 10 ** ((-DECIBELS_PER_STEP * stepsBelowFull) / 20);
    if (this.#output) this.#output.gain.value = this.#gain;
  }

  /** Plays a sound that needs no marker. */
  play(name) {
    if (this.#context) this.#source(name).start();
  }

  /**
   * Plays a sound at `dueMs` on the page's clock, or as soon after as is safe. Resolves to the time at which
   * it leaves the output, read just after it was rendered, or to null if `signal` called it off in time.
   */
  async stimulus(name, dueMs, signal) {
    const context = this.#context;
    while (!context.getOutputTimestamp().contextTime) {
      if (signal.aborted) return null;
      await sleep(POLL_MS);
    }
    const waitMs = Math.max(LEAD_MS, dueMs - this.#outputMs(context.currentTime));
    const onsetS = Math.round((context.currentTime + waitMs / 1000) * context.sampleRate) / context.sampleRate;
    const source = this.#source(name);
    source.start(onsetS);
    // A stall of this thread would have made it start late, at a time that nobody knows.
    const late = context.currentTime >= onsetS;
    while (!late && context.currentTime <= onsetS && !signal.aborted) await sleep(POLL_MS);
    if (!late && context.currentTime > onsetS) return this.#outputMs(onsetS);
    source.disconnect();
    return signal.aborted ? null : this.stimulus(name, dueMs + LEAD_MS, signal);
  }

  #outputMs(contextS) {
    const { contextTime, performanceTime } = this.#context.getOutputTimestamp();
    return performanceTime + (contextS - contextTime) * 1000;
  }

  #source(name) {
    const source = new AudioBufferSourceNode(this.#context, { buffer: this.#buffers.get(name) });
    source.connect(this.#output);
    return source;
  }

  #build() {
    const context = (this.#context = new AudioContext());
    context.onstatechange = () => context.state === "running" || this.#onInterrupted();
    this.#output = new GainNode(context, { gain: this.#gain });
    this.#output.connect(context.destination);
    // Chromium releases the output after a stretch of exact silence, and its latency is then another.
    const keepAlive = new ConstantSourceNode(context, { offset: 1e-6 });
    keepAlive.connect(this.#output);
    keepAlive.start();
    for (const name of SOUNDS) {
      const samples = synthesise(name, context.sampleRate);
      const buffer = new AudioBuffer({ length: samples.length, sampleRate: context.sampleRate });
      buffer.copyToChannel(samples, 0);
      this.#buffers.set(name, buffer);
    }
  }
}
