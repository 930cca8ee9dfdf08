// The list of cases, worst first: in full as a view, and in short for the top of another view.

import { get } from "../api.js";
import { h, patch } from "../dom.js";
import { ago, count, counted, frequency, sentence } from "../format.js";
import { empty, heading, link, pager, searchBox, segments, select, table } from "../parts.js";
import { offender, stateBadge } from "./case-parts.js";

const STATES = ["open", "acknowledged", "closed"];
const KINDS = [
  ["", "Licensed and unlicensed"],
  ["license", "Licensed"],
  ["emitter", "Unlicensed"],
];
const ORDERS = [
  ["worst", "Worst first"],
  ["latest", "Latest alert first"],
  ["frequency", "By frequency"],
];

function name(row) {
  const known = [row.license && frequency(row.frequency_hz), row.holder, row.call_sign];
  return [
    link(offender(row), "case", { id: row.id }),
    h("small", [`Case ${row.id}`, ...known.filter(Boolean)].join(" · ")),
  ];
}

function alertState({ is_raised, is_stale }) {
  if (!is_raised) return h("span.soft", "Cleared");
  return [h("b.bad", "Raised"), is_stale && h("small.warning", "stale")];
}

const seenBy = ({ sensors }) => (sensors[1] ? counted(sensors.length, "sensor") : sensors[0]);

const COLUMNS = [
  ["Offender", name, ".name"],
  ["State", (row) => [stateBadge(row), h("small", row.assignee)], ".status"],
  ["Finding", (row) => h("span.finding", sentence(row.reason)), ".wide"],
  ["Alert", alertState],
  ["Seen by", seenBy, ".seen"],
  ["Last raised", (row) => ago(row.last_alert), ".number"],
];

const caseTable = (rows) => h("div.cases", table(COLUMNS, rows));

/**
 * A card with the `most` worst cases that are not closed. `filter` may name a license or a sensor.
 * Pass what `load` gives to `draw`.
 */
export function openCases(most = 8, filter = {}) {
  const element = h("section.card");
  function draw({ cases, total, counts, closed_but_raised: lasting }) {
    const all = total + counts.closed;
    patch(
      element,
      h(
        "div.between",
        h("h2", total ? counted(total, "open case") : "Open cases"),
        all > 0 && link(`All ${counted(all, "case")}`, "cases", { ...filter, state: "all" }),
      ),
      total ? caseTable(cases.slice(0, most)) : empty("No case is open."),
      total > most && h("p.empty", link(`${count(total - most)} more`, "cases", filter)),
      lasting > 0 &&
        h(
          "p.empty",
          "An alert still stands in ",
          link(counted(lasting, "closed case"), "cases", { ...filter, state: "closed" }),
          ".",
        ),
    );
  }
  return { element, draw, load: () => get("cases", { ...filter, state: "active" }) };
}

export default function cases(state, change) {
  const [filter, list] = [h("div"), h("div")];
  const narrow = (changes) => change({ ...changes, page: null });
  const only = state.license ?? state.sensor;
  const element = h(
    "div.stack",
    heading("Cases", only && ["Only those of ", only, ". ", link("Show all", "cases")]),
    h(
      "section.card",
      h(
        "div.toolbar",
        searchBox("License, holder, assignee or MHz", state.q, (q) => narrow({ q })),
        filter,
        select("Kind", KINDS, state.kind, (kind) => narrow({ kind })),
        select("Order", ORDERS, state.sort, (sort) => narrow({ sort })),
      ),
      list,
    ),
  );
  const chosen = () => state.state ?? "active";

  function draw(data) {
    const { open, acknowledged, closed } = data.counts;
    const option = (value, text, number) => [value, [text, h("small", count(number))]];
    const options = [
      option("active", "Not closed", open + acknowledged),
      ...STATES.map((each) => option(each, sentence(each), data.counts[each])),
      option("all", "All", open + acknowledged + closed),
    ];
    patch(
      filter,
      segments(options, chosen(), (value) => narrow({ state: value })),
    );
    const isNarrowed = state.q || state.kind || only || open + acknowledged + closed;
    patch(
      list,
      data.total
        ? caseTable(data.cases)
        : empty(isNarrowed ? "No case matches." : "No alert has opened a case yet."),
      pager(data, (page) => change({ page })),
    );
  }

  const load = () => get("cases", { ...state, state: chosen() === "all" ? null : chosen() });
  return { element, draw, load };
}
