// Lists who changed which case, sensor's config or user, newest first.

import { can, get } from "../api.js";
import { asText, at, h, patch } from "../dom.js";
import { count, moment, sentence, words } from "../format.js";
import { empty, heading, link, searchBox, segments, table } from "../parts.js";

const PAGE_SIZE = 50;
const KINDS = [
  ["", "All"],
  ["case", "Cases"],
  ["config", "Configs"],
  ["user", "Users"],
];

function subjectOf({ kind, subject }) {
  if (kind === "case") return link(`Case ${subject}`, "case", { id: subject });
  return kind === "config" ? link(subject, "sensor", { sensor: subject }) : `User ${subject}`;
}

/** Writes a table as its keys and values, without JSON's quotes and braces. */
function plain(value) {
  if (value == null) return "none";
  if (typeof value !== "object") return asText(value);
  const parts = Array.isArray(value)
    ? value.map(plain)
    : Object.entries(value).map(([key, item]) => `${key} ${plain(item)}`);
  return `(${parts.join(", ")})`;
}

function changeLine({ key, from, to }) {
  const told =
    from == null
      ? `added as ${plain(to)}`
      : to == null
        ? `removed, was ${plain(from)}`
        : `from ${plain(from)} to ${plain(to)}`;
  return h("p", h("code", key), " ", told);
}

function described({ action, detail: { changes = [], more_changes, ...others } }) {
  const pairs = Object.entries(others).map(([key, value]) => `${words(key)}: ${plain(value)}`);
  return [
    h("b", sentence(words(action))),
    pairs.length > 0 && h("span.soft", ` · ${pairs.join(" · ")}`),
    changes.map(changeLine),
    more_changes && h("p", `And ${count(more_changes)} more.`),
  ];
}

const COLUMNS = [
  ["Time", (entry) => moment(entry.time), ".time"],
  ["By", (entry) => entry.actor],
  ["Subject", subjectOf],
  ["Change", described, ".wide"],
];

export default function audit(state, change) {
  const [kinds, list] = [h("div"), h("div")];
  const filter = (name) => (value) => change({ [name]: value, before: null });

  function draw({ audit: entries, next }) {
    const offered = KINDS.filter(([kind]) => kind !== "user" || can("admin"));
    const step = (text, isPossible, before) =>
      h("button", at({ disabled: !isPossible, onclick: () => change({ before }) }), text);
    patch(kinds, segments(offered, state.kind ?? "", filter("kind")));
    patch(
      list,
      entries.length ? table(COLUMNS, entries) : empty("No such change is recorded."),
      (state.before || next) &&
        h("div.pager", step("Newest", state.before, null), step("Older", next, next)),
    );
  }

  const element = h(
    "div.stack.audit",
    heading("Audit", "Who changed what, newest first."),
    h(
      "section.card",
      h(
        "div.toolbar",
        kinds,
        searchBox("By: a user's whole name", state.actor, filter("actor")),
        searchBox("Subject: a case, sensor or user", state.subject, filter("subject")),
      ),
      list,
    ),
  );
  return { element, draw, load: () => get("audit", { ...state, limit: PAGE_SIZE }) };
}
