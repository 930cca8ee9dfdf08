// One case: its finding, its alerts with their evidence, its history, and what can be done with it.

import { address, can, get, query, send } from "../api.js";
import { spectrumCharts } from "../charts/spectrum.js";
import { at, h, patch } from "../dom.js";
import { count, counted, DASH, frequency, moment, sentence } from "../format.js";
import { button, card, facts, heading, link, notice, table } from "../parts.js";
import { checks, figures } from "../result.js";
import { handling, lawfulEmitter } from "./case-actions.js";
import {
  emitterFigures,
  hashes,
  limitedFigures,
  missingEvidence,
  offender,
  selfTest,
  spectrumNote,
  stateBadge,
} from "./case-parts.js";
import { actions } from "./people-parts.js";

const ACTIONS = { noted: "Note", assigned: "Assigned to", unassigned: "Assigned to nobody" };

function particulars(data) {
  const { license, sensors, since } = data;
  const violations = { license, verdict: "violation", since };
  return facts([
    ["License", license && link(license, "license", { license })],
    ["Assigned frequency", license && frequency(data.frequency_hz)],
    ["Holder", data.holder],
    ["Call sign", data.call_sign],
    ["Site", data.site],
    ["Seen by", sensors.map((sensor, n) => [n > 0 && ", ", link(sensor, "sensor", { sensor })])],
    ["Since", moment(since)],
    ["Assignee", data.assignee],
    ["Violations", license && h("a", at({ href: `api/results.csv${query(violations)}` }), "CSV")],
  ]);
}

function event({ time, actor, action, text }) {
  const isByAlert = actor === "(dashboard)";
  const told = isByAlert ? `${sentence(action)} by an alert` : ACTIONS[action];
  return h(
    "li",
    h("b", told ?? sentence(action), action === "assigned" && [" ", text]),
    h("small", moment(time), !isByAlert && [" · ", actor]),
    action !== "assigned" && text && h("p", text),
  );
}

export default function caseView(state, change) {
  const { id } = state;
  const charts = spectrumCharts(260);
  const forms = [handling(id, change), lawfulEmitter(id, change)];
  const fetching = actions(change);
  const [head, title, note, findings] = [h("div.stack"), h("h2"), h("small"), h("div.stack")];
  const [evidence, alerts, about, history] = [h("div"), h("div"), h("div"), h("ul.history")];
  const element = h(
    "div.stack.case",
    head,
    h(
      "div.columns.uneven",
      h(
        "div.stack",
        h("section.card", title, charts.element, note),
        findings,
        card("Evidence", evidence, fetching.outcome),
        card("Alerts", alerts),
      ),
      h(
        "div.stack",
        card("Particulars", about),
        forms.map((each) => each.element),
        card("History", history),
      ),
    ),
  );

  function evidenceOf({ id: alert, evidence: kept }) {
    const path = `cases/${id}/evidence/${alert}`;
    const download = can("operator") && button("Download", `api/${path}`);
    if (kept?.state === "kept") return h("div.stack", hashes(kept), h("div.actions", download));
    const onclick = () => fetching.attempt(async () => void (await send(path, {})));
    return h(
      "div.between",
      h("p.empty", missingEvidence(kept)),
      kept && can("operator") && h("button", at({ onclick }), "Fetch it now"),
    );
  }

  function alertTable({ shown, latest_alerts: rows, alerts: total }) {
    const raised = ({ id: alert, raised: time }) =>
      alert === shown.id ? moment(time) : link(moment(time), "case", { id, alert });
    const columns = [
      ["Raised", raised, ".name"],
      ["Ended", (row) => (row.ended ? moment(row.ended) : h("b.bad", "Stands")), ".status"],
      ["Finding", (row) => sentence(row.reason), ".wide"],
      ["Sensor", (row) => row.sensor],
      ["Evidence", (row) => sentence(row.evidence?.state ?? DASH)],
    ];
    const rest = total > rows.length && `These are the latest ${rows.length} of ${count(total)}.`;
    return [table(columns, rows), h("small", rest)];
  }

  function draw(data) {
    const { shown } = data;
    const { result } = shown.raising;
    document.title = `Case ${data.id} · bandwarden`;
    patch(
      head,
      heading(
        [offender(data), stateBadge(data)],
        `Case ${data.id}, with ${counted(data.alerts, "alert")}`,
        button("Printable report", address("case-report", { id, alert: state.alert })),
      ),
      notice(
        data.is_raised ? "bad" : "quiet",
        h("b", `${sentence(data.reason)}.`),
        data.is_raised ? " An alert stands raised." : " No alert stands now.",
        data.is_stale && " Its sensor has stopped reporting, so this may be out of date.",
      ),
      data.state === "closed" &&
        notice("quiet", h("b", `Closed ${moment(data.closed)}. `), data.closing_reason),
    );
    patch(title, `As ${shown.sensor} saw it at ${moment(shown.raised)}`);
    charts.show(shown.spectrum, result ?? {});
    patch(note, spectrumNote(shown));
    patch(
      findings,
      h(
        "div.columns",
        card("Figures", data.emitter ? emitterFigures(shown.raising) : figures(result ?? {})),
        h(
          "div.stack",
          limitedFigures(result).map((each) => card(...each)),
          card("The receiver's self-test", selfTest(shown.raising)),
        ),
      ),
      result && card("Checks", checks(result)),
    );
    patch(evidence, evidenceOf(shown));
    patch(alerts, alertTable(data));
    patch(about, particulars(data));
    patch(history, data.history.toReversed().map(event));
    forms.forEach((each) => each.show(data));
  }

  const load = () => get(`cases/${encodeURIComponent(id)}`, { alert: state.alert });
  return { element, draw, load, close: charts.close };
}
