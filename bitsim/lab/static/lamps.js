// Each state has its own shape, sign and word, so that none depends on its colour.

import { svg } from "./dom.js";

const CIRCLE = "M-13 0a13 13 0 1 0 26 0a13 13 0 1 0-26 0";
const SQUARE = "M-12-12h24v24h-24z";
const DIAMOND = "M0-16 16 0 0 16-16 0z";
const TRIANGLE = "M0-15 16 12h-32z";
const TICK = "M-6 0l4 5 8-10";
const CROSS = "M-6-6 6 6M6-6-6 6";
const BANG = "M0-6v8M0 7v.5";

export const LAMPS = {
  o: { word: "OK", tone: "good", shape: CIRCLE, sign: TICK, means: "In service" },
  f: { word: "FAILED", tone: "bad", shape: SQUARE, sign: CROSS, means: "Blamed, and kept out" },
  d: { word: "SUSPECT", tone: "warn", shape: DIAMOND, sign: "M-4-4c0-5 8-5 8 0 0 3-4 3-4 6M0 7v.5", means: "In a dispute that nothing settles" },
  p: { word: "ON TRIAL", tone: "warn", shape: CIRCLE, sign: "M0-7v7h6", means: "The symptoms have gone; on probation" },
  x: { word: "OUT", tone: "idle", shape: CIRCLE, sign: "M-6 0h12", means: "Not used, but not blamed" },
  n: { word: "ALARM", tone: "warn", shape: TRIANGLE, sign: BANG, means: "Working, with an alarm logged" },
  v: { word: "VALID", tone: "good", shape: CIRCLE, sign: TICK },
  h: { word: "PARTIAL", tone: "warn", shape: TRIANGLE, sign: BANG },
  i: { word: "FLAGGED", tone: "warn", shape: SQUARE, sign: "M-6 0h12" },
  w: { word: "WRONG", tone: "bad", shape: TRIANGLE, sign: BANG, means: "Flagged valid, but far from the truth" },
};
export const BOLT = "M3-11-7 2h6l-2 9 10-13H1z";

export function drawLamp(state) {
  const { tone, shape, sign } = LAMPS[state];
  return svg("g", { class: `lamp ${tone}` }, svg("path", { class: "shape", d: shape }), svg("path", { class: "sign", d: sign }));
}

export const lampIcon = (state) => svg("svg", { class: "icon", viewBox: "-17 -17 34 34", "aria-hidden": "true" }, drawLamp(state));
export const boltIcon = () => svg("svg", { class: "icon", viewBox: "-13 -13 26 26", "aria-hidden": "true" }, svg("path", { class: "bolt", d: BOLT }));
