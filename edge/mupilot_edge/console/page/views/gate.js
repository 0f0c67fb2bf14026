// The words on the bar that holds STOP: whether it is armed, and why not.

import { byId, element, icon, redraw, sentence, setText } from "../dom.js";
import { fitWords } from "./fit.js";

const LATENCY_EVERY_MS = 500; // any faster and it cannot be read
const OUT_OF_REACH = "STOP cannot get through. A run armed from this page has stopped; one armed elsewhere may still be moving.";
let latencyShownAt = 0;

new ResizeObserver(() => requestAnimationFrame(() => fitWords([byId("gate")]))).observe(byId("safety"));

// [tone, icon, state, why]
function describe({ lost, play, busy, steering, playEnded, setup, game, chairSetup, day }) {
  if (lost) return ["bad", "warning", "No connection", OUT_OF_REACH];
  if (chairSetup?.running) return ["warning", "play", "Measuring the chair", "It moves by itself. STOP ends that."];
  if (!play && busy && !(setup.service && playEnded)) return ["unknown", "pause", "Starting…", "Nothing can move."];
  if (!play) return ["unknown", "pause", "Not running", playEnded ? sentence(playEnded) : "Nothing can move."];
  if (game?.arrived) return ["good", "star", "Arrived", "The trip is over."];
  const { state, fault, waiting, arming } = play;
  if (state === "armed") {
    if (waiting) return ["warning", "pause", "Armed, but holding", sentence(waiting)];
    if (day?.asleep) return ["good", "moon", "Armed", "Asleep: nothing moves."];
    if (play.limited) return ["good", "play", "Armed", "Something is close, so the range guard slows the chair."];
    if (steering.motors.length) return ["good", "play", "Armed", "The motors are live."];
    if (steering.prompted) return ["good", "play", "Armed", "Your answers count."];
    return ["good", "play", "Armed", play.activity === "run" ? "Your commands count." : "Your commands move the chair."];
  }
  if (arming) return ["warning", "clock", "Arming…", sentence(waiting ?? "one moment")];
  if (play.resumable && day?.asleep) return ["warning", "moon", "Stopped", "The rider's brake stopped it. Waking it, or Arm, goes on."];
  if (play.resumable) return ["warning", "clock", "Stopped", `It goes on by itself when the signal is back. ${sentence(fault)}`];
  if (state === "stopped") return ["bad", "stop", "Stopped", `${sentence(fault)} Arm again to go on.`];
  const next = steering.prompted ? "Arm to start the questions." : "Practise with the bars, then arm to move the chair.";
  return ["unknown", "pause", "Disarmed", waiting?.includes(":") ? sentence(waiting) : next];
}

export function renderGate(everything, refusal) {
  const { play, busy, setup } = everything;
  const [tone, sign, state, why] = describe(everything);
  byId("safety").className = tone;
  const changed = redraw("gate", [sign, state, refusal ? `Could not arm: ${refusal}.` : why], ([, , line]) =>
    [icon(sign), element("strong", {}, state), element("span", {}, line)]);
  if (changed) fitWords([byId("gate")]);
  setText("arm", play || busy || setup.service ? "Arm" : "Start");
  byId("arm").ariaDisabled = String(play ? play.state === "armed" : busy || setup.service);
  if (!play || performance.now() - latencyShownAt > LATENCY_EVERY_MS) {
    latencyShownAt = performance.now();
    setText("latency-value", play?.latencyMs ? `${play.latencyMs.toFixed(2)} ms` : "–");
  }
}
