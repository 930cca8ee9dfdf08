// The view of one license, as one sensor measures it.

import { address, canOrMaySignIn, get, query } from "../api.js";
import { historyCharts } from "../charts/history.js";
import { spectrumCharts } from "../charts/spectrum.js";
import { h, patch } from "../dom.js";
import { checks, figures, reason, settings, traceName } from "../result.js";
import { ago, frequency, hertz, moment, words } from "../format.js";
import {
  badge,
  button,
  card,
  empty,
  gauge,
  heading,
  link,
  notice,
  reportLink,
  segments,
} from "../parts.js";
import { evidenceCard } from "./evidence.js";

const SPANS = [
  ["3600", "1 h"],
  ["86400", "24 h"],
  ["604800", "7 d"],
  ["2592000", "30 d"],
  ["31536000", "1 y"],
];

function top({ verdict, latest_verdict, sensor, result, heard_at }) {
  const { license, epoch, seq, started } = result;
  const about = [
    frequency(result.frequency_hz),
    " · ",
    result.emission,
    " · seen by ",
    link(sensor, "sensor", { sensor }),
  ];
  const isStillOpen = verdict === "violation" && latest_verdict !== verdict;
  return [
    heading(
      [license, badge(verdict)],
      [about, heard_at != null && ` · detected ${ago(heard_at)}`],
      verdict === "violation" &&
        button("Report", address("report", { sensor, epoch, seq, started })),
      button("CSV", `api/results.csv${query({ license })}`),
      canOrMaySignIn("operator") && button("Edit license", address("configure", { sensor, license })),
    ),
    verdict === "violation" &&
      notice(
        "bad",
        h("b", `${reason(result) || "An enforced check failed"}.`),
        isStillOpen &&
          ` That was ${ago(result.started)}. ` +
            `The latest result is “${words(latest_verdict)}”, so the violation stays open.`,
      ),
    result.assumed === true &&
      notice(
        "warning",
        h("b", "This license is assumed."),
        ` Its emission, ${result.emission}, is a guess, so every check is advisory and raises no alert.`,
      ),
  ];
}

function sensorRow({ sensor, verdict, result }) {
  const name = link(sensor, "license", { license: result.license, sensor });
  return h(
    "li",
    h("div", h("b", name), h("small", " ", ago(result.started)), gauge(result)),
    badge(verdict),
  );
}

function violationRow(result) {
  return h(
    "li",
    h("div", moment(result.started), h("p", reason(result))),
    reportLink("Report", result),
  );
}

function caption(spectrum) {
  return (
    spectrum &&
    `${traceName(spectrum.trace)}, RBW ${hertz(spectrum.rbw_hz)}, ${moment(spectrum.started)}`
  );
}

export default function license(state, change) {
  const [spectrum, history, evidence] = [
    spectrumCharts(),
    historyCharts(),
    evidenceCard(state.license),
  ];
  const [head, side, more, recent] = [h("div.stack"), h("div.stack"), h("div.columns"), h("div")];
  const [taken, noSpectrum, spans] = [h("small"), h("div"), h("div")];
  const element = h(
    "div.stack",
    head,
    h(
      "div.columns.uneven",
      h(
        "div.stack",
        h(
          "section.card",
          h("div.between", h("h2", "Spectrum"), taken),
          spectrum.element,
          noSpectrum,
        ),
        h("section.card", h("div.between", h("h2", "Over time"), spans), history.element),
        more,
      ),
      h("div.stack", side, evidence.element, recent),
    ),
  );

  async function load() {
    const data = await get("license", { license: state.license, sensor: state.sensor });
    return { ...data, ...(await get("history", { ...state, sensor: data.sensor })) };
  }

  function draw(data) {
    const { result, others, violations } = data;
    patch(head, top(data));
    patch(taken, caption(data.spectrum));
    patch(noSpectrum, !data.spectrum && empty("The sensor has sent no spectrum of this license."));
    patch(
      spans,
      segments(SPANS, state.span_s ?? SPANS[0][0], (span_s) => change({ span_s })),
    );
    patch(
      side,
      card("Checks", checks(result)),
      card(
        "Other sensors",
        others.length ? h("ul.rows", others.map(sensorRow)) : empty("No other sensor monitors it."),
      ),
    );
    patch(more, card("Figures", figures(result)), card("Settings", settings(result)));
    patch(
      recent,
      violations.length > 0 &&
        card("Latest violations", h("ul.rows", violations.map(violationRow))),
    );
    evidence.show(data.sensor, data.alerts, data.replaced_evidence);
    spectrum.show(data.spectrum, result);
    history.show(data.points);
  }

  return { element, load, draw, close: () => [spectrum, history].forEach((each) => each.close()) };
}
