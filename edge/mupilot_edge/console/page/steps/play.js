// Step 5: the talk board, the games, and a run of the user's own. All of them live in the console.

import { byId, element, icon, redraw, show } from "../dom.js";
import * as dive from "../game/dive.js";
import * as flat from "../game/flat.js";
import * as park from "../game/park.js";
import { Puppet } from "../game/puppet.js";
import { Steering } from "../game/steering.js";
import * as talk from "../game/talk.js";
import { send } from "../link.js";
import { announce } from "../views/announce.js";
import { renderCockpit, resetCockpit, showCommand } from "../views/cockpit.js";
import { renderDay } from "../views/day.js";
import { clearPrompt, renderPrompt } from "../views/prompt.js";
import { soundIsOn } from "../views/sound.js";

const ACTIVITIES = {
  talk: { title: "Talk", sign: "talk", panel: "talk", view: talk },
  dive: { title: "Pearls", sign: "pearl", panel: "dive", view: dive },
  flat: { title: "Flat", sign: "home", panel: "scene", view: flat },
  park: { title: "Park", sign: "star", panel: "scene", view: park },
  run: { title: "My profile", sign: "board" },
};
const ARROWS = { ArrowLeft: "left", ArrowRight: "right", ArrowUp: "forward" };
const LAPTOP = matchMedia("(width > 60rem) and (height > 38rem)"); // as in styles/ride.css
const puppet = new Puppet();

let state = null; // null unless this step is open
let activity = null; // the one that was last shown
let loop = null; // what is kept of one live loop

const start = (name) => send("start_play", { activity: name, spoken: soundIsOn() });
const puppeteering = () => Boolean(loop) && state.board.simulated && !state.steering.prompted;

function tellPerson(way) {
  if (puppeteering()) puppet.add(loop.steering.plan(way, state.play.time, puppet.queue));
}

addEventListener("keydown", (event) => {
  if (!Object.hasOwn(ARROWS, event.key) || !puppeteering() || event.target.matches("input")) return;
  event.preventDefault();
  if (!(event.repeat && puppet.queue.length)) tellPerson(ARROWS[event.key]);
}, true);
byId("again").addEventListener("click", () => {
  send(activity === "flat" ? "next_trip" : "restart");
  byId("arm").focus();
});
addEventListener("mupilot-stop", () => puppeteering() && puppet.rest());
addEventListener("mupilot-start", () => state && !state.setup.service && start(activity));
for (const button of byId("pad").children) button.addEventListener("click", () => tellPerson(button.dataset.way));

function followCommand(event) {
  if (event.label) {
    showCommand(event, state.steering);
    puppet.heard(event.label);
  }
  if (event.kind === "command") loop.steering.note(event);
  if (event.kind === "stopped") loop.steering.forget();
}

function renderChoices({ setup }) {
  const button = (name) => element("button", { click: () => start(name), "aria-pressed": String(name === activity) },
    icon(ACTIVITIES[name].sign), ACTIVITIES[name].title);
  redraw("activities", [setup.activities, activity], () => (setup.service || setup.watchesOnly ? [] : setup.activities.map(button)));
}

// For prompts and for a real ride, the page fills the window and does not scroll.
// On a phone that hides the header, so there it lasts only while the rider is in charge.
function fitScreen({ play, steering, day, setup, replay }) {
  const forRider = Boolean(play) && (steering.prompted || (play.activity === "run" && !replay));
  const riding = forRider && (play.state === "armed" || Boolean(play.resumable));
  const { classList } = document.body;
  classList.toggle("fitted", riding || (forRider && LAPTOP.matches));
  classList.toggle("pictured", forRider && (play.activity !== "run" || Boolean(setup.chair)));
  classList.toggle("asleep", forRider && Boolean(day?.asleep));
  if (riding && scrollY) scrollTo(0, 0);
}

function renderLoop(events) {
  const { play, steering } = state;
  if (loop?.started !== play.started) {
    loop = { started: play.started, steering: new Steering(steering) };
    resetCockpit();
  }
  const { panel, view } = ACTIVITIES[play.activity];
  for (const id of ["talk", "dive", "scene"]) show(id, id === panel);
  show("asking", steering.prompted);
  show("cockpit", !steering.prompted);
  show("puppet", puppeteering());
  fitScreen(state);
  if (steering.prompted) {
    renderPrompt(state);
    announce(state);
  } else {
    renderCockpit(state);
    events.forEach(followCommand);
  }
  view?.render(state, loop.steering);
}

// A tab that finds something running joins it.
export function enter({ play, model, setup, replay }) {
  const usual = replay ? "park" : model?.suggested; // a replay cannot answer questions
  activity = play?.activity ?? activity ?? (setup.activities.includes("run") && !setup.chair ? "run" : usual);
  if (!play && !setup.service && !setup.watchesOnly) start(activity);
}

export function leave({ setup }) {
  if (!setup.service) {
    send("look_away");
    send("leave_play");
  }
  byId("editor").close();
  fitScreen({});
  state = loop = null;
}

export function render(latest, events) {
  state = latest;
  activity = state.play?.activity ?? activity;
  renderChoices(state);
  byId("arena").classList.toggle("ended", !state.play);
  if (state.play) renderLoop(events);
  else {
    loop = null;
    fitScreen(state);
    clearPrompt();
  }
  renderDay(state.play ? state : { setup: state.setup });
}
