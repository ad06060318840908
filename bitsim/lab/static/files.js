// The scenario menu, Load and Save.

import { post, upload } from "./api.js";
import { byId, fill, html, options, showProblem } from "./dom.js";
import { lab, on, open, play, settled } from "./lab.js";

async function save() {
  await settled();
  const { toml } = await post("save", lab.scenario);
  const href = URL.createObjectURL(new Blob([toml], { type: "application/toml" }));
  const name = lab.run.name.replace(/[^\p{L}\p{N}]+/gu, "-").replace(/^-|-$/g, "").slice(0, 60) || "experiment";
  html("a", { href, download: `${name}.toml` }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60000);
}

async function fly(scenario) {
  if (await open(scenario)) play(true);
}

async function load(file, mostBytes) {
  if (file.size > mostBytes) throw new Error(`This is larger than the limit of ${mostBytes / 1000} kB.`);
  await fly(await upload(file));
}

export function offerScenarios({ scenarios, most_bytes: mostBytes }) {
  const menu = byId("scenario"), picker = byId("file");
  on("run", (run) => {
    const same = Object.keys(scenarios).find((name) => JSON.stringify(scenarios[name]) === JSON.stringify(lab.scenario));
    fill(menu, !same && html("option", { value: "" }, `${run.name} *`), options(Object.keys(scenarios), same));
  });
  menu.addEventListener("change", () => menu.value && fly(scenarios[menu.value]));
  byId("save").addEventListener("click", () => save().catch(showProblem));
  byId("load").addEventListener("click", () => picker.click());
  picker.addEventListener("change", async () => {
    const [file] = picker.files;
    if (file) await load(file, mostBytes).catch((error) => showProblem(new Error(`${file.name}: ${error.message}`)));
    picker.value = "";
  });
}
