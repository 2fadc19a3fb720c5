// Axes and lines on a canvas.

export const colour = (name) => getComputedStyle(document.documentElement).getPropertyValue(`--${name}`);

/** Clears the canvas, and gives a pen that draws in CSS pixels. */
export function prepare(canvas) {
  const { clientWidth: width, clientHeight: height } = canvas;
  [canvas.width, canvas.height] = [width * devicePixelRatio, height * devicePixelRatio];
  const pen = canvas.getContext("2d");
  pen.scale(devicePixelRatio, devicePixelRatio);
  pen.font = `12px ${getComputedStyle(canvas).fontFamily}`;
  pen.textBaseline = "middle";
  return { pen, width, height };
}

export function label(pen, text, x, y, align = "center") {
  pen.fillStyle = colour("soft");
  pen.textAlign = align;
  pen.fillText(text, x, y);
}

/** A point that is null lifts the pen. */
export function line(pen, points, style, width = 1) {
  pen.beginPath();
  points.forEach((point, index) => point && (points[index - 1] ? pen.lineTo(...point) : pen.moveTo(...point)));
  pen.strokeStyle = style;
  pen.lineWidth = width;
  pen.stroke();
}

export function placeholder(canvas, text) {
  const { pen, width, height } = prepare(canvas);
  label(pen, text, width / 2, height / 2);
}

function ticks([low, high]) {
  const rough = (high - low) / 6;
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((factor) => factor * power >= rough);
  const first = Math.ceil(low / step);
  return Array.from({ length: Math.floor(high / step) - first + 1 }, (_, i) => Number(((first + i) * step).toPrecision(6)));
}

/** Draws a grid, and gives the function from a pair of values to its pixel. */
export function axes(canvas, xRange, yRange, xTitle, yTitle) {
  const { pen, width, height } = prepare(canvas);
  const [left, right, top, bottom] = [34, width - 12, 22, height - 34];
  const share = (value, [low, high]) => (value - low) / (high - low);
  const at = (x, y) => [left + share(x, xRange) * (right - left), bottom - share(y, yRange) * (bottom - top)];
  for (const tick of ticks(xRange)) {
    const [x] = at(tick, 0);
    line(pen, [[x, top], [x, bottom]], colour(tick ? "line" : "raw"), 0.7);
    label(pen, tick, x, bottom + 11);
  }
  for (const tick of ticks(yRange)) {
    const [, y] = at(0, tick);
    line(pen, [[left, y], [right, y]], colour(tick ? "line" : "raw"), 0.7);
    label(pen, tick, left - 6, y, "right");
  }
  label(pen, xTitle, (left + right) / 2, height - 7);
  label(pen, yTitle, 0, 7, "left");
  return { pen, at };
}
