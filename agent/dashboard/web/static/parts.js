// Components that several views share.

import { address } from "./api.js";
import { at, debounced, h } from "./dom.js";
import { count, DASH, hertz, isNumber, sentence, words } from "./format.js";

const TONES = new Map(
  Object.entries({
    bad: ["violation", "fail", "offline", "rejected", "not_sent", "raised", "silent"],
    good: ["compliant", "pass", "online", "applied", "cleared"],
    warning: ["inconclusive", "pending", "intermittent", "stale"],
  }).flatMap(([tone, names]) => names.map((name) => [name, tone])),
);

export const toneOf = (name) => TONES.get(name) ?? "quiet";
export const badge = (name) => h(`span.badge.${toneOf(name)}`, sentence(words(name)));
export const link = (text, view, values) => h("a", at({ href: address(view, values) }), text);
export const button = (text, href) => h("a.button", at({ href }), text);
export const empty = (...text) => h("p.empty", text);
export const notice = (tone, ...text) => h(`div.notice.${tone}`, text);
export const card = (title, ...content) => h("section.card", h("h2", title), content);
export const field = (label, control) => h("label.field", h("span", label), control);

export function reportLink(text, { sensor, epoch, seq, started }) {
  return link(text, "report", { sensor, epoch, seq, started });
}

export function heading(title, subtitle, ...actions) {
  return h("div.heading", h("div", h("h1", title), h("p", subtitle)), h("div.actions", actions));
}

export function tile(label, value, note, tone = "plain") {
  return h(`div.tile.${tone}`, h("span", label), h("strong", value), h("small", note));
}

/** Lists pairs of a label and a value, and leaves out those without a value. */
export function facts(pairs) {
  const known = pairs.filter(([, value]) => value != null && value !== false && value !== DASH);
  return h(
    "dl.facts",
    known.map(([label, value]) => h("div", h("dt", label), h("dd", value))),
  );
}

/** Each column is [title, row => content, classes]. A phone shows each row as a small card. */
export function table(columns, rows) {
  const cell = ([title, content, classes = ""], row) =>
    h(`td${classes}`, at({ "data-title": title }), content(row));
  return h(
    "table",
    h(
      "thead",
      h(
        "tr",
        columns.map(([title, , classes = ""]) => h(`th${classes}`, title)),
      ),
    ),
    h(
      "tbody",
      rows.map((row) =>
        h(
          "tr",
          columns.map((column) => cell(column, row)),
        ),
      ),
    ),
  );
}

export function pager({ page, pages, total }, go) {
  const step = (text, to) =>
    h("button", at({ disabled: to < 1 || to > pages, onclick: () => go(to) }), text);
  const place = h("span", `Page ${page} of ${count(pages)}, ${count(total)} in all`);
  return pages > 1 && h("div.pager", step("Previous", page - 1), place, step("Next", page + 1));
}

export function searchBox(label, value, search) {
  const oninput = debounced((event) => search(event.target.value.trim()));
  return h(
    "input",
    at({ type: "search", placeholder: label, "aria-label": label, value, oninput }),
  );
}

/** Options are [value, text]. */
export function select(label, options, chosen, choose) {
  return h(
    "select",
    at({ "aria-label": label, onchange: (event) => choose(event.target.value) }),
    options.map(([value, text]) => h("option", at({ value, selected: value === chosen }), text)),
  );
}

/** Options are [value, content]. */
export function segments(options, chosen, choose) {
  const segment = ([value, content]) =>
    h(
      "button",
      at({ "aria-pressed": `${value === chosen}`, onclick: () => choose(value) }),
      content,
    );
  return h("div.segments", options.map(segment));
}

/** Only a compliant result that is fresh has a green bar, and only too wide an emission a red one. */
function gaugeTone({ verdict, checks }, isStale) {
  const status = checks?.bandwidth?.status ?? (checks ? "pass" : verdict);
  if (toneOf(status) === "bad") return verdict === "violation" ? "bad" : "warning";
  if (isStale) return "quiet";
  return toneOf(status) === "good" && verdict !== "compliant" ? "quiet" : toneOf(status);
}

/** Draws the measured bandwidth as a bar. The tick, always in the same place, is the limit. */
export function gauge(result, isStale = false) {
  const [hz, limitHz] = [result.bandwidth?.hz, result.limit_hz ?? result.necessary_bandwidth_hz];
  const tone = gaugeTone(result, isStale);
  const bound = result.limit_hz == null ? "licensed" : "limit";
  const bar = (name, x, width, y, height) => h(`rect.${name}`, at({ x, width, y, height, rx: 1 }));
  const share = isNumber(hz) && limitHz > 0 ? Math.max(0, Math.min(100, (60 * hz) / limitHz)) : 0;
  return h(
    "span.gauge",
    h(
      `svg.${tone}`,
      at({ viewBox: "0 0 100 14", preserveAspectRatio: "none", "aria-hidden": "true" }),
      [bar("track", 0, 100, 4, 6), bar("fill", 0, share, 4, 6), bar("tick", 59.3, 1.4, 0, 14)],
    ),
    h("span", h("b", hertz(hz)), h("span.soft", `${isNumber(hz) ? "," : ""} ${bound} ${hertz(limitHz)}`)),
  );
}
