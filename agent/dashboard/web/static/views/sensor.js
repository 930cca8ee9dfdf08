// The view of one sensor: its health, the gaps in its results, and its skipped messages.

import { address, canOrMaySignIn, get } from "../api.js";
import { h, patch } from "../dom.js";
import { ago, count, counted, duration, figure, moment, sentence, words } from "../format.js";
import { badge, button, card, empty, facts, heading, notice, tile } from "../parts.js";

const HOT_C = 75;
const LOW_DISK_MB = 200;
const BACKLOG = 1000;

/** Lists the sensor's problems that need attention. */
export function problems({ health, missing, skipped }) {
  return [
    health?.receiver === "waiting" && "Receiver down",
    health?.clock === "unsynchronized" && "Clock not synchronized",
    health?.temperature_c >= HOT_C && `Hot, ${figure(health.temperature_c, " °C")}`,
    (health?.disk_free_mb ?? Infinity) < LOW_DISK_MB && "Disk nearly full",
    health?.outbox_problem && "Outbox cannot be written",
    health?.broker_problems?.length > 0 && "Broker problem",
    health?.outbox_depth >= BACKLOG && `${count(health.outbox_depth)} results waiting`,
    missing > 0 && `${counted(missing, "result")} missing`,
    skipped > 0 && `${counted(skipped, "message")} skipped`,
  ].filter(Boolean);
}

function healthFacts(health) {
  return facts([
    ["Receiver", health.receiver && sentence(health.receiver)],
    ["Gain", figure(health.gain_db, " dB", 1)],
    ["Frequency error", figure(health.ppm_error, " ppm", 1)],
    ["Receiver restarts", count(health.receiver_restarts)],
    ["Dropped samples", count(health.dropped_samples)],
    ["Clock", health.clock && sentence(health.clock)],
    ["Running for", duration(health.uptime_s)],
    ["Load", figure(health.load, "", 2)],
    ["Temperature", figure(health.temperature_c, " °C")],
    ["Memory used", figure(health.memory_mb, " MB")],
    ["Disk free", figure(health.disk_free_mb / 1000 || null, " GB", 1)],
    ["Waiting in its outbox", count(health.outbox_depth)],
    ["Lost from its outbox", count(health.outbox_lost)],
    ["Refused by the broker", count(health.outbox_refused)],
    ["Reported", moment(health.time)],
  ]);
}

function streamRow({ epoch, rewinds, first_seq, last_seq, missing, gaps }) {
  const run = (gap) => [...new Set([gap.first_seq, gap.last_seq])].map(count).join(" to ");
  return h(
    "li",
    h(
      "div",
      h("b", `Results ${count(first_seq)} to ${count(last_seq)}`),
      h("p", "Epoch ", epoch, rewinds > 0 && ", after its numbering went back"),
      gaps.length > 0 && h("p", `Latest gaps: ${gaps.map(run).join("; ")}`),
    ),
    missing > 0
      ? h("span.badge.warning", `${count(missing)} missing`)
      : h("span.badge.good", "Complete"),
  );
}

function skipRow({ reason, messages, received, detail }) {
  const about = h(
    "div",
    h("b", sentence(words(reason))),
    h("p", `Last ${ago(received)}: `, detail),
  );
  return h("li", about, h("span.badge.warning", count(messages)));
}

export default function sensor({ sensor }) {
  const element = h("div.stack");
  const rows = (items, row, nothing) =>
    items.length ? h("ul.rows", items.map(row)) : empty(nothing);
  const draw = (data) =>
    patch(
      element,
      heading(
        [sensor, badge(data.status ?? "unknown")],
        data.heard_at ? `Last message ${ago(data.heard_at)}` : "Known only from retained messages",
        button("Licenses", address("licenses", { sensor })),
        canOrMaySignIn("operator") && button("Reconfigure", address("configure", { sensor })),
      ),
      [data.health?.receiver_problem, data.health?.outbox_problem].map(
        (text) => text && notice("bad", sentence(text)),
      ),
      [data.health?.broker_problems].flat().map((text) => text && notice("warning", sentence(text))),
      h(
        "div.tiles",
        tile(
          "Open violations",
          count(data.violations),
          `of ${counted(data.licenses, "license")}`,
          data.violations ? "bad" : "good",
        ),
        tile(
          "Results received",
          count(data.results),
          `${counted(data.duplicates, "duplicate")} dropped`,
        ),
        tile(
          "Missing",
          count(data.missing),
          "gaps in its numbering",
          data.missing ? "warning" : "plain",
        ),
        tile(
          "Skipped",
          count(data.skipped),
          "invalid messages",
          data.skipped ? "warning" : "plain",
        ),
      ),
      h(
        "div.columns",
        card("Health", data.health ? healthFacts(data.health) : empty("No health report yet.")),
        h(
          "div.stack",
          card("Delivery", rows(data.streams, streamRow, "No result yet.")),
          card("Skipped messages", rows(data.skips, skipRow, "None.")),
        ),
      ),
    );
  return { element, draw, load: () => get("sensor", { sensor }) };
}
