// Charts over time: the bandwidth with its confidence interval and limit, and the time on the air.

import { h } from "../dom.js";
import { figure, hertz, isNumber, moment } from "../format.js";
import { Chart, line, painter } from "./chart.js";

const PADDING = [10, 26, 0, 0]; // room for half of the last time label
const [HOUR_S, DAY_S] = [3600, 86400];
const GAP_STEPS = 3.5; // a gap of more than this many usual steps breaks the lines

/** Writes the date under the first time of each day, and alone if the ticks are days apart. */
function timeLabels(_, ticks, __, ___, stepS) {
  const day = (time) => moment(time).slice(5, 10);
  if (stepS >= 28 * DAY_S) return ticks.map((time) => moment(time).slice(0, 7));
  if (stepS >= DAY_S) return ticks.map(day);
  return ticks.map((time, i) => {
    const clock = moment(time).slice(11, stepS < 60 ? 19 : 16);
    return i > 0 && day(time) === day(ticks[i - 1]) ? clock : `${clock}\n${day(time)}`;
  });
}

function usualStepS(points, periodS) {
  const steps = points.slice(1).map((point, i) => point.started - points[i].started);
  return steps.sort((a, b) => a - b)[(steps.length - 1) >> 1] || periodS || 10;
}

export function historyCharts() {
  let points, stepS, range;
  const column = (name) => points.map((point) => point[name] ?? null);
  const extent = (i) =>
    [-1, 1].map((side) => {
      const apartS = Math.abs(points[i + side]?.started - points[i].started);
      return points[i].started + (side * (points[i + side]?.results ? apartS : stepS)) / 2;
    });
  const isWhole = ({ data: [times] }, from, to) => from <= times[0] && to >= times.at(-1);
  const x = { range: (plot, from, to) => (isWhole(plot, from, to) ? range : [from, to]) };
  const timeAxis = { values: timeLabels, space: 70, size: 42 };
  const violations = (color) => (pen) => {
    points.forEach((point, i) => point.violations && pen.band(...extent(i), color("bad-wash")));
  };
  const widths = new Chart(
    "Bandwidth over time",
    230,
    (color) => ({
      padding: PADDING,
      scales: { x, y: { range: (_, low, high) => (high ? [low * 0.9, high * 1.08] : [0, 1e4]) } },
      axes: [timeAxis, { size: 66, values: (_, ticks) => ticks.map((hz) => hertz(hz, 4)) }],
      series: [
        {},
        line(color("interval"), { width: 0.5 }),
        line(color("interval"), { width: 0.5 }),
        line(color("soft"), { dash: [5, 4], paths: uPlot.paths.stepped({ align: 1 }) }),
        line(color("accent"), { points: { show: true, size: 3.5, fill: color("accent") } }),
      ],
      bands: [{ series: [1, 2], fill: color("interval") }],
      hooks: { drawClear: [painter(violations(color))] },
    }),
    (i) => `${moment(points[i]?.started)}: ${hertz(points[i]?.hz, 4)}`,
  );
  const bars = (color) => (pen) => {
    points.forEach(
      ({ on_air_pct: share }, i) => share && pen.band(...extent(i), color("interval"), share),
    );
  };
  const shares = new Chart(
    "Time on the air",
    114,
    (color) => ({
      padding: PADDING,
      scales: { x, y: { range: () => [0, 100] } },
      axes: [
        timeAxis,
        { size: 66, splits: () => [0, 50, 100], values: (_, t) => t.map((n) => `${n}%`) },
      ],
      series: [{}, line(color("accent"), { paths: () => null })],
      hooks: { draw: [painter(bars(color))] },
    }),
    (i) => `${moment(points[i]?.started)}: ${figure(points[i]?.on_air_pct, "%")}`,
  );

  /**
   * The axis covers `spanS`, except that the shortest begins with its first point. It runs on for
   * `silentS` after the last point, so that a history that has stopped looks so.
   */
  function show({ points: sent, period_s }, spanS, silentS) {
    const middleS = period_s / 2;
    const given = sent.map((point) => ({ ...point, started: point.started + middleS }));
    stepS = usualStepS(given, period_s);
    const [firstS, lastS] = [given[0]?.started - stepS / 2, given.at(-1)?.started + stepS / 2];
    const endS = lastS + Math.min(silentS, spanS / 4);
    range = [spanS > HOUR_S ? Math.min(firstS, endS - spanS) : firstS, endS];
    points = given.flatMap((point, i) =>
      given[i + 1]?.started - point.started > GAP_STEPS * stepS
        ? [point, { started: point.started + stepS }]
        : point,
    );
    const timed = given.filter((point) => isNumber(point.on_air_pct));
    const sum = (weigh) => timed.reduce((total, point) => total + weigh(point) * point.results, 0);
    const onAir = figure(sum((point) => point.on_air_pct) / sum(() => 1), "%");
    widths.show(
      given.length > 0 && ["started", "high_hz", "low_hz", "limit_hz", "hz"].map(column),
      [
        ["trace", "Bandwidth"],
        ["interval", period_s ? "Lowest to highest" : "95% interval"],
        ["limit", "Limit"],
        ["violating", "Violation"],
      ],
    );
    shares.show(timed.length > 0 && ["started", "on_air_pct"].map(column), [
      ["interval", `On the air, ${onAir} of the time observed`],
    ]);
  }

  const close = () => [widths, shares].forEach((chart) => chart.close());
  return { element: h("div", widths.element, shares.element), show, close };
}
