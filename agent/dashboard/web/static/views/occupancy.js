// A band's occupancy, with a row for each channel and a column for each hour of the day.

import { query } from "../api.js";
import { at, h } from "../dom.js";
import { DASH, duration, figure, frequency } from "../format.js";
import { button, empty, notice, pager, select } from "../parts.js";

const ORDERS = [
  ["busiest", "Busiest first"],
  ["frequency", "By frequency"],
];
// The highest share of each shade. The first is for a channel that was listened to and free.
const SHADES = [0, 5, 20, 40, 70, 100];

const twoDigits = (value) => `${value}`.padStart(2, "0");
const clock = (minutes) => `${twoDigits(Math.floor(minutes / 60) % 24)}:${twoDigits(minutes % 60)}`;
const percent = (pct) => (pct > 0 && pct < 0.1 ? "<0.1%" : figure(pct, "%", 1));

/** Returns the hours of UTC, each with the local minute at which it starts, from local midnight. */
function localHours() {
  const aheadMin = -new Date().getTimezoneOffset();
  return Array.from({ length: 24 }, (_, hour) => [hour, (60 * hour + aheadMin + 1440) % 1440]).sort(
    (one, other) => one[1] - other[1],
  );
}

function cell(row, [hour, minute]) {
  const [pct, span] = [row.hours[hour], `${clock(minute)} to ${clock(minute + 60)}`];
  if (pct == null) return h("td.hour.unheard", at({ title: `${span}: not listened to` }));
  const title = `${span}: ${percent(pct)} of ${duration(row.hours_listened_s[hour])} listened to`;
  const shade = SHADES.findIndex((highest) => pct <= highest);
  const text = pct > 0 && pct < 1 ? "<1" : Math.round(pct);
  return h(`td.hour.shade-${shade}`, at({ title }), h("span", text));
}

export function occupancyGrid(data, band, days, state, change) {
  const hours = localHours();
  const startOf = new Map(hours);
  const licenseAt = (hz) =>
    band.licenses.find((each) => Math.abs(each.frequency_hz - hz) <= each.bandwidth_hz / 2)
      ?.license;
  const line = (name, row) =>
    h(
      "tr",
      h("th", at({ scope: "row" }), name),
      hours.map((hour) => cell(row, hour)),
      h("td.number", percent(row.pct)),
      h("td.number.minor", row.busiest_hour == null ? DASH : clock(startOf.get(row.busiest_hour))),
    );
  const channelName = ({ frequency_hz: hz }) => [
    frequency(hz),
    h("small.minor", " ", licenseAt(hz)),
  ];
  const grid = h(
    "table.occupancy",
    h(
      "thead",
      h(
        "tr",
        h("th", "Channel"),
        hours.map(([, minute]) => h("th.hour", h("span", clock(minute).slice(0, 2)))),
        h("th.number", "All"),
        h("th.number.minor", "Busiest"),
      ),
    ),
    h(
      "tbody",
      line(h("b", "Whole band"), data.band),
      data.channels.map((row) => line(channelName(row), row)),
    ),
  );
  const swatch = (kind, text) => h("span", h(`i.${kind}`), text);
  const legend = h(
    "div.key.occupancy-key",
    swatch("unheard", "Not listened to"),
    SHADES.map((highest, n) => swatch(`shade-${n}`, highest ? `To ${highest}%` : "Free")),
  );
  const csv = `api/occupancy.csv${query({ sensor: band.sensor, band: band.band, days })}`;
  const zone = new Date().toTimeString().slice(12, 17);
  return [
    h(
      "div.between",
      h(
        "h2",
        "Occupancy by hour of the day ",
        h("small", `in UTC${zone.slice(0, 3)}:${zone.slice(3)}, from ${clock(hours[0][1])}`),
      ),
      h(
        "div.actions",
        select("Order of channels", ORDERS, state.sort, (sort) => change({ sort, page: null })),
        button("Download CSV", csv),
      ),
    ),
    data.has_long_periods &&
      notice("warning", "Reports of more than an hour count only under All. Shorten period_s."),
    data.band.pct == null ? empty("The band was not listened to in this time.") : [grid, legend],
    data.band.pct != null &&
      !data.total &&
      empty("Give the band a channel_spacing to see each channel."),
    pager(data, (page) => change({ page })),
  ];
}
