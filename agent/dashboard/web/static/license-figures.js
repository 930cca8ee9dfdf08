// The figures of FM deviation and of adjacent channels.

import { h } from "./dom.js";
import { DASH, figure, hertz, isNumber } from "./format.js";
import { badge, facts, table } from "./parts.js";

export const objects = (list) =>
  Array.isArray(list) ? list.filter((each) => each instanceof Object) : [];
const plus = (value) => (value > 0 ? "+" : "");

export function deviationFacts({ deviation }) {
  if (!isNumber(deviation?.peak_hz)) return null;
  const { low_hz, high_hz, limit_hz, tolerated_hz, mpx_power_dbr: mpx, mpx_s } = deviation;
  return facts([
    ["Peak deviation", hertz(deviation.peak_hz)],
    ["Its bounds", `${hertz(low_hz)} to ${hertz(high_hz)}`],
    ["Licensed deviation", isNumber(limit_hz) ? hertz(limit_hz) : "Not stated"],
    ["Limit, with margin", hertz(tolerated_hz)],
    ["Time over the licensed", figure(deviation.over_limit_pct, "%", 3)],
    ["MPX power", isNumber(mpx) && `${figure(mpx, " dBr", 1)} over ${figure(mpx_s, " s")}`],
    ["Carrier over noise", figure(deviation.cn_db, " dB", 1)],
    ["Demodulated for", figure(deviation.measured_s, " s", 1)],
  ]);
}

/** Lists the channels that the license limits, or else the nearest ones, which have no limit. */
export function adjacentTable({ adjacent, power }) {
  const unlimited = objects(power?.adjacent).map((each) => ({
    offset_hz: each.offset_hz,
    dbc: each.ratio_db,
    at_most_dbc: each.at_most_db,
  }));
  const limited = objects(adjacent);
  const channels = (limited.length ? limited : unlimited).sort((a, b) => a.offset_hz - b.offset_hz);
  const level = ({ dbc, at_most_dbc: most }) =>
    isNumber(dbc) ? figure(dbc, " dBc", 1) : isNumber(most) ? `≤ ${figure(most, " dBc", 1)}` : DASH;
  const offset = ["Offset", ({ offset_hz }) => `${plus(offset_hz)}${hertz(offset_hz, 4)}`];
  const limits = [
    ["Limit", ({ limit_dbc }) => figure(limit_dbc, " dBc", 1), ".number"],
    ["Check", ({ status }) => badge(status), ".number"],
  ];
  const columns = [offset, ["Power", level, ".number"], ...(limited.length ? limits : [])];
  return channels.length > 0 && h("div.compact", table(columns, channels));
}
