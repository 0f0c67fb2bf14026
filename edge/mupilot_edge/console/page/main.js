// Keeps the console's state, and shows one step of the five.

import { byId, element, icon, redraw, sentence, setText, show } from "./dom.js";
import { open, send } from "./link.js";
import * as calibrate from "./steps/calibrate.js";
import * as check from "./steps/check.js";
import * as connect from "./steps/connect.js";
import * as play from "./steps/play.js";
import * as result from "./steps/result.js";
import { renderStage } from "./views/stage.js";

const STEPS = { connect, check, calibrate, result, play };
const LOST = "The console does not answer, so what this page armed has stopped. Is its terminal still open?";

let state = {};
let current = null;

function complain(text) {
  show("problem", Boolean(text));
  setText("problem-text", text ? sentence(text) : "");
}

// Why a step cannot be opened yet.
function obstacle(step) {
  if (step === "connect" || step === "result") return null;
  if (!state.board) return "Connect a board first.";
  if (step !== "check" && state.job) return "Wait for the work under Result to finish.";
  return step === "play" && !state.model ? "Calibrate first, or choose a saved model under Result." : null;
}

function go(step) {
  if (step === current) return;
  STEPS[current]?.leave?.(state);
  current = step;
  for (const name of Object.keys(STEPS)) show(name, name === step);
  history.replaceState(null, "", `/#${step}`); // which also takes a token out of the address
  STEPS[step].enter?.(state);
  render();
  scrollTo(0, 0);
  byId(step).querySelector("h1").focus({ preventScroll: true });
}

function sourceBadge({ name, simulated, trouble }) {
  if (!name) return element("span", { class: "badge unknown" }, "Not connected");
  if (trouble) return element("span", { class: "badge bad" }, icon("warning"), "No signal");
  const title = state.setup.boards.find((choice) => choice.name === name)?.title ?? "Replay";
  return element("span", { class: "badge" }, icon(simulated ? "person" : "board"), title);
}

function render() {
  for (const button of document.querySelectorAll("nav button")) {
    button.ariaCurrent = button.dataset.go === current ? "step" : null;
    button.ariaDisabled = String(Boolean(obstacle(button.dataset.go)));
  }
  const { name, simulated, trouble } = state.board ?? {};
  redraw("source", { name, simulated, trouble }, (board) => [sourceBadge(board)]);
  STEPS[current].render(state);
}

function firstStep() {
  const asked = location.hash.slice(1);
  if (Object.hasOwn(STEPS, asked) && !obstacle(asked)) return asked;
  return state.board ? "check" : "connect";
}

function onFrame({ problem, traces, ...changes }) {
  const before = state;
  state = { ...state, ...changes };
  if (problem || changes.setup) complain(problem);
  renderStage(state);
  if (!current) go(firstStep());
  else if (!state.board && !["connect", "result"].includes(current)) go("connect");
  else if (before.take && !state.take) go("result");
  else if (current === "connect" && state.board && state.board.opening !== before.board?.opening) go("check");
  else render();
  if (traces && current === "check") check.addTraces(traces, state.board);
}

function onLost() {
  state = { ...state, quality: null, take: null, play: null, job: null, busy: false };
  renderStage(state);
  if (current) render();
  complain(LOST);
}

// Kept in the page, so that icons can still be drawn once the console has gone.
const sprites = await (await fetch("icons.svg")).text();
document.body.append(new DOMParser().parseFromString(sprites, "image/svg+xml").documentElement);
for (const place of document.querySelectorAll("[data-icon]")) place.replaceWith(icon(place.dataset.icon));

// Before the handlers of the steps: a new request makes the last complaint stale.
document.addEventListener("click", ({ target }) => target.closest("button") && complain(null), true);

document.addEventListener("click", ({ target }) => {
  const step = target.closest("[data-go]")?.dataset.go;
  if (!step || !current) return;
  if (obstacle(step)) complain(obstacle(step));
  else go(step);
});

// A dongle may have been plugged in meanwhile, or a file copied to the folder.
addEventListener("focus", () => ["connect", "result"].includes(current) && !state.busy && send("look_around"));
open({ onFrame, onLost, wantsTraces: () => current === "check" });
