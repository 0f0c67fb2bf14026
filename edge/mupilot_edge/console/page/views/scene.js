// The picture that the park and the flat are drawn in.

import { byId, setText, show } from "../dom.js";

let paintedFrom = [];

// Only when one of `sources` is a new object: drawing takes time from the live loop's computer.
export function paint(label, sources, draw) {
  const canvas = byId("game");
  const from = [...sources, canvas.clientWidth, canvas.clientHeight];
  if (from.every((source, order) => source === paintedFrom[order])) return;
  paintedFrom = from;
  canvas.ariaLabel = label;
  draw(canvas);
}

// `words` is [title, line, button], or false while the game goes on.
export function showFinish(words) {
  const justFinished = words && byId("finish").hidden;
  show("finish", Boolean(words));
  if (words) ["finish-title", "finish-text", "again"].forEach((id, order) => setText(id, words[order]));
  if (justFinished) byId("again").focus();
}
