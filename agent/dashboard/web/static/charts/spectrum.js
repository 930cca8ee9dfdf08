// A spectrum with its licensed band, edges and markers, and below it the mask.

import { asText, h } from "../dom.js";
import { occupiedName } from "../result.js";
import { figure, frequency, hertz, isNumber, unitOf } from "../format.js";
import { Chart, line, painter, signed } from "./chart.js";

const frequencies = ({ first_hz, step_hz }, levels) => levels.map((_, i) => first_hz + i * step_hz);
const width = ({ lower_hz, upper_hz }) => hertz(upper_hz - lower_hz);

export function spectrumCharts(height = 320) {
  let spectrum, centerHz;
  const offsets = (axis, levels) => frequencies(axis, levels).map((hz) => hz - centerHz);
  const ends = ({ lower_hz, upper_hz }) => [lower_hz - centerHz, upper_hz - centerHz];
  const unit = () => unitOf((spectrum.step_hz * spectrum.levels.length) / 4);
  const levelUnit = () => asText(spectrum.unit ?? "dB");
  const offsetAxis = () => ({
    label: `${unit()[1]} from ${frequency(centerHz)}`,
    values: (plot, ticks) =>
      signed(
        plot,
        ticks.map((hz) => hz / unit()[0]),
      ),
  });

  const background = (color) => (pen) => {
    const halfHz = spectrum.necessary_bandwidth_hz / 2;
    if (halfHz) pen.band(-halfHz, halfHz, color("band"));
  };
  const marks = (color) => (pen) => {
    const { limit_hz: limitHz, markers } = spectrum;
    for (const hz of limitHz ? [-limitHz / 2, limitHz / 2] : [])
      pen.verticalLine(hz, color("soft"), [5, 4]);
    for (const hz of markers?.bandwidth ? ends(markers.bandwidth) : [])
      pen.verticalLine(hz, color("edge"));
    const peak = Math.max(...spectrum.levels.filter(isNumber));
    for (const marker of markers?.x_db ?? [])
      pen.span(...ends(marker), peak - marker.x, color("marker"));
  };

  const trace = new Chart(
    "Spectrum",
    height,
    (color) => ({
      scales: { x: { time: false }, y: { range: (_, low, high) => [low - 2, high + 4] } },
      axes: [offsetAxis(), { label: levelUnit(), values: signed }],
      series: [
        {},
        line(color("accent"), { fill: color("wash"), fillTo: (plot) => plot.scales.y.min }),
      ],
      hooks: { drawClear: [painter(background(color))], draw: [painter(marks(color))] },
    }),
    (i) =>
      `${frequency(centerHz + trace.plot.data[0][i])}: ` +
      figure(trace.plot.data[1][i], ` ${levelUnit()}`, 1),
  );

  const unseen = (color) => (pen) => {
    for (const part of spectrum.mask?.not_seen ?? []) pen.band(...ends(part), color("unseen"));
  };
  const mask = new Chart(
    "Spectrum mask",
    height * 0.7,
    (color) => ({
      scales: {
        x: { time: false },
        y: { range: (_, low, high) => [Math.max(low, -120) - 3, high + 5] },
      },
      axes: [offsetAxis(), { label: "dB from the reference", values: signed }],
      series: [{}, line(color("accent"), { width: 1 }), line(color("bad"))],
      hooks: { drawClear: [painter(unseen(color))] },
    }),
    (i) =>
      `${figure(mask.plot.data[1][i], " dB", 1)}, limit ${figure(mask.plot.data[2][i], " dB", 1)}`,
  );

  function show(given, result) {
    spectrum = given?.levels.some(isNumber) ? given : null;
    if (!spectrum) return [trace, mask].forEach((chart) => chart.show(null));
    const { markers, levels, mask: curves } = spectrum;
    const middleHz = spectrum.first_hz + (spectrum.step_hz * levels.length) / 2;
    centerHz = spectrum.band_center_hz ?? spectrum.frequency_hz ?? middleHz;
    trace.show(
      [offsets(spectrum, levels), levels],
      [
        spectrum.necessary_bandwidth_hz && [
          "band",
          `Licensed Bn ${hertz(spectrum.necessary_bandwidth_hz)}`,
        ],
        spectrum.limit_hz && ["limit", `Limit, with tolerance, ${hertz(spectrum.limit_hz)}`],
        markers?.bandwidth && ["edge", `${occupiedName(result)} edges ${width(markers.bandwidth)}`],
        ...(markers?.x_db ?? []).map((marker) => [
          "marker",
          `${figure(marker.x, " dB", 1)} ${width(marker)}`,
        ]),
      ],
    );
    const hasMask = curves?.levels_db.some(isNumber);
    mask.show(hasMask && [offsets(curves, curves.levels_db), curves.levels_db, curves.limits_db], [
      ["ceiling", ["Mask ", curves?.name]],
      ["trace", "Emission in the mask's bandwidth"],
      curves?.not_seen?.length && ["unseen", "Not seen"],
    ]);
  }

  const close = () => [trace, mask].forEach((chart) => chart.close());
  return { element: h("div", trace.element, mask.element), show, close };
}
