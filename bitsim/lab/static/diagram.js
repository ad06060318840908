// The block diagram. Its size is that of the viewBox in index.html.

import { byId, fill, setAttributes, setText, svg } from "./dom.js";
import { askForFault } from "./inject.js";
import { lab, on } from "./lab.js";
import { BOLT, LAMPS, drawLamp } from "./lamps.js";
import { unitName } from "./names.js";

const TOP = 14, ROWS_HEIGHT = 262, MIDDLE = TOP + ROWS_HEIGHT / 2;
const INS_RIGHT = 428, VOTER = { x: 490, width: 136 }, COMPUTER = { x: 664, width: 148 }, OUTPUT_X = 852;
const RAIL = 297, SHELF = 320, SHELF_HEIGHT = 64;
const INSTANT_SHOWN = 10;

let blocks = [];
let wires = [];
let voterNote;

const text = (x, y, words, style) => svg("text", { x, y, class: style }, words);
const place = (x, y) => `translate(${x} ${y})`;

function block(name, title, [x, y, width, height], owns, ...inside) {
  const bolt = svg("g", { class: "injected", transform: place(width - 8, 3) }, svg("circle", { r: 14 }), svg("path", { d: BOLT }));
  const node = svg(
    "g",
    { id: `unit-${name}`, class: "block", transform: place(x, y) },
    svg("rect", { class: "case", width, height, rx: 9 }), inside, bolt,
  );
  if (owns) {
    const ask = (event) => askForFault(title, owns, event.target.closest("[data-target]")?.dataset.target);
    setAttributes(node, {
      role: "button",
      tabindex: 0,
      onclick: ask,
      onkeydown: (event) => {
        if (event.key !== "Enter" && event.key !== " ") return;
        event.preventDefault();
        ask(event);
      },
    });
  }
  blocks.push({ name, title, node, owns, lamp: node.querySelector(".socket"), word: node.querySelector(".word") });
  return node;
}

const nameplate = (title, x, y) => [
  text(x, y - 9, title, "title"),
  svg("g", { class: "socket", transform: place(x + 13, y + 12) }),
  text(x + 35, y + 18, "", "word"),
];

const ownedBy = (lru) => (target) => target.lru === lru && !(target.name ?? target.target).startsWith("monitor.");

function unit(lru, box, plateX = 12, ...inside) {
  return block(lru, unitName(lru), box, ownedBy(lru), nameplate(unitName(lru), plateX, box[3] / 2), inside);
}

function part(target, label, x, y, width, height) {
  return svg(
    "g",
    { class: "part", "data-target": target },
    svg("rect", { x, y, width, height, rx: 5 }), text(x + width / 2, y + height / 2 + 5, label, "middle"),
  );
}

function ins(lru, y, height) {
  const half = (height - 18) / 2, middle = height / 2, upper = 7 + half / 2, lower = height - upper;
  return unit(
    lru, [8, y, INS_RIGHT - 8, height], 286,
    svg("path", { class: "trace", d: `M140 ${upper}h18V${lower}h-18M158 ${middle}h114m-7-5 7 5-7 5` }),
    part(`${lru}.gyro.z`, "Gyros", 10, 7, 130, half),
    part(`${lru}.accel.x`, "Accelerometers", 10, 11 + half, 130, half),
    part(`${lru}.adc`, "ADC", 180, middle - 17, 66, 34),
  );
}

function wire(source, d) {
  const node = svg("path", { class: "wire", d });
  wires.push({ source, node });
  return node;
}

const bend = (x1, y1, x2, y2) => `M${x1} ${y1}C${(x1 + x2) / 2} ${y1} ${(x1 + x2) / 2} ${y2} ${x2} ${y2}`;

function draw(run) {
  [blocks, wires] = [[], []];
  const named = (pattern) => run.lrus.filter((lru) => pattern.test(lru));
  const [channels, computers, supplies] = [/^ins/, /^computer/, /^power/].map(named);
  const aids = run.lrus.filter((lru) => lru in run.feeds && !channels.includes(lru));
  const pitch = Math.min((ROWS_HEIGHT + 10) / channels.length, 104), height = pitch - 10;
  const spread = (list, n, step) => MIDDLE + (n - (list.length - 1) / 2) * step;
  const voterRight = VOTER.x + VOTER.width, voterMiddle = VOTER.x + VOTER.width / 2;
  const lines = [], units = [];
  channels.forEach((lru, n) => {
    const y = spread(channels, n, pitch);
    lines.push(wire(lru, bend(INS_RIGHT, y, VOTER.x, spread(channels, n, 36))));
    units.push(ins(lru, y - height / 2, height));
  });
  aids.forEach((lru, n) => {
    const x = 8 + n * 166, rail = RAIL - 9 + n * 7, end = voterMiddle - 36 + n * 24;
    lines.push(wire(lru, `M${x + 77} ${SHELF}V${rail}H${end}V${MIDDLE + 80}`));
    units.push(unit(lru, [x, SHELF, 154, SHELF_HEIGHT]));
  });
  supplies.forEach((lru, n) => {
    const fed = Object.keys(run.feeds).filter((name) => run.feeds[name] === 1 << n).map(unitName);
    const hint = svg("title", {}, `The only supply of: ${fed.join(", ") || "nothing"}`);
    units.push(unit(lru, [700 + n * 152, SHELF, 140, SHELF_HEIGHT], 12, hint));
  });
  lines.push(svg("path", { class: "trace", d: `M770 ${SHELF}v-12h152v12M846 ${SHELF - 12}v-8` }), text(846, SHELF - 26, "28 V supplies", "middle note"));
  voterNote = text(VOTER.width / 2, 126, "", "middle count");
  units.push(block(
    "voter", "Voter and monitors", [VOTER.x, MIDDLE - 80, VOTER.width, 160],
    (target) => (target.name ?? target.target).startsWith("monitor."),
    text(VOTER.width / 2, 42, "Voter", "middle title large"), text(VOTER.width / 2, 66, "and monitors", "middle note"),
    voterNote, text(VOTER.width / 2, 146, "INS in the vote", "middle note"),
  ));
  computers.forEach((lru, n) => {
    const y = spread(computers, n, 86);
    lines.push(wire("voter", bend(voterRight, MIDDLE, COMPUTER.x, y)), wire(lru, bend(COMPUTER.x + COMPUTER.width, y, OUTPUT_X, MIDDLE)));
    units.push(unit(lru, [COMPUTER.x, y - 37, COMPUTER.width, 74]));
  });
  units.push(block("output", "Output", [OUTPUT_X, MIDDLE - 45, 140, 90], null, nameplate("Output", 12, 45)));
  fill(byId("diagram"), lines, units);
}

const isActive = (fault) => fault.spans.some(([from, to]) => from <= lab.time && lab.time <= (to > from ? to : from + INSTANT_SHOWN));

function update(run) {
  const stateOf = (name) => run.lamps[name]?.[lab.row];
  const feeds = (name) => "ond".includes(stateOf(name));
  for (const entry of blocks) {
    const { name, title, node, owns, lamp, word } = entry, state = stateOf(name);
    const injected = Boolean(owns) && run.faults.some((fault) => owns(fault) && isActive(fault));
    if (entry.shown === `${state}${injected}`) continue;
    entry.shown = `${state}${injected}`;
    const label = [title, LAMPS[state]?.word, injected && "fault injected"].filter(Boolean).join(", ");
    setAttributes(node, { "aria-label": label, "data-tone": LAMPS[state]?.tone, "data-injected": injected });
    if (!lamp) continue;
    fill(lamp, drawLamp(state));
    setText(word, LAMPS[state].word);
  }
  const voting = run.lrus.filter((lru) => lru.startsWith("ins") && feeds(lru)).length;
  setText(voterNote, `${voting} of ${run.system.ins}`);
  for (const { source, node } of wires) {
    node.classList.toggle("cut", source === "voter" ? !run.valid[lab.row] : !feeds(source));
    node.style.strokeDashoffset = node.classList.contains("cut") ? 0 : -(lab.time * 6) % 1600;
  }
}

on("run", draw);
on("time", update);
