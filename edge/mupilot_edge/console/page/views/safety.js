// Arm and STOP. Wherever their bar is shown, the space bar and Escape stop too.

import { byId, show } from "../dom.js";
import { send } from "../link.js";
import { renderGate } from "./gate.js";

let state = null; // null while the bar is hidden
let refusal = null;
let seen = { started: null, number: 0 };

function stop() {
  send("stop");
  dispatchEvent(new Event("mupilot-stop"));
}

function onKey(event) {
  if (!state || document.querySelector("dialog[open]")) return;
  if (event.key === " " || event.key === "Escape") {
    event.preventDefault(); // or the space bar would also press Arm, which has the focus
    if (event.type === "keydown") stop();
  } else if (event.key === "Enter" && event.repeat) {
    event.preventDefault(); // a key that is held down must not arm again after each fault
  }
}

addEventListener("keydown", onKey, true);
addEventListener("keyup", onKey, true);
byId("stop").addEventListener("pointerdown", stop); // a shaky press may never become a click
byId("stop").addEventListener("click", stop);
byId("arm").addEventListener("click", () => {
  refusal = null;
  if (state.play) scrollTo(0, 0); // the prompts and the game are at the top
  if (state.play) send("arm", { stops: state.stops }); // so that it cannot undo a stop that this page has not seen
  else dispatchEvent(new Event("mupilot-start"));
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

export function renderSafety(latest, visible) {
  state = visible ? latest : null;
  show("safety", visible);
  show("arm", !latest.setup.watchesOnly);
  document.body.classList.toggle("armed", latest.play?.state === "armed");
  if (visible) renderGate(latest, latest.play && refusal);
}
