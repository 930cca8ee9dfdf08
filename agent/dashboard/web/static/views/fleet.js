// The fleet view: open violations first, then the sensors.

import { address, get } from "../api.js";
import { at, h, patch } from "../dom.js";
import { reason } from "../result.js";
import { ago, count, counted, DASH, figure, frequency } from "../format.js";
import { badge, empty, gauge, heading, link, pager, searchBox, table, tile } from "../parts.js";
import { problems } from "./sensor.js";

const COLUMNS = [
  ["Sensor", ({ sensor }) => link(sensor, "sensor", { sensor }), ".name"],
  ["Status", (row) => badge(row.status ?? "unknown"), ".status"],
  ["Health", health, ".wide"],
  ["Violations", violations, ".number"],
  ["Licenses", ({ sensor, licenses }) => link(count(licenses), "licenses", { sensor }), ".number"],
  ["Load", (row) => figure(row.health?.load, "", 2), ".number.minor"],
  ["Memory", (row) => figure(row.health?.memory_mb, " MB"), ".number.minor"],
  ["Last message", (row) => ago(row.heard_at), ".number"],
];

function violations({ sensor, violations }) {
  const href = address("licenses", { sensor, verdict: "violation" });
  return violations ? h("a.bad", at({ href }), h("b", count(violations))) : h("span.soft", "0");
}

function health(row) {
  const found = problems(row);
  if (found.length) return h("span.warning", found.join(" · "));
  return h("span.soft", row.health && row.status !== "offline" ? "Good" : DASH);
}

function violationCard({ license, sensors, result }) {
  return h(
    "a.violation",
    at({ href: address("license", { license }) }),
    h(
      "div.between",
      h("b", license),
      h("span.soft", frequency(result.frequency_hz), " · ", result.emission),
    ),
    h("p", reason(result) || "Violation"),
    gauge(result),
    h(
      "small",
      ago(result.started),
      " · ",
      sensors > 1 ? counted(sensors, "sensor") : result.sensor,
    ),
  );
}

function tiles({ violations, online, sensors, licenses, results, missing, skipped }) {
  const losses = [missing && `${count(missing)} missing`, skipped && `${count(skipped)} skipped`];
  const away = sensors - online;
  return [
    tile(
      "Open violations",
      count(violations),
      "until found compliant",
      violations ? "bad" : "good",
    ),
    tile(
      "Sensors online",
      `${count(online)} of ${count(sensors)}`,
      away ? `${count(away)} not online` : "none is offline",
      away ? "warning" : "plain",
    ),
    tile("Licenses monitored", count(licenses), link("See all", "licenses")),
    tile("Results received", count(results), losses.filter(Boolean).join(", ") || "no gaps"),
  ];
}

export default function fleet(state, change) {
  const [totals, open, sensors] = [h("div.tiles"), h("section"), h("div")];
  const search = searchBox("Find a sensor", state.q, (q) => change({ q, page: null }));
  const element = h(
    "div.stack",
    heading("Fleet"),
    totals,
    open,
    h("section.card", h("div.between", h("h2", "Sensors"), search), sensors),
  );

  function draw(data) {
    const hasMore = data.totals.violations > data.violations.length;
    const more =
      hasMore && link(`All ${count(data.totals.violations)}`, "licenses", { verdict: "violation" });
    patch(totals, tiles(data.totals));
    open.hidden = !data.violations.length;
    patch(
      open,
      h("div.between", h("h2", "Open violations"), more),
      h("div.violations", data.violations.map(violationCard)),
    );
    const nothing = state.q
      ? "No sensor has such a name."
      : "No sensor has published yet. Point a sensor's mqtt.url at this broker.";
    patch(
      sensors,
      data.total ? table(COLUMNS, data.sensors) : empty(nothing),
      pager(data, (page) => change({ page })),
    );
  }

  return { element, draw, load: () => get("fleet", state) };
}
