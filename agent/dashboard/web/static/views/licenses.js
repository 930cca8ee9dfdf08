// The list of licenses and their standings, with search, filters and paging.

import { address, get } from "../api.js";
import { h, patch } from "../dom.js";
import { failures } from "../result.js";
import { ago, count, counted, DASH, frequency, sentence, shortened, words } from "../format.js";
import {
  button,
  empty,
  gauge,
  heading,
  link,
  pager,
  searchBox,
  segments,
  select,
  table,
} from "../parts.js";
import { lastReport, standingBadges, tally } from "../standing.js";

const STANDINGS = ["violation", "intermittent", "stale", "inconclusive", "compliant", "no_signal"];
const ORDERS = [
  ["standing", "Worst first"],
  ["license", "By name"],
  ["frequency", "By frequency"],
  ["heard", "Last detected first"],
];

function standing({ record }) {
  const failed = failures(record.result).map(([name]) => name);
  return [standingBadges(record), h("small", " ", shortened(failed.join(", ")))];
}

function lastDetected({ heard_at, record }) {
  if (record.standing === "removed") return DASH;
  return heard_at == null ? h("span.soft", "not yet") : ago(heard_at);
}

export default function licenses(state, change) {
  const { sensor } = state;
  const name = ({ license, record }) =>
    link(license, "license", {
      license,
      sensor: record.standing === "removed" ? record.sensor : sensor,
    });
  const bar = ({ record }) => gauge(record.result, record.is_stale !== false);
  const columns = [
    ["License", name, ".name"],
    ["Standing", standing, ".status"],
    ["Bandwidth", bar, ".wide"],
    ["Recent record", ({ record }) => tally(record) || DASH, ".number"],
    ["Frequency", (row) => frequency(row.record.result.frequency_hz), ".number"],
    ["Emission", (row) => row.record.result.emission, ".minor"],
    [
      "Seen by",
      (row) => (row.sensors > 1 ? counted(row.sensors, "sensor") : row.record.sensor),
      ".minor",
    ],
    ["Last detected", lastDetected, ".number.minor"],
    ["Last report", ({ record }) => lastReport(record), ".number"],
  ];
  const [filter, list] = [h("div"), h("div")];
  const narrow = (changes) => change({ ...changes, page: null });
  const element = h(
    "div.stack",
    heading(
      "Licenses",
      sensor && [
        "As ",
        link(sensor, "sensor", { sensor }),
        " sees them. ",
        link("Show all", "licenses"),
      ],
      button("Export", address("export", { sensor })),
    ),
    h(
      "section.card",
      h(
        "div.toolbar",
        searchBox("License, sensor, emission or MHz", state.q, (q) => narrow({ q })),
        filter,
        select("Order", ORDERS, state.sort, (sort) => narrow({ sort })),
      ),
      list,
    ),
  );

  function draw(data) {
    const option = (value, text, number) => [value, [text, h("small", count(number))]];
    const all = Object.values(data.standings).reduce((sum, number) => sum + number);
    const options = [
      option("", "All", all),
      ...STANDINGS.map((name) => option(name, sentence(words(name)), data.standings[name])),
      option("removed", "Removed", data.removed),
    ];
    patch(
      filter,
      segments(options, state.standing ?? state.verdict ?? "", (standing) =>
        narrow({ standing, verdict: null }),
      ),
    );
    const isNarrowed = state.q || state.standing || state.verdict || data.removed;
    const nothing = isNarrowed ? "No license matches." : "No result has arrived yet.";
    patch(
      list,
      data.total ? table(columns, data.licenses) : empty(nothing),
      !data.total &&
        data.removed > 0 &&
        empty(link(`See ${count(data.removed)} removed`, "licenses", { ...state, standing: "removed" })),
      pager(data, (page) => change({ page })),
    );
  }

  return { element, draw, load: () => get("licenses", { sort: "standing", ...state }) };
}
