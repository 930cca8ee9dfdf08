// The list of licenses and their verdicts, with search, filters and paging.

import { address, get } from "../api.js";
import { h, patch } from "../dom.js";
import { failures } from "../result.js";
import { ago, count, counted, frequency, sentence, words } from "../format.js";
import {
  badge,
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

const VERDICTS = ["violation", "inconclusive", "compliant", "no_signal"];
const ORDERS = [
  ["verdict", "Violations first"],
  ["license", "By name"],
  ["frequency", "By frequency"],
  ["heard", "Last detected first"],
];

export default function licenses(state, change) {
  const { sensor } = state;
  const columns = [
    ["License", ({ license }) => link(license, "license", { license, sensor }), ".name"],
    [
      "Verdict",
      (row) => [
        badge(row.verdict),
        h(
          "small",
          " ",
          failures(row.result)
            .map(([name]) => name)
            .join(", "),
        ),
      ],
      ".status",
    ],
    ["Measured of licensed", (row) => gauge(row.result), ".wide"],
    ["Frequency", (row) => frequency(row.result.frequency_hz), ".number"],
    ["Emission", (row) => row.result.emission],
    [
      "Seen by",
      (row) => (row.sensors > 1 ? counted(row.sensors, "sensor") : row.result.sensor),
      ".minor",
    ],
    [
      "Last detected",
      (row) => (row.heard_at == null ? h("span.soft", "not yet") : ago(row.heard_at)),
      ".number",
    ],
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
    const all = Object.values(data.counts).reduce((sum, number) => sum + number);
    const options = VERDICTS.map((name) => option(name, sentence(words(name)), data.counts[name]));
    patch(
      filter,
      segments([option("", "All", all), ...options], state.verdict ?? "", (verdict) =>
        narrow({ verdict }),
      ),
    );
    const nothing = state.q || state.verdict ? "No license matches." : "No result has arrived yet.";
    patch(
      list,
      data.total ? table(columns, data.licenses) : empty(nothing),
      pager(data, (page) => change({ page })),
    );
  }

  return { element, draw, load: () => get("licenses", state) };
}
