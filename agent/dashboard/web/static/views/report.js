// The printable one-page report of a result.

import { address, get } from "../api.js";
import { spectrumCharts } from "../charts/spectrum.js";
import { at, h, patch } from "../dom.js";
import { checks, figures, reason, settings } from "../result.js";
import { frequency, hertz, moment } from "../format.js";
import { badge, button, facts, heading, notice } from "../parts.js";

const part = (title, ...content) => h("section", h("h2", title), content);

function spectrumNote(spectrum, result) {
  if (!spectrum) return "No spectrum of this result is kept.";
  if (spectrum.seq === result.seq) return null;
  return (
    "No spectrum of this result is kept. This one has the same verdict, " +
    `and is from ${moment(spectrum.started, "UTC")}.`
  );
}

export default function report(state) {
  const charts = spectrumCharts(230);
  const [actions, head, note, rest] = [
    h("div.actions"),
    h("div.stack"),
    h("small"),
    h("div.stack"),
  ];
  const paper = h("article.paper.stack", head, part("Spectrum", charts.element, note), rest);
  let data;

  function draw() {
    const { result, spectrum, received } = data;
    const { license, sensor } = result;
    patch(
      actions,
      button("Back to the license", address("license", { license, sensor })),
      h("button.primary", at({ onclick: () => print() }), "Print"),
    );
    patch(
      head,
      heading(
        result.verdict === "violation" ? "Report of a violation" : "Report of a measurement",
        "Bandwidth measured by Recommendation ITU-R SM.443",
        badge(result.verdict),
      ),
      reason(result) && notice("bad", h("b", `${reason(result)}.`)),
      h(
        "div.columns",
        facts([
          ["License", license],
          ["Assigned frequency", frequency(result.frequency_hz)],
          ["Licensed emission", result.emission],
          ["Necessary bandwidth", hertz(result.necessary_bandwidth_hz, 4)],
          ["Limit, with tolerance", hertz(result.limit_hz, 4)],
        ]),
        facts([
          ["Sensor", sensor],
          ["Measured", moment(result.started, "UTC")],
          ["Received", moment(received, "UTC")],
          ["Result number", result.seq],
          ["Epoch", result.epoch],
        ]),
      ),
    );
    patch(note, spectrumNote(spectrum, result));
    patch(
      rest,
      h("div.columns", part("Figures", figures(result)), part("SM.443 settings", settings(result))),
      part("Checks", checks(result)),
    );
    charts.show(spectrum, result);
  }

  // A result never changes, but its spectrum may arrive later.
  async function load() {
    if (!data || spectrumNote(data.spectrum, data.result)) data = await get("report", state);
  }

  return { element: h("div.report.stack", actions, paper), load, draw, close: charts.close };
}
