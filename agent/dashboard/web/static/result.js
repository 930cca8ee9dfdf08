// Describes a result in plain words, for the license view and the report.

import { h } from "./dom.js";
import FLAG_TEXTS from "./flag-texts.js"; // the server writes it from flag_texts.py
import { count, figure, hertz, sentence, shortened, words } from "./format.js";
import { badge, facts } from "./parts.js";

const QUESTIONS = new Map([
  ["bandwidth", "Is it as narrow as licensed?"],
  ["frequency", "Is it on its frequency?"],
  ["mask", "Does it stay under its spectrum mask?"],
  ["class", "Is it modulated as licensed?"],
  ["density", "Is its power density within the limit?"],
  ["link", "Does it keep to the rules for fixed links?"],
  ["deviation", "Is its FM deviation within the limit?"],
  ["adjacent", "Does it keep out of the adjacent channels?"],
]);
const TRACES = new Map([
  ["max_hold", "MaxHold"],
  ["average", "Average"],
]);

const checksOf = (result) =>
  Object.entries(result.checks ?? {}).filter(([, check]) => check?.status);
export const traceName = (trace) => TRACES.get(trace) ?? words(trace);
export const occupiedName = ({ beta_pct }) => figure(100 - (+beta_pct || 1), "%", 2);

export const failures = (result) =>
  checksOf(result).filter(([, check]) => check.status === "fail" && check.enforced !== false);

export function reason(result) {
  const told = ([name, check]) => `${sentence(name)}: ${check.detail ?? "failed"}`;
  return shortened(failures(result).map(told).join(". "));
}

export function checks(result, withRemedies = false) {
  const item = ([name, { status, enforced, detail }]) =>
    h(
      status === "not_assessed" ? "li.soft" : "li",
      h("div", h("b", QUESTIONS.get(name) ?? sentence(words(name))), h("p", sentence(detail))),
      h(
        "div",
        badge(status),
        enforced === false && status !== "not_assessed" && h("small", "advisory"),
      ),
    );
  const place = ([, { status }]) => ["pass", "not_assessed"].indexOf(status) - (status === "fail");
  const note = (flag) => {
    const { cause = sentence(words(flag)), remedy } = FLAG_TEXTS.get(flag) ?? {};
    return [cause, withRemedies && remedy].filter(Boolean).join(". ");
  };
  const notes = [...new Set(result.flags ?? [])].map(note);
  return [
    h(
      "ul.rows",
      checksOf(result)
        .sort((a, b) => place(a) - place(b))
        .map(item),
    ),
    notes.length > 0 && h("p.flags", h("b", "Noted: "), `${notes.join(". ")}.`),
  ];
}

export function interval({ bandwidth }) {
  if (bandwidth?.low_hz == null) return null;
  const low = hertz(bandwidth.low_hz, 4);
  return bandwidth.high_hz == null ? `${low} or more` : `${low} to ${hertz(bandwidth.high_hz, 4)}`;
}

export function figures(result) {
  return facts([
    ["Bandwidth", hertz(result.bandwidth?.hz, 4)],
    ["95% interval", interval(result)],
    ["Long max hold", hertz(result.long_hold?.hz, 4)],
    [`${occupiedName(result)} by SM.443, uncorrected`, hertz(result.obw_hz, 4)],
    ...(result.x_db ?? []).map(({ x, hz }) => [`${x} dB bandwidth`, hertz(hz, 4)]),
    ["Frequency offset", hertz(result.center_offset_hz)],
    ["Peak over noise", figure(result.snr_db, " dB", 1)],
    ["Channel power", figure(result.power?.channel, ` ${words(result.power?.unit)}`, 1)],
    ["Mask margin", figure(result.mask?.margin_db, " dB", 1)],
    ["On the air", figure(result.on_air_pct, "%", 1)],
  ]);
}

export function settings(result) {
  const rbwShare = figure((100 * result.rbw_hz) / result.span_hz, "%", 1);
  return facts([
    ["Method", result.bandwidth?.method && sentence(words(result.bandwidth.method))],
    ["β", figure(result.beta_pct, "%", 2)],
    ["Trace", traceName(result.trace)],
    ["Sweeps", count(result.sweeps)],
    ["Span", hertz(result.span_hz)],
    ["RBW", result.rbw_hz && `${hertz(result.rbw_hz)}, ${rbwShare} of the span`],
    ["FFT size", count(result.fft_size)],
    ["Observed for", figure(result.gathered_s ?? result.duration_s, " s", 1)],
    ["Config revision", count(result.revision)],
  ]);
}
