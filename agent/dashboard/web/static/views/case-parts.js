// Describes a case and its alerts in plain words, for the list, the page and the report.

import { h } from "../dom.js";
import { count, figure, frequency, hertz, isNumber, moment, sentence, words } from "../format.js";
import { adjacentTable, deviationFacts, objects } from "../license-figures.js";
import { facts } from "../parts.js";

const TONES = { open: "bad", acknowledged: "warning", closed: "quiet" };
const SETTINGS = new Map([
  ["gain", (change) => `Gain changed by ${figure(change, " dB", 1)}`],
  ["center", (change) => `Tuning moved by ${hertz(change)}`],
  ["sample_rate", (change) => `Sample rate changed by ${hertz(change)}`],
]);
const OUTCOMES = new Map([
  ["real", "it behaved as a signal from the antenna does"],
  ["falls_faster", "it fell faster than the gain"],
  ["does_not_fall", "it did not fall with the gain"],
  ["moves", "it moved with the tuning"],
  ["changed", "it changed during the test"],
  ["in_noise", "it sank into the noise"],
  ["unclear", "the outcome was unclear"],
]);

export const utc = (time) => moment(time, "UTC");
export const stateBadge = ({ state }) => h(`span.badge.${TONES[state]}`, sentence(state));
// A measured frequency is not good to the hertz.
export const measuredFrequency = (hz) => frequency(isNumber(hz) ? Math.round(hz / 100) * 100 : hz);
export const offender = ({ license, emitter }) =>
  license ?? `Unlicensed on ${measuredFrequency(emitter.frequency_hz)}`;

export function position({ latitude, longitude }) {
  if (!isNumber(latitude) || !isNumber(longitude)) return null;
  const angle = (value, sides) => `${Math.abs(value).toFixed(5)}°\u00a0${sides[+(value < 0)]}`;
  return `${angle(latitude, "NS")}, ${angle(longitude, "EW")}`;
}

export function emitterFigures({ emitter, unit, band, rbw_hz, frequency_uncertainty_hz: clockHz }) {
  return facts([
    ["Frequency", measuredFrequency(emitter.frequency_hz)],
    ["Uncertainty of the clock", clockHz > 0 && `±${hertz(clockHz)}`],
    ["Bandwidth", hertz(emitter.bandwidth_hz)],
    ["Resolution", hertz(rbw_hz)],
    ["Level", figure(emitter.level, ` ${words(unit)}`, 1)],
    ["Over the noise", figure(emitter.snr_db, " dB", 1)],
    ["On the air", figure(emitter.on_air_pct, "%", 1)],
    ["Band", band],
    ["Probably the license", emitter.probable_license],
  ]);
}

/** Returns a title and the figures of each further measurement that the license limits. */
export function limitedFigures(result) {
  const parts = [
    result?.checks?.deviation?.enforced ? ["FM deviation (SM.1268)", deviationFacts(result)] : [],
    objects(result?.adjacent).length ? ["Adjacent channels", adjacentTable(result)] : [],
  ];
  return parts.filter(([, content]) => content);
}

export function selfTest({ confirmation }) {
  const trial = ({ setting, change, fall_db, reference_fall_db, outcome }) =>
    h(
      "li",
      `${SETTINGS.get(setting)?.(change) ?? sentence(words(setting))}: `,
      `the signal fell ${figure(fall_db, " dB", 1)}`,
      isNumber(reference_fall_db) && ` and its neighbors ${figure(reference_fall_db, " dB", 1)}`,
      `; ${OUTCOMES.get(outcome) ?? words(outcome)}.`,
    );
  return [
    confirmation?.status === "confirmed"
      ? h("p", h("b.good", "Confirmed."), " The receiver did not make this signal itself.")
      : h(
          "p",
          h("b.warning", "Untested."),
          " The receiver has not ruled itself out",
          confirmation?.reason && [": ", confirmation.reason],
          ".",
        ),
    h("ul.trials", objects(confirmation?.tests).map(trial)),
  ];
}

export function spectrumNote({ spectrum, raising }) {
  if (!spectrum) return "No spectrum of this alert is kept.";
  if (spectrum.source === "evidence") return "The max hold of the recording that is the evidence.";
  if (spectrum.seq === raising.seq) return null;
  return `This spectrum is of another violation in the same alert, at ${utc(spectrum.started)}.`;
}

export function missingEvidence(evidence) {
  if (!evidence) return "The sensor recorded no evidence for this alert.";
  const problem = evidence.problem && `: ${evidence.problem}`;
  return evidence.state === "awaited"
    ? `The evidence has not been fetched from the sensor yet${problem ?? ""}.`
    : `The evidence is not kept here${problem ?? ""}.`;
}

export function hashes({ files }) {
  const item = ({ name, size, sha256 }) =>
    h("li", h("span", name, h("span.soft", `, ${count(size)} bytes`)), h("code", sha256));
  return h("ul.hashes", files.map(item));
}
