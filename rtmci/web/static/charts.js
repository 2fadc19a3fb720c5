// The spectrum and the evoked responses of the live view.

import { element, fill, styled } from "./dom.js";
import { axes, colour, line, placeholder } from "./plot.js";

// Okabe and Ito's colours, which stay apart under colour blindness.
const SERIES = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#7a5195", "#8c6d31"];

export function drawSpectrum(canvas, spectrum) {
  if (!spectrum) return placeholder(canvas, "Waiting for signal");
  const { frequencies_hz: hz, raw_db: raw, cleaned_db: cleaned } = spectrum;
  const top = 10 * Math.ceil(Math.max(10, ...raw, ...cleaned) / 10);
  const bottom = 10 * Math.floor(Math.min(-10, ...raw) / 10);
  const { pen, at } = axes(canvas, [0, hz.at(-1)], [bottom, top], "Hz", "dB re 1 µV²/Hz, median of the channels");
  const points = (values) => values.map((value, index) => at(hz[index], Math.max(value, bottom)));
  line(pen, points(raw), colour("raw"), 1.5);
  line(pen, points(cleaned), colour("accent"), 2);
}

export function drawErp(canvas, legend, averages, channel) {
  const entry = ({ marker, n_kept: kept, n_trials: trials }, index) =>
    styled(element("li", "", `${marker.slice(0, 40)}: ${kept[channel]}/${trials}`), { "--colour": SERIES[index] });
  fill(legend, ...averages.map(entry));

  const waves = averages
    .map((average, index) => ({
      ms: average.times_s.map((time) => time * 1000),
      mean: average.mean_uv[channel],
      error: average.sem_uv[channel] ?? average.times_s.map(() => 0),
      style: SERIES[index],
    }))
    .filter(({ mean }) => mean);
  if (!waves.length) return placeholder(canvas, averages.length ? "No trial was kept here" : "No stimulus yet");

  const reach = Math.max(2, ...waves.flatMap(({ mean, error }) => mean.map((value, i) => Math.abs(value) + error[i])));
  const span = [waves[0].ms[0], waves[0].ms.at(-1)];
  const { pen, at } = axes(canvas, span, [-reach, reach], "ms after the stimulus", "µV, mean ± standard error; trials kept/all");
  for (const { ms, mean, error, style } of waves) {
    const edge = (sign) => mean.map((value, i) => at(ms[i], value + sign * error[i]));
    line(pen, [...edge(+1), ...edge(-1).reverse()], "transparent");
    pen.fillStyle = `${style}26`;
    pen.fill();
    line(pen, edge(0), style, 1.8);
  }
}
