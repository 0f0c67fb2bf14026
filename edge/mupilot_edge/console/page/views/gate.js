// The bar that is always in view during play: arm state, fault reason, latency, and STOP.

import { byId, element, icon, redraw, sentence, setText } from "../dom.js";

const LATENCY_EVERY_MS = 500; // any faster and it cannot be read
let latencyShownAt = 0;

// [tone, icon, state, why]
function describe(play, busy) {
  if (!play) return ["unknown", "pause", busy ? "Starting…" : "Not running", "Nothing can move."];
  const { state, fault, waiting, arming } = play;
  if (state === "armed") {
    return ["good", "play", "Armed", waiting ? `Holding commands back: ${waiting}.` : "Your commands move the chair."];
  }
  if (arming) return ["warning", "clock", "Arming…", sentence(waiting ?? "one moment")];
  if (state === "stopped") return ["bad", "stop", "Stopped", `${sentence(fault)} Arm again to go on.`];
  return ["unknown", "pause", "Disarmed", "Practise with the bars, then arm to move the chair."];
}

export function renderGate({ play, busy }, refusal) {
  const [tone, sign, state, why] = describe(play, busy);
  byId("safety").className = tone;
  redraw("gate", [sign, state, refusal ? `Could not arm: ${refusal}.` : why], ([, , line]) =>
    [icon(sign), element("strong", {}, state), element("span", {}, line)]);
  setText("arm", play || busy ? "Arm" : "Start");
  byId("arm").ariaDisabled = String(play ? play.state === "armed" : busy);
  if (performance.now() - latencyShownAt > LATENCY_EVERY_MS) {
    latencyShownAt = performance.now();
    setText("latency-value", play?.latencyMs ? `${play.latencyMs.toFixed(2)} ms` : "–");
  }
}
