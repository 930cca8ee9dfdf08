// The list of watched bands, one row for each sensor's band.

import { get } from "../api.js";
import { h, patch } from "../dom.js";
import { ago, count, figure, frequency } from "../format.js";
import { empty, heading, link, pager, searchBox, table } from "../parts.js";

export const range = ({ start_hz, stop_hz }) =>
  start_hz == null ? "" : `${frequency(start_hz)} to ${frequency(stop_hz)}`;

export function bandBadge({ is_removed, is_stale, state, report }) {
  if (is_removed) return h("span.badge.quiet", "No longer watched");
  if (is_stale) return h("span.badge.warning", state === "online" ? "Overdue" : `Sensor ${state}`);
  if (report && report.occupancy.band_pct == null)
    return h("span.badge.warning", "Not listened to");
  return h("span.badge.good", "Watched");
}

function unlicensed({ report }) {
  if (report?.occupancy.band_pct == null) return count(null);
  return report.unlicensed ? h("b.bad", count(report.unlicensed)) : h("span.soft", "0");
}

const COLUMNS = [
  ["Band", ({ sensor, band }) => link([band, " at ", sensor], "band", { sensor, band }), ".name"],
  ["Status", bandBadge, ".status"],
  ["Frequencies", range, ".wide"],
  ["Unlicensed", unlicensed, ".number"],
  ["Occupancy", ({ report }) => figure(report?.occupancy.band_pct, "%", 1), ".number"],
  ["Last report", (row) => (row.report ? ago(row.reported) : "not yet"), ".number"],
];

export default function bands(state, change) {
  const list = h("div");
  const search = searchBox("Band or sensor", state.q, (q) => change({ q, page: null }));
  const element = h(
    "div.stack",
    heading("Bands", "Every emitter in a watched band, and how much of it is in use."),
    h("section.card", h("div.toolbar", search), list),
  );

  function draw(data) {
    const nothing = state.q
      ? "No band or sensor has such a name."
      : "No sensor watches a band yet. Add a [[bands]] table to a sensor's config.";
    patch(
      list,
      data.total ? table(COLUMNS, data.bands) : empty(nothing),
      pager(data, (page) => change({ page })),
    );
  }

  return { element, draw, load: () => get("bands", state) };
}
