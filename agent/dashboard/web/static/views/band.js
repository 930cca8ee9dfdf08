// One band at one sensor: its spectrum and waterfall, its emitters, and its occupancy.

import { get } from "../api.js";
import { bandCharts } from "../charts/band.js";
import { h, patch } from "../dom.js";
import { ago, count, counted, DASH, duration, figure, moment, words } from "../format.js";
import { empty, heading, link, notice, segments, tile } from "../parts.js";
import { bandBadge, range } from "./bands.js";
import { emitterList } from "./emitters.js";
import { occupancyGrid } from "./occupancy.js";

const WATERFALL_SPANS = [
  ["120", "2 min"],
  ["900", "15 min"],
];
const DAYS = [
  ["1", "24 hours"],
  ["7", "7 days"],
  ["30", "30 days"],
];

/** Returns a `get` that asks again only when the arguments or the `version` have changed. */
function whenChanged(path) {
  let [asked, answer] = [];
  return async (values, version) => {
    const question = JSON.stringify([values, version]);
    if (question !== asked) {
      const fresh = await get(path, values).catch((error) => {
        if (error.status !== 404) throw error;
      });
      [asked, answer] = [question, fresh];
    }
    return answer;
  };
}

function tiles({ report, reported, period_s, is_stale }) {
  if (!report) return null;
  const { band_pct: pct, busy_hour: busy } = report.occupancy;
  const heard = (value) => (pct == null ? DASH : count(value));
  const calm = is_stale ? "quiet" : "plain";
  const share = figure((100 * report.listened_s) / report.duration_s, "%");
  return [
    tile(
      "Unlicensed",
      heard(report.unlicensed),
      pct == null ? "not listened to" : `of ${counted(report.emitters, "emitter")}`,
      report.unlicensed ? "bad" : calm,
    ),
    tile("Occupancy", figure(pct, "%", 1), `listened to for ${share} of the period`, calm),
    tile(
      "Busy hour",
      figure(busy?.band_pct, "%", 1),
      busy ? `from ${moment(busy.started).slice(0, -3)}` : "needs an hour without a break",
      calm,
    ),
    tile(
      "Last report",
      ago(reported),
      `one every ${duration(period_s)}`,
      is_stale ? "warning" : calm,
    ),
  ];
}

function notices({ report, period_s, is_stale, is_removed }) {
  const [channels, emitters] = [report?.occupancy.channels_left_out, report?.emitters_left_out];
  return [
    (is_stale || is_removed) &&
      notice("warning", "This band is not being reported. All that follows is from earlier."),
    !report &&
      notice(
        "quiet",
        `Emitters and occupancy follow with the first report, within ${duration(period_s)}.`,
      ),
    report?.flags.length > 0 &&
      notice("warning", "The last report is flagged: ", report.flags.map(words).join(", "), "."),
    channels > 0 &&
      notice(
        "warning",
        `The last report left out its ${counted(channels, "least busy channel")}, so their `,
        "occupancy reads too high. Raise the broker's packet limit.",
      ),
    emitters > 0 &&
      notice("warning", `The last report had no room for ${counted(emitters, "more emitter")}.`),
  ];
}

export default function band(state, change) {
  const named = { sensor: state.sensor, band: state.band };
  const charts = bandCharts();
  const [getWaterfall, getOccupancy] = ["waterfall", "occupancy"].map(whenChanged);
  const [head, liveHead, noSpectrum, period, emitters, occupancy] = [
    h("div.stack"),
    h("div.between"),
    h("div"),
    h("div.between"),
    h("section.card"),
    h("section.card"),
  ];
  const live = h("section.card", liveHead, noSpectrum, charts.element);
  const element = h("div.stack", head, live, period, emitters, occupancy);
  const days = () => state.days ?? "1";

  async function load() {
    const band = await get("band", named);
    const { status, emitter_page, sort, page, span_s } = state;
    const [waterfall, listed, occupied] = await Promise.all([
      band.waterfall_received && getWaterfall({ ...named, span_s }, band.waterfall_received),
      get("emitters", { ...named, days: days(), status, page: emitter_page }),
      getOccupancy({ ...named, days: days(), sort, page }, band.report_received),
    ]);
    return { band, waterfall, listed, occupied };
  }

  function draw({ band, waterfall, listed, occupied }) {
    const { sensor } = named;
    patch(
      head,
      heading(
        [band.band, bandBadge(band)],
        [range(band), " at ", link(sensor, "sensor", { sensor })],
      ),
      notices(band),
      h("div.tiles", tiles(band)),
    );
    charts.show(band, waterfall);
    const age = charts.isFrozen()
      ? "frozen; double-click to go on"
      : waterfall && `received ${ago(band.waterfall_received)}`;
    live.classList.toggle("outdated", band.is_stale || band.is_removed);
    patch(
      liveHead,
      h("h2", "Spectrum and waterfall ", h("small", age)),
      waterfall && segments(WATERFALL_SPANS, state.span_s ?? "120", (span_s) => change({ span_s })),
    );
    patch(
      noSpectrum,
      !waterfall &&
        empty("No waterfall is kept. The sensor sends them unless mqtt.spectra is off."),
    );
    period.hidden = !band.report;
    const choose = (days) => change({ days, page: null, emitter_page: null });
    patch(period, h("span.soft", "Up to the last report"), segments(DAYS, days(), choose));
    patch(emitters, band.report && emitterList(listed, state, change));
    patch(occupancy, band.report && occupancyGrid(occupied, band, days(), state, change));
  }

  return { element, load, draw, close: charts.close };
}
