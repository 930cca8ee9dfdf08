// The printable report of a case, with the particulars of the Radio Regulations' Appendix 9.

import { address, get } from "../api.js";
import { spectrumCharts } from "../charts/spectrum.js";
import { at, h, patch } from "../dom.js";
import { count, figure, frequency, hertz, isNumber, sentence } from "../format.js";
import { button, facts, heading, notice, table } from "../parts.js";
import { checks, figures, settings } from "../result.js";
import {
  emitterFigures,
  hashes,
  limitedFigures,
  measuredFrequency,
  missingEvidence,
  position,
  selfTest,
  spectrumNote,
  utc,
} from "./case-parts.js";

const part = (title, ...content) => h("section", h("h2", title), content);
// What no sensor can know is a line to fill in by hand.
const blank = () => h("span.blank");

function offendingStation(data) {
  const { result, emitter } = data.shown.raising;
  const assigned = frequency(result?.frequency_hz);
  return facts([
    ["Name of the holder", data.holder ?? blank()],
    ["Call sign", data.call_sign ?? blank()],
    ["Nationality", blank()],
    ["License", data.license ?? "None known to the sensors"],
    data.emitter
      ? ["Measured frequency", measuredFrequency(emitter.frequency_hz)]
      : ["Assigned frequency", assigned],
    [data.emitter ? "Class of emission" : "Licensed emission", result?.emission ?? blank()],
    ["Class of station, service", blank()],
    ["Location", data.site ?? blank()],
  ]);
}

function reportingStation({ shown, sensors }) {
  const { driver, gain_db } = shown.evidence?.receiver ?? {};
  const others = sensors.filter((each) => each !== shown.sensor);
  return facts([
    ["Name", shown.station?.name ?? blank()],
    ["Sensor", shown.sensor],
    ["Nationality", blank()],
    ["Position", position(shown.station ?? {}) ?? blank()],
    ["Receiver", driver && [driver, isNumber(gain_db) && `, gain ${figure(gain_db, " dB", 1)}`]],
    ["Also seen by", others.length > 0 && others.join(", ")],
  ]);
}

function times({ shown, since }) {
  const { result } = shown.raising;
  return h(
    "div.columns",
    facts([
      ["Observed from", utc(shown.since)],
      ["Measured", utc(shown.raised)],
      ["Until", shown.ended ? utc(shown.ended) : "Not ended when printed"],
    ]),
    facts([
      ["First observed in this case", utc(since)],
      ["Necessary bandwidth", hertz(result?.necessary_bandwidth_hz, 4)],
      ["Limit, with tolerance", hertz(result?.limit_hz, 4)],
    ]),
  );
}

function measurement({ emitter, shown: { raising } }) {
  if (!emitter) {
    const result = raising.result ?? {};
    return h(
      "div.columns",
      part("Figures and their uncertainty", figures(result)),
      part("Method: Recommendation ITU-R SM.443", settings(result)),
    );
  }
  const method =
    "The sensor watched the band, found the emission above the noise in several intervals, and " +
    "compared its frequency with the licenses that it holds. These figures serve to identify " +
    "the emitter. The bandwidth and the level have no confidence interval.";
  return h("div.columns", part("Figures", emitterFigures(raising)), part("Method", h("p", method)));
}

function evidence({ evidence: kept }) {
  if (kept?.state !== "kept") return h("p", missingEvidence(kept));
  const outcome = kept.reproduced ? "repeats the finding" : "did not repeat the finding";
  return [
    h("p", "Item ", kept.id, `, fetched ${utc(kept.fetched)}. Each file's SHA-256 follows it.`),
    hashes(kept),
    kept.command &&
      h("p", `In bandwarden ${kept.version}, this command ${outcome}:`, h("code", kept.command)),
  ];
}

function log({ latest_alerts: rows, alerts: total }) {
  const columns = [
    ["From", (row) => utc(row.since), ".time"],
    ["Until", (row) => (row.ended ? utc(row.ended) : "Not ended"), ".time"],
    ["Sensor", (row) => row.station?.name ?? row.sensor],
    ["Finding", (row) => sentence(row.reason), ".wide"],
  ];
  const extent = total > rows.length ? `, the latest ${rows.length} of ${count(total)}` : "";
  return part(`Log of alerts${extent}`, table(columns, rows));
}

const certification = ({ id }) =>
  part(
    "Certification",
    h("p", `I certify that, to the best of my knowledge, this report of case ${id} is accurate.`),
    h(
      "div.signatures",
      ["Date", "Name", "Signature"].map((each) => h("span", each)),
    ),
  );

export default function caseReport({ id, alert }) {
  const charts = spectrumCharts(200);
  const [head, note, rest] = [h("div.stack"), h("small"), h("div.stack")];
  const actions = h(
    "div.actions",
    button("Back to the case", address("case", { id, alert })),
    h("button.primary", at({ onclick: () => print() }), "Print"),
  );
  const paper = h("article.paper.stack", head, part("Spectrum", charts.element, note), rest);

  function draw(data) {
    const { shown } = data;
    const { result } = shown.raising;
    document.title = `Report of case ${data.id} · bandwarden`;
    patch(
      head,
      heading(
        "Report of an irregularity or infringement",
        `Case ${data.id}, with the particulars of Appendix 9 of the Radio Regulations`,
      ),
      data.state === "closed" &&
        notice("quiet", h("b", `Closed ${utc(data.closed)}. `), data.closing_reason),
      h(
        "div.columns",
        part("Station concerned", offendingStation(data)),
        part("Monitoring station", reportingStation(data)),
      ),
      part("Irregularity", notice("bad", h("b", `${sentence(shown.reason)}.`)), times(data)),
      measurement(data),
    );
    charts.show(shown.spectrum, result ?? {});
    patch(note, spectrumNote(shown));
    patch(
      rest,
      h(
        "div.columns",
        limitedFigures(result).map((each) => part(...each)),
        part("The receiver's self-test", selfTest(shown.raising)),
      ),
      result && part("Checks", checks(result)),
      part("Evidence", evidence(shown)),
      log(data),
      certification(data),
    );
  }

  const load = () => get(`cases/${encodeURIComponent(id)}`, { alert });
  const element = h("div.report.case-report.stack", actions, paper);
  return { element, load, draw, close: charts.close };
}
