// Charts over time: the bandwidth with its confidence interval and limit, and the time on the air.

import { h } from "../dom.js";
import { figure, hertz, isNumber, moment } from "../format.js";
import { Chart, line, painter } from "./chart.js";

const PADDING = [10, 26, 0, 0]; // room for half of the last time label
const GAP_STEPS = 3.5; // a gap of more than this many usual steps breaks the lines

function timeLabels(_, ticks, __, ___, stepS) {
  const [from, to] =
    stepS >= 86400 ? [5, 10] : stepS >= 6 * 3600 ? [5, 16] : [11, stepS < 60 ? 19 : 16];
  return ticks.map((time) => moment(time).slice(from, to));
}

function usualStepS(points) {
  const steps = points.slice(1).map((point, i) => point.started - points[i].started);
  return steps.sort((a, b) => a - b)[steps.length >> 1] || 10;
}

export function historyCharts() {
  let points, stepS;
  const column = (name) => points.map((point) => point[name] ?? null);
  const extent = (i) =>
    [-1, 1].map((side) => {
      const apartS = Math.abs(points[i + side]?.started - points[i].started);
      return points[i].started + (side * (points[i + side]?.results ? apartS : stepS)) / 2;
    });
  const x = { range: (_, first, last) => [first - stepS / 2, last + stepS / 2] };
  const timeAxis = { values: timeLabels, space: 80 };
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
    100,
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

  function show(given) {
    stepS = usualStepS(given);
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
        ["interval", "95% interval"],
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
