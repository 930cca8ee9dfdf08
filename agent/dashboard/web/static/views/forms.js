// The forms for one license and one emission class. They report changed keys; null unsets a key.

import { get } from "../api.js";
import { asText, at, debounced, h, patch } from "../dom.js";
import { frequency, hertz, isNumber, sentence } from "../format.js";
import { field, select } from "../parts.js";

const TRACES = [
  ["", "Built in"],
  ["max_hold", "MaxHold"],
  ["average", "Average"],
];
const ASSUMED = [
  ["", "Stated by the license"],
  ["true", "Assumed; raises no alert"],
];
const REFERENCES = [
  ["", "Built in"],
  ["dBpp", "Peak (dBpp)"],
  ["dBsd", "Density (dBsd)"],
  ["dBc", "Carrier (dBc)"],
];
/** Each key of a class, with its label, and its options if it has any. */
export const CLASS_KEYS = [
  ["trace", "Trace", TRACES],
  ["sweeps", "Fewest sweeps"],
  ["x_db", "x, in dB"],
  ["x_db_trace", "Trace for x dB", TRACES],
  ["x_db_reference", "Reference for x dB", REFERENCES],
  ["b26_per_bn", "B26 over Bn"],
  ["max_deviation", "Deviation limit, such as 2.5k"],
];
const CLASS_SYMBOLS_AFTER = "1K00"; // any bandwidth turns a class into a designator

// Text that is not a number is sent as typed, so that the server reports the error.
export const asNumber = (text) => (isNumber(+text) ? +text : text);
const asEmission = (text) =>
  text.includes(",") ? text.split(",").map((each) => each.trim()) : text;
export const emissionText = (emission) => [emission ?? []].flat().map(asText).join(", ");
export const frequencyText = (value) =>
  isNumber(value) ? frequency(value).replace("\u00a0", " ") : value;

function entry(name, value, placeholder, use) {
  const oninput = (event) => use(event.target.value.trim());
  return h(
    "input",
    at({ name, value, placeholder, oninput, autocomplete: "off", spellcheck: "false" }),
  );
}

function meaning(explained, showsBandwidth) {
  const symbol = (code, text) => h("li", h("code", code), sentence(text));
  const bandwidth = `Necessary bandwidth ${hertz(explained.necessary_bandwidth_hz, 4)}`;
  return h(
    "ul",
    showsBandwidth && symbol(explained.designator.slice(0, 4), bandwidth),
    explained.symbols.map((each) => symbol(each.symbol, each.meaning)),
  );
}

/** Explains a designator as it is typed. */
function explainer(prefix = "") {
  const element = h("div.explanation", at({ "aria-live": "polite" }));
  let latest;
  async function explain(text) {
    latest = text;
    const content = await get("designator", { text: prefix + text }).then(
      (found) => [
        [found, ...found.others].map((each) => meaning(each, !prefix)),
        found.warnings.map((w) => h("p.warning", w)),
      ],
      (error) => h("p.bad", sentence(error.message)),
    );
    if (latest === text) patch(element, content);
  }
  const soon = debounced(explain, 120);
  return { element, explain: (text) => (text ? soon(text) : patch(element)) };
}

function keyed(table, set) {
  return {
    text: (name, hint, read = String, shown = table[name]) =>
      entry(name, shown, hint, (text) => set({ [name]: text ? read(text) : null })),
    choice: (name, options) =>
      select(name, options, table[name] ?? "", (value) => set({ [name]: value || null })),
  };
}

export function licenseForm(table, set) {
  const { text } = keyed(table, set);
  const explained = explainer();
  const emission = text("emission", "11K0F3E", asEmission, emissionText(table.emission));
  emission.addEventListener("input", () => explained.explain(emission.value.trim()));
  explained.explain(emission.value);
  const assumed = select("The emission is", ASSUMED, table.assumed ? "true" : "", (value) =>
    set({ assumed: value ? true : null }),
  );
  return [
    h(
      "div.fields",
      field("Emission designators", emission),
      field("Frequency", text("frequency", "155.1 MHz", String, frequencyText(table.frequency))),
      field("Bandwidth tolerance, %", text("tolerance_pct", "10", asNumber)),
      field("Frequency tolerance", text("frequency_tolerance", "Advisory; or 2.5 ppm, 500 Hz")),
      field("Mask", text("mask", "Advisory; or a mask's name")),
      field("Power, W", text("power_w", "For masks that need it", asNumber)),
      field("Holder", text("holder", "For reports")),
      field("Call sign", text("call_sign", "For reports")),
      field("Site", text("site", "For reports")),
      field("The emission is", assumed),
    ),
    explained.element,
  ];
}

export function classForm(table, set, name) {
  const { text, choice } = keyed(table, set);
  const explained = explainer(CLASS_SYMBOLS_AFTER);
  explained.explain(name);
  return [
    h(
      "div.fields",
      CLASS_KEYS.map(([key, label, options]) =>
        field(label, options ? choice(key, options) : text(key, "Built in", asNumber)),
      ),
    ),
    explained.element,
  ];
}
