// Colors the levels of a waterfall.

import { at, h } from "../dom.js";

const LEAST_RANGE_DB = 20; // so that mere noise stays dark
// From weak to strong. The legend in bands.css has the same colors.
const RAMP = [
  [20, 16, 64],
  [48, 94, 150],
  [34, 168, 132],
  [253, 231, 37],
];

function rampColor(share) {
  const place = Math.max(0, Math.min(1, share)) * (RAMP.length - 1);
  const index = Math.min(Math.floor(place), RAMP.length - 2);
  return RAMP[index].map((low, n) => low + (RAMP[index + 1][n] - low) * (place - index));
}

/** Returns the picture as a canvas, transparent where nothing was measured, and its two ends. */
export function picture(waterfall) {
  const codes = Uint8Array.from(atob(waterfall.picture), (each) => each.charCodeAt(0));
  const heard = codes.filter(Boolean).sort();
  const low = heard[Math.floor(heard.length / 20)] ?? 1;
  const high = Math.max(heard.at(-1) ?? 1, low + LEAST_RANGE_DB / waterfall.step_db);
  const colors = Array.from({ length: 256 }, (_, code) => [
    ...rampColor((code - low) / (high - low)),
    code ? 255 : 0,
  ]);
  const image = new ImageData(waterfall.spectrum.length, waterfall.rows);
  codes.forEach((code, index) => image.data.set(colors[code], 4 * index));
  const canvas = h("canvas", at({ width: image.width, height: image.height }));
  canvas.getContext("2d").putImageData(image, 0, 0);
  return { canvas, ends: [low, high].map((n) => waterfall.base_level + n * waterfall.step_db) };
}
