// Formats numbers and times for display. Anything that is not a number shows as a dash.

import { session } from "./api.js";
import { asText } from "./dom.js";

export const DASH = "–";
const PREFIXES = [
  [1e9, "GHz"],
  [1e6, "MHz"],
  [1e3, "kHz"],
  [1, "Hz"],
];
const SPANS = [
  [86400, "d"],
  [3600, "h"],
  [60, "min"],
  [1, "s"],
];

export const isNumber = Number.isFinite;
export const count = (value) => (isNumber(value) ? value.toLocaleString("en-US") : DASH);
export const counted = (value, noun) => `${count(value)} ${noun}${value === 1 ? "" : "s"}`;
const LONGEST_TEXT = 600;
export const shortened = (text) =>
  text.length > LONGEST_TEXT ? `${text.slice(0, LONGEST_TEXT)}…` : text;
export const sentence = (text) =>
  shortened(asText(text ?? "")).replace(/^[a-z](?=[a-z]*([ ,;:']|$))/, (first) => first.toUpperCase());
export const words = (name) => asText(name ?? DASH).replaceAll("_", " ");
export const unitOf = (hz) => PREFIXES.find(([scale]) => Math.abs(hz) >= scale) ?? PREFIXES.at(-1);

export function figure(value, unit, decimals = 0) {
  return isNumber(value) ? `${count(+value.toFixed(decimals)).replace("-", "−")}${unit}` : DASH;
}

export function hertz(hz, digits = 3) {
  if (!isNumber(hz)) return DASH;
  const [scale, unit] = unitOf(+hz.toPrecision(digits));
  return `${+(hz / scale).toPrecision(digits)}\u00a0${unit}`.replace("-", "−");
}

export const frequency = (hz) => (isNumber(hz) ? hertz(Math.round(hz), 11) : DASH);
export const seconds = (time) => (isNumber(time) ? time : Date.parse(asText(time ?? "")) / 1000);

export function duration(spanS) {
  if (!isNumber(spanS)) return DASH;
  const [scale, unit] = SPANS.find(([scale]) => spanS >= scale) ?? SPANS.at(-1);
  return `${Math.floor(spanS / scale)}\u00a0${unit}`;
}

/** The time by the dashboard's clock, which the browser's may differ from. */
export const nowS = () => Date.now() / 1000 + session.aheadS;

export function ago(time) {
  const ageS = nowS() - seconds(time);
  if (!isNumber(ageS)) return DASH;
  if (ageS < -60) return moment(time); // the sensor's clock is ahead
  return ageS < 2 ? "just now" : `${duration(ageS)} ago`;
}

export function moment(time, timeZone) {
  if (!isNumber(seconds(time))) return DASH;
  // The Swedish locale writes dates as ISO 8601 does.
  const written = new Date(seconds(time) * 1000).toLocaleString("sv-SE", { timeZone });
  return timeZone ? `${written} ${timeZone}` : written;
}
