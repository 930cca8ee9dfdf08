// A uPlot chart that fits its box, follows the color scheme, and stays zoomed through updates.

import { at, h, patch } from "../dom.js";

const FONT = `12px ${getComputedStyle(document.body).fontFamily}`;

export class Chart {
  /**
   * `options(color)` returns uPlot's options. `readout(index)` returns the text for the point under
   * the cursor.
   */
  constructor(label, height, options, readout) {
    Object.assign(this, { height, options, readout, isZoomed: false });
    this.box = h("div.plot", at({ role: "img", "aria-label": label }));
    this.key = h("div.key");
    this.cursor = h("span.readout");
    this.element = h(
      "figure",
      at({ hidden: true }),
      this.box,
      h("figcaption", this.key, this.cursor),
    );
    this.observer = new ResizeObserver(() => this.plot?.setSize(this.size()));
    this.observer.observe(this.box);
    this.box.addEventListener("dblclick", () => (this.isZoomed = false));
  }

  /**
   * Draws the data, or hides the chart if there is none. `key` is the legend, as pairs of a
   * swatch's class and a text.
   */
  show(data, key = []) {
    this.element.hidden = !data;
    if (!data) return;
    patch(
      this.key,
      key.filter(Boolean).map(([kind, text]) => h("span", h(`i.${kind}`), text)),
    );
    if (!this.plot) this.plot = new uPlot(this.settings(), data, this.box);
    else if (!this.isZoomed) this.plot.setData(data);
  }

  close() {
    this.observer.disconnect();
    this.plot?.destroy();
  }

  size() {
    const width = this.box.clientWidth || 300;
    return { width, height: Math.min(this.height, Math.round(width * 0.75)) };
  }

  settings() {
    const color = (name) => () => getComputedStyle(this.box).getPropertyValue(`--${name}`);
    const { axes, hooks, ...rest } = this.options(color);
    const grid = { stroke: color("grid"), width: 1 };
    const plain = {
      stroke: color("soft"),
      font: FONT,
      labelFont: FONT,
      grid,
      ticks: { ...grid, size: 4 },
    };
    const setCursor = ({ cursor }) =>
      patch(this.cursor, cursor.idx != null && this.readout(cursor.idx));
    const setSelect = ({ select }) => (this.isZoomed ||= select.width > 0);
    return {
      ...this.size(),
      padding: [10, 12, 0, 0],
      ...rest,
      legend: { show: false },
      cursor: { y: false, points: { show: false } },
      axes: [
        { size: 28, labelSize: 18, ...plain, ...axes[0] },
        { size: 48, labelSize: 18, ...plain, ...axes[1] },
      ],
      hooks: { ...hooks, setCursor: [setCursor], setSelect: [setSelect] },
    };
  }
}

export const line = (stroke, more) => ({ stroke, width: 1.5, points: { show: false }, ...more });
export const signed = (_, ticks) =>
  ticks.map((tick) => `${+tick.toPrecision(8)}`.replace("-", "−"));

/** Returns a uPlot hook that draws in the chart's own units, clipped to the plot area. */
export function painter(paint) {
  return (plot) => {
    const { ctx, bbox } = plot;
    const x = (value) => plot.valToPos(value, "x", true);
    const y = (value) => plot.valToPos(value, "y", true);
    const stroke = (color, dash, ...points) => {
      Object.assign(ctx, { strokeStyle: color(), lineWidth: 1.5 * devicePixelRatio });
      ctx.setLineDash(dash.map((length) => length * devicePixelRatio));
      ctx.beginPath();
      points.forEach((point) => ctx.lineTo(...point));
      ctx.stroke();
    };
    ctx.save();
    ctx.beginPath();
    ctx.rect(bbox.left, bbox.top, bbox.width, bbox.height);
    ctx.clip();
    paint({
      band(from, to, color, level) {
        const top = level == null ? bbox.top : y(level);
        const [left, right] = [from, to].map((end) => Math.round(x(end)));
        ctx.fillStyle = color();
        ctx.fillRect(left, top, Math.max(1, right - left), bbox.height);
      },
      verticalLine: (at, color, dash = []) =>
        stroke(color, dash, [x(at), bbox.top], [x(at), bbox.top + bbox.height]),
      span(from, to, level, color) {
        const tip = 5 * devicePixelRatio;
        stroke(color, [], [x(from), y(level)], [x(to), y(level)]);
        for (const end of [from, to])
          stroke(color, [], [x(end), y(level) - tip], [x(end), y(level) + tip]);
      },
    });
    ctx.restore();
  };
}
