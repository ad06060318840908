// Builds elements. A child that is a string becomes a text node, and is never parsed.

export const byId = (id) => document.getElementById(id);

export function setAttributes(node, attributes) {
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === "function") node.addEventListener(name.slice(2), value);
    else if (value === false || value == null) node.removeAttribute(name);
    else node.setAttribute(name, value === true ? "" : value);
  }
  return node;
}

const present = (children) => children.flat(Infinity).filter((child) => child || child === 0);

function build(node, attributes, children) {
  setAttributes(node, attributes).append(...present(children));
  return node;
}

export const html = (tag, attributes = {}, ...children) =>
  build(document.createElement(tag), attributes, children);

export const svg = (tag, attributes = {}, ...children) =>
  build(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

// Replaces the children, and leaves the keyboard's focus where it was.
export function fill(parent, ...children) {
  const focused = parent.contains(document.activeElement) && document.activeElement.id;
  parent.replaceChildren(...present(children));
  if (focused) byId(focused)?.focus({ preventScroll: true });
}

// Unchanged text is left alone, so that a screen reader does not say it again.
export function setText(node, text) {
  if (node.textContent !== text) node.textContent = text;
}

export const options = (values, chosen, label = String) =>
  values.map((value) => html("option", { value, selected: value === chosen }, label(value)));

export const rem = () => parseFloat(getComputedStyle(document.documentElement).fontSize);

export const line = (points) =>
  points.map((point, n) => (point ? `${points[n - 1] ? "L" : "M"}${point[0].toFixed(1)} ${point[1].toFixed(1)}` : "")).join("");

// A round step that cuts `span` into at most `parts`.
export function roundStep(span, parts) {
  const power = 10 ** Math.floor(Math.log10(span / parts));
  return [1, 2, 5, 10].map((digit) => digit * power).find((step) => span / step <= parts);
}

export function showProblem(error) {
  byId("problem").hidden = !error;
  byId("problem").firstChild.textContent = error?.message ?? "";
}
