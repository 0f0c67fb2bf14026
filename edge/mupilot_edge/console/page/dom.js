// Building the page. Strings only ever become text nodes, so no name can turn into markup.

const SVG = "http://www.w3.org/2000/svg";

export const byId = (id) => document.getElementById(id);

function fill(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === "function") node.addEventListener(name, value);
    else if (value === true) node.setAttribute(name, "");
    else if (value !== false && value != null) node.setAttribute(name, value);
  }
  node.append(...children.filter((child) => child || child === 0));
  return node;
}

export const element = (tag, attributes = {}, ...children) =>
  fill(document.createElement(tag), attributes, children);

export const shape = (tag, attributes = {}, ...children) =>
  fill(document.createElementNS(SVG, tag), attributes, children);

export const icon = (name, attributes = {}) =>
  shape("svg", { class: "icon", "aria-hidden": "true", ...attributes },
    shape("use", { href: `#icon-${name}` }));

// Writing the same text again would make a screen reader repeat it.
export function setText(id, text) {
  const node = byId(id);
  if (node.textContent !== text) node.textContent = text;
}

export function show(id, visible) {
  const node = byId(id);
  if (node.hidden !== !visible) node.hidden = !visible;
}

const drawnFrom = new WeakMap();

// Rebuilds only when `data` has changed, so that focus and selection survive the stream of frames.
// Gives whether it did.
export function redraw(id, data, build) {
  const node = byId(id);
  const key = JSON.stringify(data);
  if (drawnFrom.get(node) === key) return false;
  drawnFrom.set(node, key);
  node.replaceChildren(...build(data).filter(Boolean));
  return true;
}

export const capitalised = (text) => text.charAt(0).toUpperCase() + text.slice(1);

export const sentence = (text) => capitalised(text) + (/[.!?]$/.test(text) ? "" : ".");

export const fileAddress = (name) => `files/${encodeURIComponent(name)}`;

// What the browser keeps between visits. Storage may be switched off.
export function recall(key, otherwise) {
  try {
    return JSON.parse(localStorage.getItem(key)) ?? otherwise;
  } catch {
    return otherwise;
  }
}

export function remember(key, value) {
  try {
    localStorage.setItem(key, JSON.stringify(value));
  } catch {
    // it is forgotten, which does no harm
  }
}

export const percent = (share) => `${Math.round(100 * share)} %`;

export function meter(share, attributes = {}) {
  const node = element("div", { class: "meter", ...attributes });
  node.style.setProperty("--share", share);
  return node;
}

export const themeColour = (name, node = document.documentElement) =>
  getComputedStyle(node).getPropertyValue(`--${name}`);

// A context that draws in CSS pixels and is sharp on any screen.
export function sharpContext(canvas) {
  const { clientWidth: width, clientHeight: height } = canvas;
  const [across, down] = [width, height].map((size) => Math.round(size * devicePixelRatio));
  if (canvas.width !== across || canvas.height !== down) {
    Object.assign(canvas, { width: across, height: down });
  }
  const context = canvas.getContext("2d");
  context.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
  context.clearRect(0, 0, width, height);
  return { context, width, height };
}

export const notice = (tone, sign, ...lines) =>
  element("div", { class: `notice ${tone}` },
    icon(sign), element("div", {}, ...lines.map((line) => element("p", {}, line))));

export const figure = (title, value, note) =>
  element("div", {},
    element("dt", {}, title),
    element("dd", { class: "value" }, value),
    note && element("dd", { class: "small" }, note));
