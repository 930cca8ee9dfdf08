// Shows how a license stands by its recent record, and whether that record is still fresh.

import { h } from "./dom.js";
import { ago, count, counted } from "./format.js";
import { badge } from "./parts.js";

export const isOffending = ({ standing }) => ["violation", "intermittent"].includes(standing);

/** An offender keeps its badge when its reports stop, and gains a second one. */
export function standingBadges(record) {
  return h(
    "span.badges",
    badge(record.standing),
    isOffending(record) && record.is_stale && badge("stale"),
  );
}

/** For a list: "54 of 60 violated". */
export function tally({ standing, violations, judged }) {
  if (standing === "removed") return `${counted(violations, "violation")} in all`;
  return judged > 0 && `${count(violations)} of ${count(judged)} violated`;
}

export const recordText = ({ violations, judged }) =>
  `It violated in ${count(violations)} of its last ${counted(judged, "judged interval")}.`;

export function lastReport({ is_stale, reported_at }) {
  return h(is_stale ? "b.warning" : "span", ago(reported_at));
}
