// What has become of one change to an emission class on each sensor, and its undo.

import { address, can, get, send } from "../api.js";
import { asText, at, h, patch } from "../dom.js";
import { count, moment, sentence } from "../format.js";
import { button, empty, heading, link, notice, pager, segments, table } from "../parts.js";

// Each outcome's name, tone and meaning.
const OUTCOMES = new Map([
  ["rejected", ["Refused", "bad"]],
  ["not_sent", ["Not sent", "bad"]],
  ["interrupted", ["Interrupted", "bad", "The dashboard stopped while it was sending."]],
  ["offline", ["Offline", "warning", "It gets the request when it reconnects."]],
  ["pending", ["No answer yet", "warning"]],
  ["queued", ["Sending", "quiet"]],
  ["replaced", ["Replaced", "quiet", "A later request came before it had taken this one."]],
  ["applied", ["Taken", "good"]],
  ["unchanged", ["Already so", "good"]],
]);
const RESENT = ["rejected", "not_sent", "interrupted"];

const valueText = (value) => (value == null ? "built in" : asText(value));
export const keysText = (keys) =>
  Object.entries(keys)
    .map(([key, value]) => `${key} ${valueText(value)}`)
    .join(" · ");
export const title = ({ id, undoes, class: name }) =>
  undoes ? `${id}: undo of change ${undoes} to ${name}` : `${id}: ${name}`;

export function transition(former, wanted) {
  return Object.keys({ ...former, ...wanted })
    .map((key) => [key, valueText(former?.[key]), valueText(wanted?.[key])])
    .filter(([, from, to]) => from !== to)
    .map(([key, from, to]) => `${key} ${from} → ${to}`)
    .join(" · ");
}

const counts = (change) => [...OUTCOMES].filter(([name]) => change.counts[name]);

export function progress(change) {
  const badges = counts(change).map(([name, [text, tone]]) => [
    h(`span.badge.${tone}`, `${count(change.counts[name])} ${text.toLowerCase()}`),
    " ",
  ]);
  return [badges, change.undone_by && h("span.soft", `undone by ${change.undone_by}`)];
}

function why({ outcome, errors }) {
  const fault = ({ path, message }) => h("p.bad", path && [h("code", path), " "], message);
  return errors.length ? errors.map(fault) : h("span.soft", OUTCOMES.get(outcome)[2]);
}

function outcomeBadge({ outcome }) {
  const [text, tone] = OUTCOMES.get(outcome);
  return h(`span.badge.${tone}`, text);
}

const COLUMNS = [
  ["Sensor", ({ sensor }) => link(sensor, "sensor", { sensor }), ".name"],
  ["Outcome", outcomeBadge, ".status"],
  ["Settings", (row) => transition(row.former, row.wanted), ".wide"],
  ["Why", why, ".wide.prose"],
];

export default function classChange(state, change) {
  const element = h("div.stack");
  const path = `class-changes/${Number(state.id)}`;
  let [failure, isBusy] = [null, false];

  const act = (action) => async () => {
    if (isBusy) return;
    [failure, isBusy] = [null, true];
    try {
      const { id } = await (await send(`${path}/${action}`, {})).json();
      if (id !== Number(state.id)) return location.assign(address("class-change", { id }));
    } catch (error) {
      failure = error.message;
    }
    isBusy = false;
    change({});
  };

  function draw(data) {
    const mayAct = can("operator") && !data.undone_by;
    const toChange = (id) => link(`change ${id}`, "class-change", { id });
    const all = Object.values(data.counts).reduce((sum, number) => sum + number, 0);
    const option = (value, text, number) => [value, [text, h("small", count(number))]];
    const options = counts(data).map(([name, [text]]) => option(name, text, data.counts[name]));
    const choose = (outcome) => change({ outcome, page: null });
    patch(
      element,
      heading(
        `Change ${title(data)}`,
        [
          data.undoes ? ["Undoes ", toChange(data.undoes)] : keysText(data.keys),
          ". By ",
          data.actor,
          `, ${moment(data.created)}.`,
        ],
        button("All changes", address("classes")),
        mayAct && !data.undoes && h("button.danger", at({ onclick: act("undo") }), "Undo"),
        mayAct &&
          RESENT.some((name) => data.counts[name]) &&
          h("button", at({ onclick: act("resend") }), "Send again where it failed"),
      ),
      h(
        "div.stack",
        at({ role: "status" }),
        failure && notice("bad", `${sentence(failure)}.`),
        data.undone_by && notice("quiet", "An undo followed: see ", toChange(data.undone_by), "."),
      ),
      h(
        "section.card",
        h(
          "div.toolbar",
          segments([option("", "All", all), ...options], state.outcome ?? "", choose),
        ),
        data.total
          ? table(COLUMNS, data.sensors)
          : empty(all ? "No sensor has this outcome." : "No sensor needed it."),
        pager(data, (page) => change({ page })),
      ),
    );
  }

  return { element, draw, load: () => get(path, { outcome: state.outcome, page: state.page }) };
}
