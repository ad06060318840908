// Play, pause, speed and the time slider.

import { byId, fill, html, setText } from "./dom.js";
import { lab, on, play, seek } from "./lab.js";
import { boltIcon, lampIcon } from "./lamps.js";

const LONGEST_STEP = 0.25;
const slider = byId("time");
let request;

function advance(before) {
  request = requestAnimationFrame((now) => {
    // A tab that was hidden goes on from where it was.
    seek(lab.time + Math.min((now - (before ?? now)) / 1000, LONGEST_STEP) * byId("speed").value);
    if (lab.time >= lab.run.duration) play(false);
    else advance(now);
  });
}

function mark(time, icon, row) {
  const node = html("span", { class: row }, icon);
  node.style.left = `${(100 * time) / lab.run.duration}%`;
  return node;
}

on("playing", () => {
  cancelAnimationFrame(request);
  setText(byId("play"), lab.playing ? "Pause" : "Play");
  if (lab.playing) advance();
});
on("run", (run) => {
  slider.max = Math.ceil(run.duration);
  fill(
    byId("marks"),
    run.faults.map((fault) => mark(fault.onset_s, boltIcon(), "above")),
    run.messages.map((message) => mark(message.time_s, lampIcon(message.suspects.length > 1 ? "d" : "f"), "below")),
  );
});
on("time", (run) => {
  slider.value = lab.time;
  setText(byId("clock"), `${Math.floor(lab.time)} s · ${run.phase[lab.row]}`);
});

slider.addEventListener("input", () => seek(+slider.value));
byId("play").addEventListener("click", () => play(!lab.playing));
document.addEventListener("keydown", (event) => {
  if (event.key !== " " || ![document.body, slider].includes(event.target) || !lab.run) return;
  event.preventDefault();
  play(!lab.playing);
});
