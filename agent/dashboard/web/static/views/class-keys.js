// The fields for a change to a class. A key has a value, is null for the built-in one, or is
// undefined to stay as it is.

import { at, h } from "../dom.js";
import { field, select } from "../parts.js";
import { asNumber, CLASS_KEYS } from "./forms.js";

const BUILT_IN = "built_in";

export function keysFromUrl(state) {
  const read = (text) => (text === BUILT_IN ? null : text ? asNumber(text) : undefined);
  return Object.fromEntries(CLASS_KEYS.map(([key]) => [key, read(state[key])]));
}

export function keysForUrl(keys) {
  const written = (value) => (value === null ? BUILT_IN : value);
  return Object.fromEntries(Object.entries(keys).map(([key, value]) => [key, written(value)]));
}

/** The fields change `keys` in place, and then call `edited`. */
export function keyFields(keys, edited) {
  return CLASS_KEYS.map((key) =>
    keyField(key, keys[key[0]], (value) => ((keys[key[0]] = value), edited())),
  );
}

function keyField([name, label, options], given, set) {
  if (options) {
    const all = [["", "Unchanged"], ...options.map(([value, text]) => [value || BUILT_IN, text])];
    const choose = (value) => set(value === BUILT_IN ? null : value || undefined);
    return field(label, select(label, all, given === null ? BUILT_IN : (given ?? ""), choose));
  }
  const update = () => {
    input.disabled = reset.checked;
    set(reset.checked ? null : input.value.trim() ? asNumber(input.value.trim()) : undefined);
  };
  const input = h(
    "input",
    at({
      name,
      value: given,
      disabled: given === null,
      placeholder: "Unchanged",
      autocomplete: "off",
      oninput: update,
    }),
  );
  const reset = h(
    "input",
    at({ type: "checkbox", name: `${name}_reset`, checked: given === null, onchange: update }),
  );
  return h("div", field(label, input), h("label.soft", reset, " Back to built in"));
}
