// The view of one license, as one sensor measures it.

import { address, canOrMaySignIn, get, query } from "../api.js";
import { historyCharts } from "../charts/history.js";
import { spectrumCharts } from "../charts/spectrum.js";
import { h, patch } from "../dom.js";
import { checks, figures, reason, settings, traceName } from "../result.js";
import { ago, frequency, hertz, moment, nowS, words } from "../format.js";
import { adjacentTable, deviationFacts } from "../license-figures.js";
import {
  button,
  card,
  empty,
  gauge,
  heading,
  link,
  notice,
  reportLink,
  segments,
  toneOf,
} from "../parts.js";
import { isOffending, lastReport, recordText, standingBadges, tally } from "../standing.js";
import { evidenceCard } from "./evidence.js";

const SPANS = [
  ["3600", "1 h"],
  ["86400", "24 h"],
  ["604800", "7 d"],
  ["2592000", "30 d"],
  ["31536000", "1 y"],
];

function finding({ verdict, latest_verdict, result, record, violations }) {
  if (record.standing === "removed") {
    const left = `${record.sensor} no longer monitors this license. `;
    const shown = verdict === "violation" ? `violation: ${reason(result) || "a check failed"}` : "result";
    return notice("quiet", h("b", left), `This is its last ${shown}. That was ${ago(result.started)}.`);
  }
  if (!isOffending(record)) return null;
  const last = verdict === "violation" ? result : (violations[0] ?? result);
  return notice(
    toneOf(record.standing),
    h("b", `${reason(last) || "An enforced check failed"}. `),
    record.judged > 0 && `${recordText(record)} `,
    latest_verdict !== "violation" &&
      `The last violation on file was ${ago(last.started)}, and the latest result is “${words(latest_verdict)}”.`,
  );
}

function top(data, cases) {
  const { verdict, sensor, result, heard_at, record, violations } = data;
  const { license } = result;
  const about = [
    frequency(result.frequency_hz),
    " · ",
    result.emission,
    " · seen by ",
    link(sensor, "sensor", { sensor }),
    heard_at != null && ` · detected ${ago(heard_at)}`,
    ` · reported ${ago(record.reported_at)}`,
    !isOffending(record) && tally(record) && ` · ${tally(record)}`,
  ];
  const reported = verdict === "violation" ? result : isOffending(record) && violations[0];
  const { epoch, seq, started } = reported || {};
  return [
    heading(
      [license, standingBadges(record)],
      about,
      cases.map(({ id, state }) => button(`Case ${id}, ${state}`, address("case", { id }))),
      reported && button("Report", address("report", { sensor, epoch, seq, started })),
      button("CSV", `api/results.csv${query({ license })}`),
      canOrMaySignIn("operator") &&
        record.standing !== "removed" &&
        button("Edit license", address("configure", { sensor, license })),
    ),
    record.is_stale &&
      notice(
        "warning",
        h("b", "This is not current. "),
        `${sensor} last reported on this license ${ago(record.reported_at)}.`,
      ),
    finding(data),
    result.assumed === true &&
      notice(
        "warning",
        h("b", "This license is assumed."),
        ` Its emission, ${result.emission}, is a guess, so every check is advisory and raises no alert.`,
      ),
  ];
}

function sensorRow({ sensor, result, record }) {
  const name = link(sensor, "license", { license: result.license, sensor });
  const about = h("small", " ", lastReport(record), tally(record) && ` · ${tally(record)}`);
  const bar = gauge(result, record.is_stale !== false);
  return h("li", h("div", h("b", name), about, bar), standingBadges(record));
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
  const [head, verdicts, recent, sensors] = [h("div.stack"), h("div.first"), h("div"), h("div")];
  const [taken, noSpectrum, spans, more] = [h("small"), h("div"), h("div"), h("div.columns.last")];
  const element = h(
    "div.stack",
    head,
    h(
      "div.columns.uneven.merging",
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
      h("div.stack", verdicts, evidence.element, recent, sensors),
    ),
  );
  const span = () => state.span_s ?? SPANS[0][0];

  async function load() {
    const [data, { cases }] = await Promise.all([
      get("license", { license: state.license, sensor: state.sensor }),
      get("cases", { license: state.license }),
    ]);
    return [data, cases, await get("history", { ...state, sensor: data.sensor })];
  }

  function draw([data, cases, series]) {
    const { result, record, others, violations } = data;
    patch(head, top(data, cases));
    patch(taken, caption(data.spectrum));
    patch(noSpectrum, !data.spectrum && empty("The sensor has sent no spectrum of this license."));
    patch(
      spans,
      segments(SPANS, span(), (span_s) => change({ span_s })),
    );
    patch(verdicts, card(`Checks, ${ago(result.started)}`, checks(result, true)));
    patch(
      sensors,
      card(
        "Other sensors",
        others.length ? h("ul.rows", others.map(sensorRow)) : empty("No other sensor monitors it."),
      ),
    );
    const [deviation, adjacent] = [deviationFacts(result), adjacentTable(result)];
    patch(
      more,
      card("Figures", figures(result)),
      deviation && card("FM deviation", deviation),
      adjacent && card("Adjacent channels", adjacent),
      card("Settings", settings(result)),
    );
    const all = `api/results.csv${query({ license: state.license, verdict: "violation" })}`;
    patch(
      recent,
      violations.length > 0 &&
        h(
          "section.card",
          h("div.between", h("h2", "Latest violations"), button("All as CSV", all)),
          h("ul.rows", violations.map(violationRow)),
        ),
    );
    evidence.show(data.sensor, data.alerts, data.replaced_evidence);
    spectrum.show(data.spectrum, result);
    history.show(series, +span(), record.is_stale ? nowS() - record.reported_at : 0);
  }

  return { element, load, draw, close: () => [spectrum, history].forEach((each) => each.close()) };
}
