// The Exercises panel. The server judges every attempt; the page knows no answers.

import { post } from "./api.js";
import { computerBench } from "./bench-computer.js";
import { redundancyBench } from "./bench-redundancy.js";
import { searchBench } from "./bench-search.js";
import { byId, fill, html, showProblem } from "./dom.js";
import { lab, open, play, settled, watch } from "./lab.js";
import { lampIcon } from "./lamps.js";

// Each fills an element, and keeps in `work` what the check needs.
const BENCHES = { computer: computerBench, search: searchBench, redundancy: redundancyBench };
const panel = byId("exercises");
const passed = new Set();
let exercises = [];
let ownExperiment = null;

export function listExercises(all = exercises) {
  exercises = all;
  fill(
    panel,
    html("ol", { class: "cards" }, exercises.map((exercise, n) => html("li", {}, html(
      "button", { id: `exercise-${exercise.name}`, class: "exercise", onclick: () => begin(exercise, n + 1) },
      html("span", { class: "number" }, n + 1), html("b", {}, exercise.title),
      passed.has(exercise.name) && html("span", { class: "with-icon" }, lampIcon("o"), "done"),
    )))),
    html("p", { class: "quiet" }, `${passed.size} of ${exercises.length} done. Your own experiment comes back when you leave an exercise.`),
  );
}

export function showBench(shown) {
  const visible = shown && byId("bench").hasChildNodes();
  byId("bench").hidden = !visible;
  byId("stage").hidden = byId("transport").hidden = visible;
}

async function leave(exercise) {
  fill(byId("bench"));
  showBench(false);
  listExercises();
  byId(`exercise-${exercise.name}`).focus();
  if (ownExperiment) await open(ownExperiment);
  ownExperiment = null;
}

function answerFields({ choices, unit }) {
  if (unit) return html("label", { class: "row" }, html("input", { name: "answer", required: true, inputmode: "decimal", autocomplete: "off", "aria-label": "Answer" }), unit);
  const many = Object.keys(choices).length > 6;
  return html("div", { class: many ? "choices many" : "choices" }, Object.entries(choices).map(([value, words]) =>
    html("label", {}, html("input", { type: "radio", name: "answer", value }), words)));
}

async function begin(exercise, number) {
  const work = {}, verdict = html("div", { id: "verdict", role: "status" });
  if (exercise.scenario) {
    ownExperiment ??= lab.scenario;
    if (!(await open(exercise.scenario))) return;
    watch(exercise.watch);
  } else {
    const surface = html("div", { class: `bench ${exercise.name}` });
    fill(byId("bench"), html("h2", {}, exercise.title), surface);
    BENCHES[exercise.name](surface, work, () => fill(verdict)).catch(showProblem);
  }
  play(Boolean(exercise.scenario));
  showBench(true);

  async function check(event) {
    event.preventDefault();
    const answer = new FormData(event.target).get("answer") ?? "";
    fill(verdict, html("p", { class: "quiet" }, "Checking…"));
    await settled();
    const result = await post(`check/${exercise.name}`, { answer, work, scenario: lab.scenario })
      .catch((error) => ({ passed: false, text: error.message }));
    if (result.passed) passed.add(exercise.name);
    fill(verdict, html("div", { class: `verdict ${result.passed ? "good" : "warn"}` },
      html("p", { class: "with-icon" }, lampIcon(result.passed ? "o" : "n"), html("b", {}, result.passed ? "Right" : "Not yet")),
      html("p", {}, result.text)));
    verdict.scrollIntoView({ block: "nearest" });
  }

  const title = html("h2", { tabindex: -1 }, `${number}. ${exercise.title}`);
  fill(
    panel, title,
    html("p", {}, exercise.story),
    html("ol", { class: "steps" }, exercise.steps.map((step) => html("li", {}, step))),
    html("form", { onsubmit: check },
      html("fieldset", {}, html("legend", {}, exercise.question), answerFields(exercise)),
      html("div", { class: "buttons" },
        html("button", { class: "primary" }, "Check"),
        html("button", { type: "button", onclick: () => leave(exercise) }, "All exercises"))),
    verdict,
  );
  title.focus();
}
