// The Faults panel: what was injected and what came of it, and what is fitted.

import { byId, fill, html, options } from "./dom.js";
import { change, lab, on, replayFrom, setKey } from "./lab.js";
import { LAMPS, boltIcon, lampIcon } from "./lamps.js";
import { counted, seconds } from "./names.js";

const OUTCOMES = {
  isolated: ["o", "Isolated"],
  detected: ["d", "Detected, not isolated"],
  wrong_unit: ["f", "Wrong unit blamed"],
  harmless: ["x", "Unnoticed, but harmless"],
  missed: ["f", "Missed"],
};

function faultCard(fault, n) {
  const [state, words] = OUTCOMES[fault.outcome];
  const remove = () => change((scenario) => {
    const at = lab.run.faults.findIndex((other) => other.spec === fault.spec);
    if (at >= 0) scenario.fault.splice(at, 1);
  });
  return html(
    "li", { class: "fault" },
    html("p", { class: "with-icon" }, boltIcon(), html("code", {}, fault.spec)),
    html("p", { class: "with-icon" }, lampIcon(state), html("b", {}, words, fault.latency_s !== null && ` after ${seconds(fault.latency_s)}`)),
    fault.misleading && html("p", { class: "with-icon" }, lampIcon("w"), "The output was wrong, and flagged valid"),
    html("div", { class: "buttons" },
      html("button", { id: `replay-${n}`, onclick: () => replayFrom(fault.onset_s) }, "Watch again"),
      html("button", { id: `remove-${n}`, onclick: remove }, "Remove")),
  );
}

function menu(label, key, values, chosen) {
  const onchange = ({ target }) => change((scenario) => setKey(scenario, key, values[target.selectedIndex]));
  return html("label", {}, label, html("select", { id: key, onchange }, options(values, chosen)));
}

function seedField() {
  const onchange = ({ target: { value } }) => change((scenario) => setKey(scenario, "seed", value.trim() || undefined));
  return html("label", {}, "Seed", html("input", { id: "seed", inputmode: "numeric", value: lab.scenario.seed ?? 1, onchange }));
}

function draw(run) {
  fill(
    byId("faults"),
    run.faults.length ? html("ul", { class: "cards" }, run.faults.map(faultCard))
      : html("p", { class: "invitation" }, "Nothing is broken yet. Click a unit in the diagram to inject a fault at the current time."),
    run.false_alarms > 0 && html("p", { class: "with-icon notice" }, lampIcon("n"), `${counted(run.false_alarms, "false alarm")}: see Maintenance.`),
    run.notes.map((note) => html("p", { class: "quiet" }, note)),
    html("h3", {}, "The aircraft"),
    html("div", { class: "fields two" },
      menu("INS fitted", "system.ins", [2, 3, 4], run.system.ins),
      menu("Grade", "system.grade", ["navigation", "tactical", "mems"], run.system.grade),
      menu("Computers", "computer.count", [1, 2, 3], run.system.computers),
      seedField()),
    html("h3", {}, "The lamps"),
    html("ul", { class: "legend" },
      Object.entries(LAMPS).filter(([, lamp]) => lamp.means).map(([state, lamp]) =>
        html("li", {}, lampIcon(state), html("b", {}, lamp.word), lamp.means)),
      html("li", {}, boltIcon(), html("b", {}, "Violet"), "The truth, which the BITE never sees")),
  );
}

on("run", draw);
