// A band's spectrum with its licenses and emitters marked, and below it the waterfall.

import { address } from "../api.js";
import { asText, at, h } from "../dom.js";
import { figure, frequency, isNumber, moment, unitOf } from "../format.js";
import { Chart, line, painter, signed } from "./chart.js";
import { picture } from "./waterfall-picture.js";

const AXIS_PX = 62; // the same for both charts, so that their frequencies line up
const PADDING_PX = [10, 26, 0, 0]; // room for a frequency at the very end
const LABEL_PX = 13;
const LINK_PX = 68;
const MOST_LINKS = 50;
const EMITTER_COLORS = new Map([
  ["licensed", "good"],
  ["unlicensed", "bad"],
]);

/** Returns the ranges of columns that have no level, each as its first and the one after it. */
function unheard(levels) {
  const runs = [];
  levels.forEach((level, index) => {
    if (isNumber(level)) return;
    if (runs.at(-1)?.[1] === index) runs.at(-1)[1] += 1;
    else runs.push([index, index + 1]);
  });
  return runs;
}

export function bandCharts() {
  let band, waterfall, painted, linked;
  const links = h("div.case-links");
  const columnHz = (column) =>
    waterfall.start_hz +
    (column * (waterfall.stop_hz - waterfall.start_hz)) / waterfall.spectrum.length;
  const ends = ({ frequency_hz: hz, bandwidth_hz: width }) => [hz - width / 2, hz + width / 2];
  const unit = () => unitOf(Math.max(Math.abs(waterfall.start_hz), Math.abs(waterfall.stop_hz)));
  const frequencyScale = {
    time: false,
    // Zooming asks for another range than the data's.
    range: (plot, low, high) =>
      low === plot.data[0][0] && high === plot.data[0].at(-1)
        ? [waterfall.start_hz, waterfall.stop_hz]
        : [low, high],
  };
  const frequencyAxis = (more) => ({
    space: 70,
    values: (plot, ticks) =>
      signed(
        plot,
        ticks.map((hz) => hz / unit()[0]),
      ),
    ...more,
  });

  const background = (color) => (pen) => {
    for (const run of unheard(waterfall.spectrum)) pen.band(...run.map(columnHz), color("unseen"));
    for (const license of band.licenses) pen.band(...ends(license), color("band"));
    for (const emitter of band.emitters)
      if (emitter.status === "unlicensed") pen.band(...ends(emitter), color("bad-wash"));
  };

  const marks = (color) => (plot) => {
    const { ctx, bbox } = plot;
    const [px, x] = [devicePixelRatio, (each) => plot.valToPos(each.frequency_hz, "x", true)];
    const isInside = (each) => x(each) >= bbox.left && x(each) <= bbox.left + bbox.width;
    ctx.save();
    for (const emitter of band.emitters.filter(isInside)) {
      ctx.fillStyle = color(EMITTER_COLORS.get(emitter.status) ?? "soft")();
      ctx.beginPath();
      if (emitter.status === "unlicensed")
        for (const [right, down] of [
          [-6, 0],
          [6, 0],
          [0, 11],
        ])
          ctx.lineTo(x(emitter) + right * px, bbox.top + down * px);
      else ctx.arc(x(emitter), bbox.top + 5 * px, 3 * px, 0, 2 * Math.PI);
      ctx.fill();
    }
    ctx.font = `${11 * px}px ${getComputedStyle(document.body).fontFamily}`;
    Object.assign(ctx, { fillStyle: color("soft")(), textAlign: "right", textBaseline: "middle" });
    ctx.rotate(-Math.PI / 2);
    const named = band.licenses.filter(isInside);
    if (named.length * LABEL_PX * px <= bbox.width) {
      let freeFrom = -Infinity;
      for (const license of named) {
        if (x(license) < freeFrom) continue;
        ctx.fillText(license.license, -bbox.top - 13 * px, x(license), 0.3 * bbox.height);
        freeFrom = x(license) + LABEL_PX * px;
      }
    }
    ctx.restore();
    placeLinks(plot);
  };

  function placeLinks(plot) {
    const byCase = new Map(band.emitters.map((each) => [each.case, each]));
    byCase.delete(null);
    const wanted = [...byCase.values()]
      .slice(0, MOST_LINKS)
      .sort((one, other) => one.frequency_hz - other.frequency_hz);
    const cases = wanted.map((each) => each.case).join();
    if (cases !== linked)
      links.replaceChildren(
        ...wanted.map(({ case: id }) =>
          h("a", at({ href: address("case", { id }) }), `Case ${id}`),
        ),
      );
    linked = cases;
    let freeFrom = -Infinity; // a link that has no room is in the list of emitters too
    wanted.forEach(({ frequency_hz: hz }, index) => {
      const link = links.children[index];
      const middle = plot.bbox.left / devicePixelRatio + plot.valToPos(hz, "x");
      link.hidden = hz < plot.scales.x.min || hz > plot.scales.x.max || middle < freeFrom;
      if (!link.hidden) freeFrom = middle + LINK_PX;
      link.title = `Unlicensed at ${frequency(hz)}`;
      link.style.left = `${Math.min(middle, plot.width - LINK_PX / 2)}px`;
    });
  }

  // Zooming in one chart, or out of it, does the same in the other.
  const follow = (own, other) => (plot, scale) => {
    const [{ min, max }, target] = [plot.scales.x, other()];
    if (scale !== "x" || !target.plot || target.plot.scales.x.min === min) return;
    if (!own().isZoomed && !target.isZoomed) return;
    target.isZoomed = own().isZoomed;
    target.plot.setScale("x", { min, max });
  };

  const spectrum = new Chart(
    "Spectrum of the band",
    300,
    (color) => ({
      padding: PADDING_PX,
      scales: {
        x: frequencyScale,
        // The room above the trace is for the licenses' names.
        y: { range: (_, low, high) => [low - 2, high + Math.max(15, 0.55 * (high - low))] },
      },
      axes: [
        frequencyAxis(),
        { label: asText(waterfall.unit), values: signed, size: AXIS_PX - 18 },
      ],
      series: [{}, line(color("accent"), { width: 1 })],
      hooks: {
        drawClear: [painter(background(color))],
        draw: [marks(color)],
        setScale: [
          follow(
            () => spectrum,
            () => history,
          ),
        ],
      },
    }),
    (i) =>
      `${frequency(spectrum.plot.data[0][i])}: ` +
      figure(spectrum.plot.data[1][i], ` ${asText(waterfall.unit)}`, 1),
  );
  spectrum.element.prepend(links);

  const paintPicture = (color) => (plot) => {
    const { ctx, bbox } = plot;
    const [left, right] = [waterfall.start_hz, waterfall.stop_hz].map((hz) =>
      plot.valToPos(hz, "x", true),
    );
    painter((pen) => {
      pen.band(plot.scales.x.min, plot.scales.x.max, color("unseen"));
      ctx.imageSmoothingEnabled = right - left < painted.canvas.width; // or columns would be lost
      ctx.drawImage(painted.canvas, left, bbox.top, right - left, bbox.height);
    })(plot);
  };
  const history = new Chart(
    "Waterfall, with the newest row at the top",
    280,
    (color) => ({
      padding: PADDING_PX,
      scales: {
        x: frequencyScale,
        y: { range: () => [waterfall.ended - waterfall.span_s, waterfall.ended] },
      },
      axes: [
        frequencyAxis({ label: unit()[1], grid: { show: false } }),
        {
          size: AXIS_PX,
          grid: { show: false },
          incrs: [15, 30, 60, 120, 300],
          values: (_, ticks) => ticks.map((time) => moment(time).slice(-8)),
        },
      ],
      series: [{}, { paths: () => null, points: { show: false } }],
      hooks: {
        draw: [paintPicture(color)],
        setScale: [
          follow(
            () => history,
            () => spectrum,
          ),
        ],
      },
    }),
    (i) => frequency(history.plot.data[0][i]),
  );

  function show(givenBand, given) {
    band = givenBand;
    if (spectrum.isZoomed) return;
    if (given !== waterfall) painted = given && picture(given);
    // An axis keeps its label, so another unit needs a new plot.
    if (given && given.unit !== waterfall?.unit) {
      spectrum.plot?.destroy();
      spectrum.plot = null;
    }
    waterfall = given;
    if (!given) return [spectrum, history].forEach((chart) => chart.show(null));
    const data = [given.spectrum.map((_, column) => columnHz(column + 0.5)), given.spectrum];
    const has = (isWanted) => band.emitters.some(({ status }) => isWanted(status));
    spectrum.show(data, [
      ["trace", "Highest level in the last interval"],
      band.licenses.length > 0 && ["band", "License"],
      has((status) => status === "licensed") && ["licensed", "Licensed emitter of the last hour"],
      has((status) => status === "unlicensed") && ["unlicensed", "Unlicensed emitter"],
      has((status) => !EMITTER_COLORS.has(status)) && ["other", "Ignored, or a receiver product"],
    ]);
    const [low, high] = painted.ends;
    history.show(data, [
      ["ramp", `${figure(low, "")} to ${figure(high, ` ${asText(given.unit)}`)}`],
      ["unseen", "Not listened to, or not sent"],
    ]);
  }

  const close = () => [spectrum, history].forEach((chart) => chart.close());
  const isFrozen = () => spectrum.isZoomed;
  return { element: h("div", spectrum.element, history.element), show, close, isFrozen };
}
