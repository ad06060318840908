// The attitude and heading that the system publishes, with the truth beside them.

import { byId, fill, setAttributes, setText, svg } from "./dom.js";
import { lab, on } from "./lab.js";

const PER_DEGREE = 2.8;
const turn = (degrees) => ((degrees % 360) + 540) % 360 - 180;

// Between rows, so that the dials move smoothly at low speed.
function angleNow(values) {
  const { time, row, run } = lab, before = Math.max(row - 1, 0);
  const share = row ? (time - run.time[before]) / (run.time[row] - run.time[before]) : 0;
  return values[before] + share * turn(values[row] - values[before]);
}

const flag = (word) => svg("g", { class: "flag" }, svg("rect", { x: -58, y: -20, width: 116, height: 40, rx: 5 }), svg("text", { y: 8 }, word));
const tick = (angle, from, to) => svg("path", { class: "scale", d: `M0 ${-from}V${-to}`, transform: `rotate(${angle})` });

const ladder = [-20, -15, -10, -5, 5, 10, 15, 20].map((pitch) => {
  const y = -pitch * PER_DEGREE, half = pitch % 10 ? 11 : 24;
  return [svg("path", { class: "scale", d: `M${-half} ${y}H${half}` }), pitch % 10 ? null : svg("text", { x: 39, y: y + 5, class: "small" }, Math.abs(pitch))];
});
const horizon = svg(
  "g", {},
  svg("rect", { class: "sky", x: -400, y: -400, width: 800, height: 400 }),
  svg("rect", { class: "ground", x: -400, y: 0, width: 800, height: 400 }),
  svg("path", { class: "scale", d: "M-400 0H400" }), ladder,
);
const trueHorizon = svg("path", { class: "truth-line", d: "M-200 0H200" });
const bankPointer = svg("path", { class: "pointer", d: "M0-82l-7 12h14z" });
fill(
  byId("attitude"),
  svg("clipPath", { id: "dial" }, svg("circle", { r: 96 })),
  svg("g", { "clip-path": "url(#dial)" }, horizon, trueHorizon),
  [-60, -30, -20, -10, 0, 10, 20, 30, 60].map((angle) => tick(angle, 96, angle % 30 ? 89 : 83)), bankPointer,
  svg("path", { class: "wings", d: "M-62 0h36l8 9M62 0H26l-8 9M0 0v.1" }),
  svg("circle", { class: "bezel", r: 97 }), flag("INVALID"),
);

const POINTS = { 0: "N", 90: "E", 180: "S", 270: "W" };
const rose = svg("g", {}, Array.from({ length: 36 }, (_, n) => [
  tick(n * 10, 94, n % 3 ? 87 : 81),
  n % 3 ? null : svg("text", { y: -62, class: n % 9 ? "small" : "", transform: `rotate(${n * 10})` }, POINTS[n * 10] ?? n),
]));
const trueHeading = svg("path", { class: "truth-line", d: "M0-26V-96" });
export const AIRCRAFT = "M0-13 2-10V-3L13 4v3L2 4v5l4 3v2L0 13l-6 1v-2l4-3V4L-13 7V4L-2-3v-7z";
fill(
  byId("heading"),
  svg("circle", { class: "face", r: 96 }), rose, trueHeading,
  svg("path", { class: "pointer", d: AIRCRAFT, transform: "scale(1.9)" }),
  svg("circle", { class: "bezel", r: 97 }), svg("path", { class: "pointer", d: "M0-82l-8-17h16z" }), flag("INVALID"),
);

const compass = (degrees) => `${(Math.round((turn(degrees) + 360) * 10) % 3600 / 10).toFixed(1)}°`;
const whole = (degrees) => `${Math.round(turn(degrees)) || 0}°`;

function update({ output, truth, valid }) {
  const tilt = (state) => ({ transform: `rotate(${-angleNow(state.roll)}) translate(0 ${angleNow(state.pitch) * PER_DEGREE})` });
  const heading = angleNow(output.heading), real = angleNow(truth.heading), good = valid[lab.row];
  setAttributes(horizon, tilt(output));
  setAttributes(trueHorizon, tilt(truth));
  setAttributes(bankPointer, { transform: `rotate(${-angleNow(output.roll)})` });
  setAttributes(rose, { transform: `rotate(${-heading})` });
  setAttributes(trueHeading, { transform: `rotate(${real - heading})` });
  for (const dial of ["attitude", "heading"]) byId(dial).classList.toggle("flagged", !good);
  setText(byId("attitude-text"), good ? `pitch ${whole(angleNow(output.pitch))} roll ${whole(angleNow(output.roll))}` : "flagged");
  setText(byId("heading-text"), `${good ? compass(heading) : "flagged"}, true ${compass(real)}`);
}

on("time", update);
