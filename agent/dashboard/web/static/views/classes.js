// Changes an emission class on many sensors, after showing which licenses that touches.

import { address, can, get, send, session, signInAddress } from "../api.js";
import { at, debounced, h, patch } from "../dom.js";
import { ago, count, counted, sentence } from "../format.js";
import {
  badge,
  button,
  card,
  empty,
  field,
  heading,
  link,
  notice,
  pager,
  searchBox,
  segments,
  table,
} from "../parts.js";
import { keysText, progress, title, transition } from "./class-change.js";
import { keyFields, keysForUrl, keysFromUrl } from "./class-keys.js";

const PAGE_SIZE = 50;
const SCOPES = [
  ["touched", "With such licenses"],
  ["all", "All"],
  ["none", "None"],
];
const EARLIER = [
  ["Change", (row) => link(title(row), "class-change", { id: row.id }), ".name"],
  ["When", (row) => ago(row.created), ".status"],
  ["Settings", (row) => (row.undoes ? "As before" : keysText(row.keys)), ".wide"],
  ["Sensors", progress, ".wide"],
  ["By", (row) => row.actor, ".minor"],
];

export default function classes(state, change) {
  // The form is kept in the URL, so that it survives a look at a license.
  const keys = keysFromUrl(state);
  const [flipped, expanded] = [new Set(), new Map()];
  let [name, scope, search, page, isPushing] = [state.class ?? "", "touched", "", 1, false];
  let preview, problem, asked, shown;
  const [result, bar, earlier] = [h("div"), h("div.between"), h("section.card")];
  const [scopes, list] = [h("div"), h("div")];
  const question = () => ({ class: name, keys: JSON.stringify(keys) });
  const isCurrent = () => shown === JSON.stringify(question());

  async function ask() {
    change({ class: name, ...keysForUrl(keys) });
    const mine = (asked = JSON.stringify(question()));
    const [answer, failure] = name
      ? await get("class-preview", question()).then(
          (found) => [found],
          (error) => [null, error.message],
        )
      : [];
    if (asked !== mine) return;
    [preview, problem, shown] = [answer, failure, mine];
    expanded.clear();
    drawPreview();
  }
  const askSoon = debounced(ask);
  const edited = () => (askSoon(), drawPreview());

  const isInScope = (row) => scope === "all" || (scope === "touched" && row.touched > 0);
  const isChosen = (row) => !row.obstacle && isInScope(row) !== flipped.has(row.sensor);
  const chosen = () => preview?.sensors.filter(isChosen) ?? [];

  async function push() {
    [isPushing, problem] = [true, null];
    drawPreview();
    try {
      const sensors = chosen().map((row) => row.sensor);
      const { id } = await (await send("class-changes", { class: name, keys, sensors })).json();
      location.hash = address("class-change", { id });
    } catch (error) {
      [isPushing, problem] = [false, error.message];
      drawPreview();
    }
  }

  async function expand(sensor) {
    const found = await get("class-preview", { ...question(), sensor }).catch(() => null);
    if (found?.sensors.length) expanded.set(sensor, found.sensors[0].licenses);
    drawPreview();
  }

  function touched({ sensor, licenses, touched, lists_licenses }) {
    const named = expanded.get(sensor) ?? licenses;
    const more = at({ onclick: () => expand(sensor) });
    return [
      !touched && h("span.soft", "None touched"),
      named.map((license, n) => [n > 0 && ", ", link(license, "license", { license, sensor })]),
      touched > named.length && [
        " ",
        h("button.linklike", more, `and ${count(touched - named.length)} more`),
      ],
      !lists_licenses && h("small", " As far as its results show"),
    ];
  }

  function choice(row) {
    const onchange = () => (flipped.delete(row.sensor) || flipped.add(row.sensor), drawPreview());
    const attributes = {
      type: "checkbox",
      checked: isChosen(row),
      disabled: !!row.obstacle,
      onchange,
    };
    return h("label.chosen", h("input", at(attributes)), row.sensor);
  }

  function effect({ obstacle, present, is_changed }) {
    if (obstacle) return h("span.bad", obstacle);
    if (is_changed)
      return transition(present, { ...present, ...JSON.parse(JSON.parse(shown).keys) });
    return h("span.soft", "Stays ", keysText(present) || "built in");
  }

  function drawSensors() {
    const rows = preview.sensors.filter((row) => row.sensor.toLowerCase().includes(search));
    const pages = Math.max(1, Math.ceil(rows.length / PAGE_SIZE));
    page = Math.min(page, pages);
    const columns = [
      ["Sensor", choice, ".name"],
      ["Status", (row) => badge(row.state), ".status"],
      ["Licenses touched", touched, ".wide"],
      ["Settings", effect, ".wide.prose"],
    ];
    patch(
      scopes,
      segments(
        SCOPES,
        flipped.size ? null : scope,
        (value) => ((scope = value), flipped.clear(), drawPreview()),
      ),
    );
    patch(
      list,
      rows.length
        ? table(columns, rows.slice((page - 1) * PAGE_SIZE, page * PAGE_SIZE))
        : empty("No such sensor is known."),
      pager({ page, pages, total: rows.length }, (to) => ((page = to), drawPreview())),
    );
    // Once a box has been clicked, its attribute no longer sets its state.
    for (const box of list.querySelectorAll("input")) box.checked = box.hasAttribute("checked");
  }

  function drawPreview() {
    sensors.hidden = !preview;
    if (preview) drawSensors();
    const [some, hasKeys] = [chosen(), Object.values(keys).some((value) => value !== undefined)];
    const reached = preview?.sensors.filter((row) => row.touched).length;
    patch(
      result,
      problem && notice("bad", `${sentence(problem)}.`),
      preview &&
        notice(
          "quiet",
          `${hasKeys ? "This" : "A"} change touches `,
          `${counted(preview.licenses, "license")} on ${counted(reached, "sensor")}.`,
        ),
    );
    const away = some.filter((row) => row.state !== "online").length;
    const disabled = isPushing || !hasKeys || !some.length || !isCurrent();
    patch(
      bar,
      h(
        "span.soft",
        !hasKeys
          ? "Give a new setting above."
          : away > 0 && `${count(away)} not online. The broker keeps the change for them.`,
      ),
      can("operator")
        ? h(
            "button.primary",
            at({ disabled, onclick: push }),
            `Push to ${counted(some.length, "sensor")}`,
          )
        : session.signed_in
          ? h("span.soft", "Pushing needs the role operator.")
          : button("Sign in to push", signInAddress()),
    );
  }

  const oninput = ({ target }) => ((name = target.value.trim().toUpperCase()), edited());
  const finder = searchBox(
    "Find a sensor",
    "",
    (text) => ((search = text.toLowerCase()), drawPreview()),
  );
  const sensors = h(
    "div.stack",
    h("section.card", h("div.toolbar", finder, scopes), list),
    h("div.pushbar", bar),
  );
  const element = h(
    "div.stack",
    heading(
      "Change an emission class",
      "Only the settings that you give change. Each sensor keeps all its others.",
    ),
    card(
      "Class and settings",
      h(
        "div.class-keys",
        field(
          "Class",
          h("input", at({ name: "class", value: name, placeholder: "Such as F3E", oninput })),
        ),
        keyFields(keys, edited),
      ),
    ),
    result,
    sensors,
    earlier,
  );
  result.setAttribute("role", "status");
  askSoon();

  function draw(data) {
    drawPreview();
    patch(
      earlier,
      data.total > 0 && [
        h("h2", "Earlier changes"),
        table(EARLIER, data.changes),
        pager(data, (page) => change({ page })),
      ],
    );
  }

  return { element, draw, load: () => get("class-changes", { page: state.page }) };
}
