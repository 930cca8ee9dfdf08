// A list of named tables, licenses or classes, that collects the edits made to them.

import { at, h, patch } from "../dom.js";
import { count } from "../format.js";
import { empty, searchBox } from "../parts.js";

const MAX_SHOWN = 100;

/**
 * `kind` has a `title`, a `noun`, a `hint` for a new name, a text for `nothing`, and the functions
 * spell(name), summary(table) and form(table, set, name). `edits` maps a name to its changed keys,
 * or to null to remove it.
 */
export function editor(kind, edits, onEdit, openName) {
  const list = h("div.entries");
  let tables = new Map();
  let search = "";

  function row(name) {
    const table = () => ({ ...tables.get(name), ...edits.get(name) });
    const [summary, body] = [h("summary"), h("div.body")];
    const drawSummary = () => {
      const mark =
        edits.get(name) === null ? "To be removed" : tables.has(name) ? "Changed" : "New";
      patch(
        summary,
        h("b", name),
        h("span.soft", kind.summary(table())),
        edits.has(name) && h("span.badge.warning", mark),
      );
    };
    const edited = () => (drawSummary(), onEdit());
    const set = (keys) => (edits.set(name, { ...edits.get(name), ...keys }), edited());
    const remove = () => {
      tables.has(name) ? edits.set(name, null) : edits.delete(name);
      openName = null;
      onEdit();
      draw();
    };
    const details = h("details", at({ open: name === openName }), summary, body);
    const fill = () => {
      if (details.open) openName = name;
      if (!details.open || body.hasChildNodes()) return;
      patch(
        body,
        kind.form(table(), set, name),
        h("button.danger", at({ onclick: remove }), `Remove this ${kind.noun}`),
      );
    };
    details.addEventListener("toggle", fill);
    drawSummary();
    fill();
    return details;
  }

  function draw() {
    const all = new Set([
      ...[...edits.keys()].filter((name) => !tables.has(name)),
      ...tables.keys(),
    ]);
    const names = [...all].filter((name) => name.toLowerCase().includes(search));
    const shown = names.filter((name, index) => index < MAX_SHOWN || name === openName);
    list.replaceChildren(...shown.map(row));
    if (!names.length) list.append(empty(search ? "None matches." : kind.nothing));
    if (shown.length < names.length)
      list.append(empty(`Search to see the other ${count(names.length - shown.length)}.`));
  }

  const newName = h(
    "input",
    at({ placeholder: kind.hint, "aria-label": kind.hint, required: true }),
  );
  function add(event) {
    event.preventDefault();
    openName = kind.spell(newName.value.trim());
    if (openName && !tables.has(openName)) edits.set(openName, edits.get(openName) ?? {});
    newName.value = "";
    onEdit();
    draw();
  }

  const finder = searchBox(
    `Find a ${kind.noun}`,
    "",
    (text) => ((search = text.toLowerCase()), draw()),
  );
  const adder = h("form.adder", at({ onsubmit: add }), newName, h("button", `Add a ${kind.noun}`));
  return {
    element: h("section.card", h("div.between", h("h2", kind.title), finder), list, adder),
    edits,
    show(given) {
      tables = new Map(given);
      finder.hidden = tables.size < 10;
      draw();
    },
  };
}
