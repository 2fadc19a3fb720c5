// The last ten seconds of EEG: raw behind cleaned, with what was removed or left out marked.

import { colour, label, line, placeholder, prepare } from "./plot.js";

const WINDOW_S = 10;

export class Traces {
  #chunks = [];

  add(chunk) {
    if (!chunk.times_s.length) return;
    const [firstS, lastS] = [chunk.times_s[0], chunk.times_s.at(-1)];
    this.#chunks = this.#chunks.filter(({ times_s: times }) => times.at(-1) > lastS - WINDOW_S && times.at(-1) < firstS);
    this.#chunks.push(chunk);
  }

  /** `scaleUv` is the height of one channel's lane. */
  draw(canvas, channels, scaleUv) {
    if (!this.#chunks.length) return placeholder(canvas, "Waiting for signal");
    const { pen, width, height } = prepare(canvas);
    const [left, right, bottom] = [48, width - 14, height - 20];
    const times = this.#chunks.flatMap((chunk) => chunk.times_s);
    const stepS = this.#chunks[0].step_s;
    const xOf = (agoS) => right - (agoS / WINDOW_S) * (right - left);
    const xs = times.map((time) => xOf(times.at(-1) - time));
    const lane = bottom / channels.length;

    for (let agoS = 0; agoS <= WINDOW_S; agoS += 2) {
      line(pen, [[xOf(agoS), 0], [xOf(agoS), bottom]], colour("line"), 0.7);
      label(pen, agoS ? `−${agoS} s` : "now", xOf(agoS), bottom + 12);
    }
    channels.forEach((name, channel) => label(pen, name.slice(0, 6), left - 8, (channel + 0.5) * lane, "right"));
    pen.clip(new Path2D(`M${left} 0H${right}V${bottom}H${left}Z`));

    const column = (key, channel) => this.#chunks.flatMap((chunk) => chunk[key][channel]);
    for (const mark of ["blink", "unusable"]) {
      pen.fillStyle = colour(mark);
      channels.forEach((_, channel) => {
        const shade = (set, i) => set && pen.fillRect(Math.floor(xs[i]), channel * lane + 1, 2, lane - 2);
        column(mark, channel).forEach(shade);
      });
    }
    for (const [key, style] of [["raw_uv", colour("raw")], ["cleaned_uv", colour("accent")]]) {
      channels.forEach((_, channel) => {
        const values = column(key, channel);
        const centre = key === "raw_uv" ? median(values) : 0;
        const point = (value, i) =>
          value === null || times[i] - times[i - 1] > 1.5 * stepS
            ? null
            : [xs[i], (channel + 0.5 - (value - centre) / scaleUv) * lane];
        line(pen, values.map(point), style);
      });
    }
  }
}

function median(values) {
  const sorted = Float32Array.from(values.filter((value) => value !== null)).sort();
  return sorted[sorted.length >> 1];
}
