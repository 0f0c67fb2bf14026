// The lap of the park. The console keeps the game; this shows it, and says what to imagine next.

import { byId, element, redraw, setText, show } from "../dom.js";
import { wayIcon } from "../views/cockpit.js";
import { limbWords } from "../views/cues.js";
import { paint, showFinish } from "../views/scene.js";
import { SPARKLE_MS, drawPark } from "./park_scene.js";

const GOALS = { left: "to turn left", right: "to turn right", forward: "to go forward" };
let starsBefore = [];
let sparkles = [];

function hint({ way, labels, second }) {
  if (way === "rest") return [wayIcon(way), "Rest a moment, then turn"];
  if (!labels.length) return [];
  const thoughts = element("strong", {}, labels.map(limbWords).join(", then "));
  return [wayIcon(way), element("span", {}, second ? "Now imagine " : "Imagine ", thoughts, ` ${GOALS[way]}`)];
}

function renderHint({ play, game }, steering) {
  const wanted = play.state === "armed" && game.stars.length > 0;
  show("hint", wanted);
  if (!wanted) return;
  byId("hint").classList.toggle("moving", Boolean(play.action));
  if (play.action) return; // the advice would swing about while the chair turns
  redraw("hint", steering.advise(game.offBy, play.time), hint);
}

export function render(state, steering) {
  const { game, scenery } = state;
  const now = performance.now();
  const collected = starsBefore.filter((star) => !game.stars.some((left) => String(left) === String(star)));
  sparkles = [...sparkles.filter(({ at }) => now - at < SPARKLE_MS), ...collected.map((place) => ({ place, at: now }))];
  starsBefore = game.stars;
  renderHint(state, steering);
  byId("score").ariaLive = "polite";
  setText("score-text", `${scenery.stars - game.stars.length} of ${scenery.stars} stars`);
  showFinish(!game.stars.length && ["Every star collected", `You went round in ${game.commands} commands.`, "Another lap"]);
  paint("A chair on a looping path with stars to collect", [game, sparkles.length && now],
    (canvas) => drawPark(canvas, scenery, game, sparkles));
}
