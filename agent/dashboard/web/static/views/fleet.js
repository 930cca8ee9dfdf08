// The first page: open cases, then the licenses that have violated lately, then the sensors.

import { address, get } from "../api.js";
import { at, h, patch } from "../dom.js";
import { ago, count, counted, figure, frequency } from "../format.js";
import { healthSummary, quarantinedRow } from "../health.js";
import {
  badge,
  button,
  card,
  empty,
  gauge,
  heading,
  link,
  notice,
  pager,
  searchBox,
  segments,
  table,
  tile,
} from "../parts.js";
import { failures, reason } from "../result.js";
import { lastReport, standingBadges, tally } from "../standing.js";
import { openCases } from "./cases.js";

const COLUMNS = [
  ["Sensor", ({ sensor }) => link(sensor, "sensor", { sensor }), ".name"],
  ["Status", (row) => badge(row.state), ".status"],
  ["Health", healthSummary, ".wide"],
  ["Violating", violating, ".number"],
  ["Licenses", ({ sensor, licenses }) => link(count(licenses), "licenses", { sensor }), ".number"],
  ["Load", (row) => figure(current(row)?.load, "", 2), ".number.minor"],
  ["Memory", (row) => figure(current(row)?.memory_mb, " MB"), ".number.minor"],
  ["Last message", (row) => h(row.state === "online" ? "span" : "b.bad", ago(row.heard_at)), ".number"],
];
const SHOWN = [
  ["", "All"],
  ["troubled", "Needing attention"],
];

const current = ({ state, health }) => (state === "online" ? health : null);

function violating({ sensor, violating }) {
  const href = address("licenses", { sensor });
  return violating ? h("a.bad", at({ href }), h("b", count(violating))) : h("span.soft", "0");
}

function offenderCard({ license, sensors, record }) {
  const { result } = record;
  const isTooWide = failures(result).some(([name]) => name === "bandwidth");
  const seenBy = sensors > 1 ? counted(sensors, "sensor") : record.sensor;
  return h(
    "a.violation",
    at({ href: address("license", { license }) }),
    h("div.between", h("b", license), standingBadges(record)),
    h("span.soft", [frequency(result.frequency_hz), result.emission, seenBy].filter(Boolean).join(" · ")),
    h("p", reason(result) || "Violation"),
    isTooWide && gauge(result),
    h(
      "small",
      tally(record) && [h("b", tally(record)), " · "],
      `last ${ago(result.started)}`,
      record.is_stale && [" · no report since ", lastReport(record)],
    ),
  );
}

const listed = (counts) =>
  Object.entries(counts)
    .filter(([, number]) => number > 0)
    .map(([text, number]) => `${count(number)} ${text}`)
    .join(", ");

function tiles({ violating, sensors, reporting, silent, licenses, stale, ...totals }) {
  const offline = sensors - reporting - silent;
  const troubles = listed({ silent, offline, "with problems": totals.with_problems });
  const losses = listed({ missing: totals.missing, quarantined: totals.skipped });
  const isBlind = stale > 0 || !licenses;
  return [
    tile(
      "Licenses violating",
      count(violating),
      "by their recent record",
      violating ? "bad" : isBlind ? "plain" : "good",
    ),
    tile(
      "Sensors reporting",
      `${count(reporting)} of ${count(sensors)}`,
      troubles || "none has a problem",
      reporting < sensors ? "bad" : troubles ? "warning" : "plain",
    ),
    tile(
      "Licenses monitored",
      count(licenses),
      stale ? link(`${count(stale)} stale`, "licenses", { standing: "stale" }) : link("See all", "licenses"),
      stale ? "warning" : "plain",
    ),
    tile("Results received", count(totals.results), losses || "no gaps", losses ? "warning" : "plain"),
  ];
}

export default function fleet(state, change) {
  const [totals, offenders, filter, sensors] = [h("div.tiles"), h("section"), h("div"), h("div")];
  const [cases, absence, strays] = [openCases(), h("div"), h("div")];
  const narrow = (changes) => change({ ...changes, page: null });
  const search = searchBox("Find a sensor", state.q, (q) => narrow({ q }));
  const element = h(
    "div.stack",
    heading("Fleet", null, button("Change a class", address("classes"))),
    absence,
    cases.element,
    totals,
    offenders,
    h("section.card", h("div.between", h("h2", "Sensors"), h("div.actions", filter, search)), sensors),
    strays,
  );

  function draw([data, openOnes]) {
    const away = data.totals.sensors - data.totals.reporting;
    patch(
      absence,
      away > 0 &&
        notice(
          "warning",
          `${counted(away, "sensor")} ${away === 1 ? "is" : "are"} not reporting, `,
          "so this page may miss violations.",
        ),
    );
    cases.draw(openOnes);
    patch(totals, tiles(data.totals));
    const hasMore = data.totals.violating > data.offenders.length;
    offenders.hidden = !data.offenders.length;
    patch(
      offenders,
      h(
        "div.between",
        h("h2", "Worst recent records"),
        hasMore && link(`All ${count(data.totals.violating)}`, "licenses"),
      ),
      h("div.violations", data.offenders.map(offenderCard)),
    );
    patch(
      filter,
      segments(SHOWN, state.show ?? "", (show) => narrow({ show })),
    );
    const nothing =
      state.q || state.show
        ? "No sensor matches."
        : "No sensor has published yet. Point a sensor's mqtt.url at this broker.";
    patch(
      sensors,
      data.total ? table(COLUMNS, data.sensors) : empty(nothing),
      pager(data, (page) => change({ page })),
    );
    patch(
      strays,
      data.quarantined.length > 0 &&
        card("Quarantined messages of no known sensor", h("ul.rows", data.quarantined.map(quarantinedRow))),
    );
  }

  return { element, draw, load: () => Promise.all([get("fleet", state), cases.load()]) };
}
