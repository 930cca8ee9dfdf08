// The view of one sensor: its health, the gaps in its results, and its quarantined messages.

import { address, canOrMaySignIn, get } from "../api.js";
import { h, patch } from "../dom.js";
import { ago, count, counted, duration, figure, moment, sentence, words } from "../format.js";
import { quarantinedRow } from "../health.js";
import { badge, button, card, empty, facts, heading, notice, tile } from "../parts.js";

function absence({ state, heard_at, licenses }) {
  const since = heard_at ? `Its last message came ${ago(heard_at)}.` : "No new message has come.";
  return (
    state !== "online" &&
    notice(
      "bad",
      h("b", state === "offline" ? "The sensor is offline. " : "The sensor has stopped reporting. "),
      since,
      licenses > 0 && ` What it said of its ${counted(licenses, "license")} is stale.`,
    )
  );
}

function problemRow({ tone, text, at }) {
  return h("li", h(`b.${tone}`, text), at && h("small", `last ${ago(at)}`));
}

function healthFacts(health) {
  return facts([
    ["Receiver", health.receiver && sentence(health.receiver)],
    ["Gain", figure(health.gain_db, " dB", 1)],
    ["Frequency error", figure(health.ppm_error, " ppm", 1)],
    ["Receiver restarts", count(health.receiver_restarts)],
    ["Dropped samples", count(health.dropped_samples)],
    ["Frames shed", figure(health.shed_pct, "%", 1)],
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
      h("p", "Epoch ", epoch, rewinds > 0 && ", after its numbering jumped"),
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
        [sensor, badge(data.state)],
        data.heard_at ? `Last message ${ago(data.heard_at)}` : "Known only from retained messages",
        button("Licenses", address("licenses", { sensor })),
        canOrMaySignIn("operator") && button("Reconfigure", address("configure", { sensor })),
      ),
      absence(data),
      [data.health?.receiver_problem, data.health?.outbox_problem].map(
        (text) => text && notice("bad", sentence(text)),
      ),
      [data.health?.broker_problems].flat().map((text) => text && notice("warning", sentence(text))),
      h(
        "div.tiles",
        tile(
          "Licenses violating",
          count(data.violating),
          `of ${count(data.licenses)}${data.stale ? `, ${count(data.stale)} stale` : ""}`,
          data.violating ? "bad" : data.stale || !data.licenses ? "plain" : "good",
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
          "Quarantined",
          count(data.skipped),
          data.skipped === 1 ? "faulty message" : "faulty messages",
          data.skipped ? "warning" : "plain",
        ),
      ),
      h(
        "div.columns",
        h(
          "div.stack",
          card("Problems now and in the last day", rows(data.problems, problemRow, "None is known.")),
          card(
            data.health_at ? `Health, as reported ${ago(data.health_at)}` : "Health",
            data.health ? healthFacts(data.health) : empty("No health report yet."),
          ),
        ),
        h(
          "div.stack",
          card("Delivery", rows(data.streams, streamRow, "No result yet.")),
          card("Faulty messages", rows(data.skips, skipRow, "None.")),
          data.quarantined.length > 0 &&
            card("Latest in quarantine", h("ul.rows", data.quarantined.map(quarantinedRow))),
        ),
      ),
    );
  return { element, draw, load: () => get("sensor", { sensor }) };
}
