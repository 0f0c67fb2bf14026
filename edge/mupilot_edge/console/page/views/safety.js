// Arm and STOP. Wherever their bar is shown, the space bar and Escape stop too.

import { byId, show } from "../dom.js";
import { send } from "../link.js";
import { renderGate } from "./gate.js";

let state = null; // null while the bar is hidden
let refusal = null;
let armingKeyIsDown = false; // a switch is often held for long, and its repeats must not undo the arming
let seen = { started: null, number: 0 };

function stop() {
  send("stop");
  dispatchEvent(new Event("mupilot-stop"));
}

// A rider's switch may send only Space. It may arm where no motor can start, and it always stops.
function spaceArms({ target, repeat }) {
  const { play, steering, setup, chairSetup } = state;
  if (target !== byId("arm") || repeat || chairSetup?.running) return false;
  if (!play) return !setup.service;
  return steering.motors.length === 0 && play.state !== "armed" && !play.arming && !play.resumable;
}

// The talk editor covers the bar, and has a STOP of its own. There Escape must still close it, and
// a space must still be typed.
function onEditorKey({ type, key, target }) {
  if (type === "keydown" && (key === "Escape" || (key === " " && !target.matches("input")))) stop();
}

function onKey(event) {
  if (!state || byId("stage").open) return;
  if (byId("editor").open) onEditorKey(event);
  else if (event.key === " " || event.key === "Escape") {
    // Or the space bar would also press whichever button has the focus. A typed name keeps its spaces.
    if (!event.target.matches("input:not([type])")) event.preventDefault();
    if (event.type !== "keydown") return;
    if (event.key === " " && spaceArms(event)) {
      armingKeyIsDown = true;
      byId("arm").click();
    } else if (!(event.repeat && armingKeyIsDown)) stop();
  } else if (event.key === "Enter" && event.repeat) {
    event.preventDefault(); // a key that is held down must not arm again after each fault
  }
}

addEventListener("keyup", () => { armingKeyIsDown = false; }, true);
addEventListener("keydown", onKey, true);
addEventListener("keyup", onKey, true);
for (const button of [byId("stop"), byId("editor-stop")]) {
  button.addEventListener("pointerdown", stop); // a shaky press may never become a click
  button.addEventListener("click", stop);
}
byId("arm").addEventListener("click", () => {
  refusal = null;
  if (state.play) scrollTo(0, 0); // the prompts and the game are at the top
  if (state.play) send("arm", { stops: state.stops }); // so that it cannot undo a stop that this page has not seen
  else dispatchEvent(new Event("mupilot-start"));
  if (state.steering?.motors.length) byId("stop").focus(); // or a stray Enter would arm again after a stop
});

// The events of the live loop that this tab has not seen yet.
export function newEvents(play) {
  if (!play) return [];
  if (seen.started !== play.started) {
    seen = { started: play.started, number: play.events.at(-1)?.number ?? 0 };
    refusal = null;
  }
  const events = play.events.filter(({ number }) => number > seen.number);
  for (const { number, kind, text } of events) {
    seen.number = number;
    if (kind === "armed" || kind === "refused") refusal = kind === "refused" ? text : null;
  }
  return events;
}

// `live` is whether anything runs. Every step of every tab then has STOP.
export function renderSafety(latest, step, live) {
  const { setup, steering, lost } = latest;
  const visible = live || step === "play" || setup.service || (lost && state !== null);
  state = visible ? latest : null;
  show("safety", visible);
  show("arm", !setup.watchesOnly);
  show("tools", step === "play" && steering?.prompted);
  show("latency", step === "play" && steering && !steering.prompted && !setup.service);
  document.body.classList.toggle("armed", latest.play?.state === "armed");
  if (visible) renderGate(latest, latest.play && refusal);
}
