// One monitor's residual over its threshold, on a log scale. Above 1 is an alarm.

import { byId, fill, line, options, rem, roundStep, setAttributes, svg } from "./dom.js";
import { lab, on, seek, watch } from "./lab.js";
import { BOLT } from "./lamps.js";

const DECADES = 2;
const chart = byId("residuals");
const past = svg("rect", { x: 0, y: 0, height: "100%", width: 0 });
const cursor = svg("path", { class: "cursor" });
const dot = svg("circle", { class: "dot", r: 4.5 });
let frame;

function draw() {
  const { run } = lab, { width, height } = chart.getBoundingClientRect(), unit = rem();
  if (!run || !width) return;
  const left = 2.4 * unit, right = width - unit, top = 0.6 * unit, bottom = height - 1.4 * unit;
  const x = (time) => left + (time / run.duration) * (right - left);
  const decades = (score) => Math.min(Math.max(Math.log10(score), -DECADES), DECADES);
  const y = (score) => (top + bottom) / 2 - (decades(score) / DECADES) * (bottom - top) / 2;
  frame = { x, y, top, bottom, left, right };
  const step = roundStep(run.duration, Math.max((right - left) / (4 * unit), 2));
  const times = Array.from({ length: Math.floor(run.duration / step) + 1 }, (_, n) => n * step);
  const curve = line(run.scores[lab.watch].map((score, row) => [x(run.time[row]), y(score)]));
  const isOn = run.monitors.find((monitor) => monitor.name === lab.watch).on;
  fill(byId("watch"), options(Object.keys(run.scores), lab.watch));
  fill(
    chart,
    svg("clipPath", { id: "past" }, past),
    svg("rect", { class: isOn ? "alarm-zone" : "grid", x: left, y: top, width: right - left, height: Math.max(y(1) - top, 0) }),
    [0.01, 0.1, 1, 10, 100].map((score) => [
      svg("path", { class: "grid", d: `M${left} ${y(score)}H${right}` }),
      svg("text", { class: "axis end", x: left - 5, y: y(score) + 0.3 * unit }, score),
    ]),
    times.map((time) => svg("text", { class: "axis middle", x: x(time), y: height - 0.25 * unit }, time || "0 s")),
    svg("path", { class: "threshold", d: `M${left} ${y(1)}H${right}` }),
    svg("text", { class: "limit end", x: right - 4, y: top + unit }, isOn ? "alarm above 1" : "this monitor is off"),
    run.faults.map(({ onset_s: onset }) => [
      svg("path", { class: "onset", d: `M${x(onset)} ${top + unit}V${bottom}` }),
      svg("path", { class: "bolt", d: BOLT, transform: `translate(${x(onset)} ${top + unit / 2}) scale(${unit / 20})` }),
    ]),
    svg("path", { class: "residual ahead", d: curve }),
    svg("path", { class: "residual", d: curve, "clip-path": "url(#past)" }), cursor, dot,
  );
  update(run);
}

function update(run) {
  if (!frame) return;
  const now = frame.x(lab.time);
  setAttributes(past, { width: now });
  setAttributes(cursor, { d: `M${now} ${frame.top}V${frame.bottom}` });
  setAttributes(dot, { cx: now, cy: frame.y(run.scores[lab.watch][lab.row] ?? 0) });
}

on("run", draw);
on("watch", draw);
on("time", update);
new ResizeObserver(draw).observe(chart);
byId("watch").addEventListener("change", (event) => watch(event.target.value));
chart.addEventListener("click", (event) => {
  const at = event.clientX - chart.getBoundingClientRect().left;
  if (frame) seek(((at - frame.left) / (frame.right - frame.left)) * lab.run.duration);
});
