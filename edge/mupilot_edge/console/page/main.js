// Keeps the console's state, and shows one step of the five.

import { byId, element, icon, redraw, sentence, setText, show } from "./dom.js";
import { showProblem } from "./game/talk.js";
import { open, send } from "./link.js";
import * as calibrate from "./steps/calibrate.js";
import * as check from "./steps/check.js";
import * as connect from "./steps/connect.js";
import * as play from "./steps/play.js";
import * as result from "./steps/result.js";
import { renderCautions } from "./views/cautions.js";
import { renderChairSetup } from "./views/chair_setup.js";
import { cueWords } from "./views/cues.js";
import { renderHelp } from "./views/help.js";
import { renderLidar } from "./views/lidar.js";
import { renderNotices } from "./views/notices.js";
import { newEvents, renderSafety } from "./views/safety.js";
import { keepScreenOn } from "./views/screen_on.js";
import { isSpeaking, renderSound } from "./views/sound.js";
import { renderStage } from "./views/stage.js";

const STEPS = { connect, check, calibrate, result, play };
const LOST = "The console does not answer. Is it still running, and within reach?";

let state = {};
let current = null;

function complain(text) {
  if (showProblem(text) && text) return;
  show("problem", Boolean(text));
  setText("problem-text", text ? sentence(text) : "");
}

// Why a step cannot be opened yet.
function obstacle(step) {
  const { service, watchesOnly } = state.setup;
  if (watchesOnly) return step === "play" ? null : "This link can only watch and STOP.";
  if (step === "connect") return service ? "This device connects to its board by itself." : null;
  if (step === "result" || (service && step === "play")) return null;
  if (!state.board) return service ? "The board is not connected yet: switch it on." : "Connect a board first.";
  if (step !== "check" && state.job) return "Wait for the work under Result to finish.";
  return step === "play" && !state.model ? "Calibrate first, or choose a saved model under Result." : null;
}

// `record` is how the step enters the browser's history. The new address holds no token.
function go(step, record = "pushState") {
  if (step === current) return;
  STEPS[current]?.leave?.(state);
  current = step;
  for (const name of Object.keys(STEPS)) show(name, name === step);
  history[record](null, "", `/#${step}`);
  STEPS[step].enter?.(state);
  render();
  scrollTo(0, 0);
  byId(step).querySelector("h1").focus({ preventScroll: true });
}

function sourceBadge({ choice, simulated, trouble }) {
  if (!choice) return element("span", { class: "badge unknown" }, "Not connected");
  if (trouble) return element("span", { class: "badge bad" }, icon("warning"), "No signal");
  const title = state.replay ? "Replay" : state.setup.boards.find(({ name }) => name === choice)?.title;
  return element("span", { class: "badge" }, icon(simulated ? "person" : "board"), title);
}

function renderReplay({ replay }) {
  const cue = replay?.cue ? `Cue in the recording: ${cueWords(replay.cue)}.` : "No cue just now.";
  const text = replay?.secondsLeft ? `${cue} ${replay.secondsLeft} s left.` : "The recording has ended.";
  for (const note of document.querySelectorAll(".replay-note")) {
    note.hidden = !replay;
    if (replay && note.textContent !== text) note.textContent = text;
  }
}

function renderHeader({ setup, board, person, people }) {
  const { choice, simulated, trouble } = board ?? {};
  redraw("source", { choice, simulated, trouble }, (facts) => [sourceBadge(facts)]);
  show("who", people.length > 0 && !setup.service);
  setText("who", person || "Guest");
  document.body.classList.toggle("service", setup.service);
  document.body.classList.toggle("watching", setup.watchesOnly);
  setText("calibrate-name", setup.service ? "Refresh" : "Calibrate");
  setText("play-name", setup.service ? "Ride" : "Play");
}

function render() {
  for (const button of document.querySelectorAll("nav button")) {
    button.ariaCurrent = button.dataset.go === current ? "step" : null;
    button.ariaDisabled = String(Boolean(obstacle(button.dataset.go)));
  }
  renderHeader(state);
  renderReplay(state);
  renderChairSetup(state, current === "check");
  const events = newEvents(state.play);
  const live = Boolean(state.play || state.chairSetup?.running);
  renderSafety(state, current, live);
  STEPS[current].render(state, events);
  keepScreenOn(Boolean(state.take || state.chairSetup?.running) || (live && (current === "play" || state.play.state === "armed")));
  renderSound(state);
  renderHelp(state);
  renderNotices(state);
  renderCautions(state, current);
  renderLidar(state, current); // last, since the notices take their room from its picture
}

function firstStep() {
  const asked = location.hash.slice(1);
  if (Object.hasOwn(STEPS, asked) && !obstacle(asked)) return asked;
  if (state.play || state.setup.service || state.setup.watchesOnly) return "play";
  return state.board ? "check" : "connect";
}

function onFrame({ problem, traces, ...changes }) {
  const before = state;
  state = { ...state, ...changes, lost: false };
  const shownUnderResult = problem === state.lastRecording?.failure;
  if (changes.setup || (problem && !shownUnderResult)) complain(problem);
  if (problem) dispatchEvent(new Event("mupilot-problem"));
  renderStage(state);
  if (!current) go(firstStep(), "replaceState");
  else if (!state.board && obstacle(current)) go(firstStep(), "replaceState");
  else if (before.take && !state.take) go("result");
  else if (current === "connect" && state.board && state.board.opening !== before.board?.opening) go("check");
  else render();
  if (traces && current === "check") check.addTraces(traces, state.board);
}

function onLost() {
  state = { ...state, lost: true, prompt: null, quality: null, take: null, play: null, job: null, busy: false };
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

// Back and Forward move between the steps. During a recording, Back pauses it.
addEventListener("popstate", () => {
  const asked = location.hash.slice(1);
  if (!current) return;
  if (state.take) {
    send("pause");
    history.pushState(null, "", `/#${current}`);
  } else if (Object.hasOwn(STEPS, asked) && !obstacle(asked)) go(asked, "replaceState");
  else history.replaceState(null, "", `/#${current}`);
});

// A dongle may have been plugged in meanwhile, or a file copied to the folder.
addEventListener("focus", () => ["connect", "result"].includes(current) && !state.busy && send("look_around"));
open({
  onFrame,
  onLost,
  wants: () => ({
    traces: current === "check",
    scan: !byId("lidar").hidden,
    prompts: current === "play" && !document.querySelector("dialog[open]"), // a dialog covers them
    speaking: isSpeaking(),
  }),
  isPaced: () => Boolean(state.play), // the console then sends each frame between two hops
});
