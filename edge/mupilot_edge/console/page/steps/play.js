// Step 5: the game. The chair moves only as far as the console's gate has let it.

import { byId, element, redraw, setText, show } from "../dom.js";
import { STARS } from "../game/course.js";
import { Lap } from "../game/lap.js";
import { Puppet } from "../game/puppet.js";
import { drawLap } from "../game/scene.js";
import { Steering } from "../game/steering.js";
import { send } from "../link.js";
import { renderCockpit, resetCockpit, showCommand, wayIcon } from "../views/cockpit.js";
import { renderGate } from "../views/gate.js";

const ARROWS = { ArrowLeft: "left", ArrowRight: "right", ArrowUp: "forward" };
const GOALS = { left: "to turn left", right: "to turn right", forward: "to go forward" };
const puppet = new Puppet();

let state = null; // null unless this step is open
let lap = new Lap();
let run = null; // what is kept of one live loop

function stop() {
  send("stop");
  puppet.rest();
}

function tellPerson(way) {
  if (run && state.board.simulated) puppet.add(run.steering.plan(way, state.play.time, puppet.queue));
}

function onKey(event) {
  if (!state) return;
  if (event.key === " " || event.key === "Escape") {
    event.preventDefault(); // or the space bar would also press Arm, which has the focus
    if (event.type === "keydown") stop();
  } else if (event.key === "Enter" && event.repeat) {
    event.preventDefault(); // a key that is held down must not arm again after each fault
  } else if (event.type === "keydown" && Object.hasOwn(ARROWS, event.key) && state.board.simulated) {
    event.preventDefault();
    if (!(event.repeat && puppet.queue.length)) tellPerson(ARROWS[event.key]);
  }
}

addEventListener("keydown", onKey, true);
addEventListener("keyup", onKey, true);
byId("stop").addEventListener("pointerdown", stop); // a shaky press may never become a click
byId("stop").addEventListener("click", stop);
byId("arm").addEventListener("click", () => {
  if (run) run.refusal = null;
  send(run ? "arm" : "start_play");
});
byId("again").addEventListener("click", () => {
  lap = new Lap();
  byId("arm").focus();
});
for (const button of byId("pad").children) button.addEventListener("click", () => tellPerson(button.dataset.way));

function takeEvent(event) {
  if (event.label) {
    showCommand(event, state.steering);
    puppet.heard(event.label);
  }
  if (event.kind === "command") {
    run.steering.note(event);
    if (!lap.finished) lap.commands += 1;
  }
  if (event.kind === "stopped") run.steering.forget();
  if (event.kind === "armed" || event.kind === "refused") run.refusal = event.text;
}

function follow({ started, odometer, events }) {
  if (run?.started !== started) {
    run = { started, odometer, seen: events.at(-1)?.number ?? 0, steering: new Steering(state.steering) };
    resetCockpit();
  }
  lap.move(odometer[0] - run.odometer[0], odometer[1] - run.odometer[1]);
  run.odometer = odometer;
  for (const event of events.filter(({ number }) => number > run.seen)) {
    run.seen = event.number;
    takeEvent(event);
  }
}

function hint({ way, labels, second }) {
  if (way === "rest") return [wayIcon(way), "Rest a moment, then turn"];
  if (!labels.length) return [];
  const thoughts = element("strong", {}, labels.join(", then "));
  return [wayIcon(way), element("span", {}, second ? "Now imagine " : "Imagine ", thoughts, ` ${GOALS[way]}`)];
}

function renderHint(play) {
  const wanted = play?.state === "armed" && !lap.finished;
  show("hint", wanted);
  if (!wanted) return;
  byId("hint").classList.toggle("moving", Boolean(play.action));
  if (play.action) return; // the advice would swing about while the chair turns
  redraw("hint", run.steering.advise(lap.offBy, play.time), hint);
}

function renderScore() {
  setText("score-text", `${STARS.length - lap.stars.length} of ${STARS.length} stars`);
  setText("finish-text", `You went round in ${lap.commands} commands.`);
  const justFinished = lap.finished && byId("finish").hidden;
  show("finish", lap.finished);
  if (justFinished) byId("again").focus();
}

export function enter() {
  send("start_play");
}

export function leave() {
  stop();
  send("end_play");
  state = run = null;
}

export function render(latest) {
  state = latest;
  if (state.play) {
    renderCockpit(state.steering, state.play);
    follow(state.play);
  } else run = null;
  renderGate(state, run?.refusal);
  renderHint(state.play);
  renderScore();
  show("puppet", state.board.simulated);
  drawLap(byId("game"), lap);
}
