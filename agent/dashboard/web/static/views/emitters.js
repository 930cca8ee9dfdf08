// The list of a band's emitters, with the unlicensed ones first.

import { h } from "../dom.js";
import { ago, count, figure, frequency, hertz, sentence, words } from "../format.js";
import { empty, link, pager, segments, table } from "../parts.js";

const TONES = new Map([
  ["unlicensed", "bad"],
  ["licensed", "good"],
  ["ignored", "quiet"],
  ["receiver_product", "quiet"],
]);

function whose({ status, license, probable_license, note, case: id }, sensor) {
  const toLicense = (license) => link(license, "license", { license, sensor });
  const remarks = [
    license && toLicense(license),
    status === "unlicensed" &&
      (id == null ? h("span.soft", "No alert yet") : link(`Case ${id}`, "case", { id })),
    probable_license && ["probably ", toLicense(probable_license)],
    note && h("span.soft", note),
  ];
  return remarks.filter(Boolean).map((remark, index) => [index > 0 && " · ", remark]);
}

export function emitterList(data, state, change) {
  const columns = [
    ["Frequency", (row) => frequency(row.frequency_hz), ".name"],
    [
      "Status",
      ({ status }) => h(`span.badge.${TONES.get(status) ?? "quiet"}`, sentence(words(status))),
      ".status",
    ],
    ["Whose", (row) => whose(row, state.sensor), ".wide"],
    ["Bandwidth", (row) => hertz(row.bandwidth_hz), ".number"],
    ["Level", (row) => [figure(row.level, " ", 1), row.unit], ".number.minor"],
    ["On air", (row) => figure(row.on_air_pct, "%", 1), ".number"],
    ["First heard", (row) => ago(row.first_seen), ".number.minor"],
    ["Last heard", (row) => ago(row.last_seen), ".number"],
  ];
  const all = Object.values(data.counts).reduce((sum, number) => sum + number, 0);
  const option = (value, text, number) => [value, [text, h("small", count(number))]];
  const options = [...TONES.keys()]
    .filter((name) => data.counts[name] || name === state.status)
    .map((name) => option(name, sentence(words(name)), data.counts[name] ?? 0));
  const choose = (status) => change({ status, emitter_page: null });
  return [
    h(
      "div.between",
      h("h2", "Emitters"),
      segments([option("", "All", all), ...options], state.status ?? "", choose),
    ),
    data.total ? table(columns, data.emitters) : empty("No such emitter was heard."),
    pager(data, (emitter_page) => change({ emitter_page })),
  ];
}
