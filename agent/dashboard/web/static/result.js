// Describes a result in plain words, for the license view and the report.

import { h } from "./dom.js";
import { count, figure, hertz, sentence, words } from "./format.js";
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
const FLAG_TEXTS = new Map([
  ["assumed_license", "A check failed, but against a guessed emission, so this is no violation."],
  ["clipping", "The receiver was overloaded at times."],
  ["clock_unsynced", "The sensor's clock was not synchronized, so the time may be wrong."],
  ["coarse_rbw", "The resolution was coarser than SM.443 asks."],
  ["dc_spike", "The receiver's DC spike was removed."],
  ["dropped_samples", "Some samples were lost."],
  ["few_sweeps", "There were few sweeps with the emission on the air."],
  ["frequency_ambiguous", "The receiver's clock is too uncertain to tell which station this is."],
  ["impulsive_noise", "Sweeps with impulsive noise were left out."],
  ["interference", "Some of the energy may be another station's."],
  ["intermodulation", "The receiver's intermodulation fell on the channel, and was subtracted."],
  ["low_snr", "The signal was less than 30 dB above the noise."],
  ["mirror_image", "The receiver's mirror image of a strong signal was removed."],
  ["multipath", "Echoes reshaped the spectrum, and the interval allows for it."],
  ["near_limit", "A figure is too near its limit to tell."],
  ["off_frequency", "An emission stands beside the licensed frequency instead of on it."],
  ["out_of_range", "The sensor cannot cover this frequency."],
  ["receiver_fault", "The receiver was faulty, so nothing was measured."],
  ["receiver_product", "A self-test showed that the receiver made this signal."],
  ["span_truncated", "The emission runs past the measured span."],
  ["spur", "A spur was removed."],
  ["stitched", "The trace is joined from several tunings."],
  ["uneven_floor", "The emission ends on a plateau above the noise."],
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
  return failures(result)
    .map(([name, check]) => `${sentence(name)}: ${check.detail ?? "failed"}`)
    .join(". ");
}

export function checks(result) {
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
  const notes = (result.flags ?? []).map(
    (flag) => FLAG_TEXTS.get(flag) ?? `${sentence(words(flag))}.`,
  );
  return [
    h(
      "ul.rows",
      checksOf(result)
        .sort((a, b) => place(a) - place(b))
        .map(item),
    ),
    notes.length > 0 && h("p.flags", h("b", "Noted: "), notes.join(" ")),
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
