// The cumulative curve. A new trial is drawn at once, and the view glides after it.

const GLIDE_MS = 220;
const CURVE_WIDTH = 0.86; // of the canvas; the rest holds the arrows
const GRID_LINES = 10;
const COLORS = {
  background: "#11151c",
  area: "#18222a",
  grid: "#1f2733",
  zero: "#8a93a3",
  line: "#6fd3e6",
  aim: "#c9a4f0",
};

export class Curve {
  #canvas;
  #pen;
  #view = null; // [left, right, bottom, top], in trials and standard deviations
  #drawnAt = 0;

  constructor(canvas) {
    this.#canvas = canvas;
    this.#pen = canvas.getContext("2d", { alpha: false });
  }

  reset() {
    this.#view = null;
  }

  // Returns whether the view is still moving.
  draw({ x, y, view }, aim, now) {
    const moving = this.#glide(view, x.at(-1), y.at(-1), now);
    const [width, height] = this.#clear();
    const [left, right, bottom, top] = this.#view;
    const across = (trial) => ((trial - left) / (right - left)) * width * CURVE_WIDTH;
    const down = (value) => ((top - value) / (top - bottom)) * height;
    const unit = height / 200;

    const line = new Path2D();
    x.forEach((trial, i) => line.lineTo(across(trial), down(y[i])));
    // The area reaches to the zero line, and so shows on which side that is when out of view.
    this.#area(line, across(x[0]), across(x.at(-1)), Math.min(Math.max(down(0), 0), height));
    const step = 2 ** Math.ceil(Math.log2((top - bottom) / GRID_LINES));
    for (let value = Math.ceil(bottom / step) * step; value < top; value += step) {
      this.#rule(down(value), unit / 4, COLORS.grid);
    }
    this.#rule(down(0), unit / 4, COLORS.zero);
    this.#stroke(line, COLORS.line, unit * 0.8);
    this.#dot(across(x.at(-1)), down(y.at(-1)), unit);
    if (aim !== "none") this.#arrows(aim === "up" ? -1 : 1, width, height, unit);
    return moving;
  }

  #glide(target, lastX, lastY, now) {
    const share = 1 - Math.exp(-Math.min(now - this.#drawnAt, 100) / GLIDE_MS);
    const view = (this.#view ?? target).map((end, i) => end + (target[i] - end) * share);
    // However far the view lags, the newest point stays on the canvas.
    const margin = (target[3] - target[2]) * 0.04;
    view[1] = Math.max(view[1], view[0] + (lastX - view[0]) * (CURVE_WIDTH + 0.05));
    view[2] = Math.min(view[2], lastY - margin);
    view[3] = Math.max(view[3], lastY + margin);
    [this.#view, this.#drawnAt] = [view, now];
    const sizes = [target[1] - target[0], target[3] - target[2]];
    return view.some((end, i) => Math.abs(end - target[i]) > sizes[i >> 1] / 2000);
  }

  #clear() {
    const canvas = this.#canvas;
    const width = Math.round(canvas.clientWidth * devicePixelRatio);
    const height = Math.round(canvas.clientHeight * devicePixelRatio);
    if (canvas.width !== width || canvas.height !== height) Object.assign(canvas, { width, height });
    this.#pen.fillStyle = COLORS.background;
    this.#pen.fillRect(0, 0, width, height);
    return [width, height];
  }

  #rule(y, thickness, color) {
    this.#pen.fillStyle = color;
    this.#pen.fillRect(0, Math.round(y), this.#canvas.width, Math.ceil(thickness));
  }

  #area(line, left, right, zero) {
    const area = new Path2D(line);
    area.lineTo(right, zero);
    area.lineTo(left, zero);
    this.#pen.fillStyle = COLORS.area;
    this.#pen.fill(area);
  }

  #dot(x, y, unit) {
    const pen = this.#pen;
    for (const [radius, color] of [[4.5, `${COLORS.line}30`], [1.9, "#e9fbff"]]) {
      pen.beginPath();
      pen.arc(x, y, radius * unit, 0, 2 * Math.PI);
      pen.fillStyle = color;
      pen.fill();
    }
  }

  #arrows(direction, width, height, unit) {
    const x = width - 14 * unit;
    ["50", "90", "ff"].forEach((opacity, i) => {
      const y = height / 2 + direction * (i - 1) * 9 * unit;
      const arrow = new Path2D();
      for (const side of [-1, 0, 1]) {
        arrow.lineTo(x + side * 5 * unit, y + direction * (side ? -2 : 2) * unit);
      }
      this.#stroke(arrow, COLORS.aim + opacity, unit);
    });
  }

  #stroke(path, strokeStyle, lineWidth) {
    Object.assign(this.#pen, { strokeStyle, lineWidth, lineCap: "round", lineJoin: "bevel" });
    this.#pen.stroke(path);
  }
}
