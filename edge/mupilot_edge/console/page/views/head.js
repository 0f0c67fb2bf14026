// The head from above, nose up, with each electrode at its 10-10 place.

import { icon, shape } from "../dom.js";

const RADIUS = 186;
const OUTER_RING = 0.94 * RADIUS; // Fpz, T7, Oz and T8 lie on it
const ROWS = { fp: 4, af: 3, f: 2, fc: 1, ft: 1, c: 0, t: 0, cp: -1, tp: -1, p: -2, po: -3, o: -4 };
const OLD_NAMES = { t3: "t7", t4: "t8", t5: "p7", t6: "p8" };

// [x, y], or null for a name outside the system.
export function place(name) {
  const key = name.trim().toLowerCase();
  const [, letters, column] = /^([a-z]{1,2})(z|[1-8])$/.exec(OLD_NAMES[key] ?? key) ?? [];
  if (!Object.hasOwn(ROWS, letters)) return null;
  const row = ROWS[letters];
  const middle = (-row / 4) * OUTER_RING;
  if (column === "z") return [0, middle];
  const outward = Math.abs(row) === 4 ? 1 : Math.ceil(column / 2) / 4;
  const angle = (row * Math.PI) / 10;
  const side = column % 2 ? -1 : 1;
  const edge = [side * Math.cos(angle) * OUTER_RING, -Math.sin(angle) * OUTER_RING];
  return [edge[0] * outward, middle + (edge[1] - middle) * outward];
}

function marker({ name, state, pin }) {
  const at = place(name);
  if (!at) return null;
  const sign = state
    ? icon(state, { x: -7, y: 2, width: 14, height: 14 })
    : shape("text", { y: 13, class: "pin" }, String(pin));
  return shape("g", { class: `electrode ${state ?? ""}`, transform: `translate(${at})` },
    shape("rect", { x: -20, y: -20, width: 40, height: 40, rx: state && state !== "good" ? 7 : 20 }),
    shape("text", { y: -2 }, name.trim()),
    sign);
}

export function head(electrodes) {
  const guide = (tag, attributes) => shape(tag, { class: "guide", ...attributes });
  const label = "The electrodes on a head seen from above. The list beside it says the same.";
  return shape("svg", { viewBox: "-215 -215 430 420", role: "img", "aria-label": label },
    shape("path", { class: "skin", d: "M-22-182q14-10 22-28 8 18 22 28" }),
    ...[-1, 1].map((side) => shape("ellipse", { class: "skin", cx: side * 190, rx: 17, ry: 36 })),
    shape("circle", { class: "skin", r: RADIUS }),
    guide("circle", { r: RADIUS / 2 }),
    guide("path", { d: `M${-RADIUS} 0H${RADIUS}M0 ${-RADIUS}V${RADIUS}` }),
    shape("text", { class: "side", x: -178, y: -160 }, "Left"),
    shape("text", { class: "side", x: 178, y: -160 }, "Right"),
    ...electrodes.map(marker));
}
