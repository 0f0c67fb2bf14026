// The rider's panel: the open question, its answer, or the sleep screen. Every part has a box of
// fixed size, so nothing moves while a question lasts.

import { byId, capitalised, element, icon, meter, redraw, sentence } from "../dom.js";
import { send } from "../link.js";
import { cuePicture, cueWords } from "./cues.js";
import { fitWords } from "./fit.js";
import { arrange, markOf } from "./places.js";

const HOW_IT_WORKS = [
  "Press Arm, and a question appears.",
  "At Read, find the option that you want, and see which movement it shows.",
  "At Now, imagine that movement, or rest if it says so.",
  "The movements change each time. To give no answer, rest throughout.",
];
const panel = byId("prompt");

function fitPanel() {
  for (const part of ["h2", ".name", ".answer", ".reason"]) fitWords([...panel.querySelectorAll(part)]);
}

new ResizeObserver(fitPanel).observe(panel);

function draw(facts, build) {
  if (redraw("prompt", facts, build)) fitPanel();
}

// The simulated person wants whichever option is pressed.
const wishButton = (option, words) => element("button", { click: () => send("want", { option }), value: option }, words);

const evidenceBar = (label) => meter(0, { role: "meter", "aria-label": label, "aria-valuemax": 1, "aria-valuenow": 0 });

function tile(option, area, mark, pressable) {
  const words = element("strong", { "data-mark": mark?.letter }, option);
  const node = element("li", { class: "option" },
    element("div", { class: "inside" },
      element("div", { class: "name" }, pressable ? wishButton(option, words) : words),
      element("div", { class: "movement" }),
      evidenceBar(`Evidence for ${option}`)));
  node.style.gridArea = area;
  if (mark) node.style.setProperty("--mark", mark.colour);
  return node;
}

const phaseBand = () => element("p", { class: "phase" }, element("span", { id: "phase-words" }), element("span", { class: "count", role: "timer" }));

function question(facts) {
  const { text, options, places, pressable } = facts;
  const { layout, areas } = arrange(facts);
  const mark = (option) => (facts.question === "way" && option !== "menu" ? markOf(places[option]) : null);
  return [
    element("h2", {}, capitalised(text)),
    phaseBand(),
    element("ul", { class: `options ${layout}` }, ...options.map((option, order) => tile(option, areas[order], mark(option), pressable))),
  ];
}

function sleeping({ braked, pressable }) {
  return [element("div", { class: "sleep" },
    element("h2", {}, icon("moon"), "Asleep"),
    element("p", {}, braked ? "You stopped it with your jaw. To go on, follow the cue." : "To wake it, follow the cue."),
    element("div", { class: "cue" }, element("div", { class: "movement" }), phaseBand(), evidenceBar("How near to waking")),
    pressable && wishButton("wake", "Let the simulated person wake it"))];
}

function result({ text, option, reason }) {
  return [
    element("h2", {}, capitalised(text)),
    element("div", { class: "outcome" },
      element("strong", { class: "answer" }, option === null ? "No answer" : capitalised(option)),
      option === null && element("p", { class: "reason" }, sentence(reason))),
  ];
}

const waiting = ({ lines }) => [element("div", { class: "waiting" }, ...lines.map((line) => element("p", {}, line)))];

function showMovement(node, label) {
  if (node.dataset.label === label) return;
  node.dataset.label = label;
  node.replaceChildren(cuePicture(label), element("span", {}, cueWords(label)));
}

function showEvidence(bar, belief, needed) {
  bar.style.setProperty("--share", belief);
  bar.style.setProperty("--needed", needed);
  bar.ariaValueNow = belief;
}

// [icon, word, what to do]. Some options call for rest, so the cue never tells everyone to imagine.
function phaseWords({ phase, waking, imagine }) {
  if (!waking) return phase === "read" ? ["eye", "Read", "Find your option"] : ["play", "Now", "Do as it shows"];
  if (phase === "read") return ["eye", "Read"];
  return imagine.wake === "rest" ? ["rest", "Rest"] : ["play", "Now"];
}

// A voice can make a pause run over, and the count then rests at its end.
function showPhase(prompt, now) {
  redraw("phase-words", phaseWords(prompt), ([sign, word, line]) => [icon(sign), element("strong", {}, word), line && ` ${line}`]);
  const left = Math.max(0, Math.min(prompt.seconds, prompt.time + prompt.seconds - now));
  const count = panel.querySelector(".count");
  const words = `${Math.ceil(left)} s`;
  if (count.textContent !== words) count.textContent = words;
  count.parentElement.style.setProperty("--left", (left / prompt.seconds).toFixed(2));
}

function renderQuestion({ prompt, play, pressable }) {
  const { text, options, places } = prompt;
  draw({ question: prompt.question, text, options, places, pressable }, question);
  panel.querySelectorAll(".option").forEach((node, order) => {
    showMovement(node.querySelector(".movement"), prompt.imagine[options[order]]);
    showEvidence(node.querySelector(".meter"), prompt.belief[options[order]], prompt.needed);
  });
  showPhase(prompt, play.time);
}

function renderSleep({ prompt, play, pressable }) {
  draw({ braked: play.state === "stopped", pressable }, sleeping);
  panel.querySelector(".cue").style.visibility = prompt ? "visible" : "hidden";
  if (!prompt) return;
  showMovement(panel.querySelector(".movement"), prompt.imagine.wake);
  showEvidence(panel.querySelector(".meter"), prompt.belief.wake, prompt.needed);
  showPhase(prompt, play.time);
}

let outdatedAnswer = null; // the time of an answer that a sleep has followed

export function renderPrompt({ prompt, answer, day, play, board, setup }) {
  const pressable = board.simulated && !setup.watchesOnly;
  const armed = play.state === "armed";
  panel.className = prompt?.phase ?? "";
  if (prompt?.waking) outdatedAnswer = answer?.time;
  const isNews = answer && answer.time !== outdatedAnswer && (armed || answer.option !== null);
  if (prompt && !prompt.waking) renderQuestion({ prompt, play, pressable });
  else if (prompt || day?.asleep) renderSleep({ prompt, play, pressable });
  else if (isNews) draw(answer, result);
  else draw({ lines: armed || play.resumable ? ["One moment…"] : HOW_IT_WORKS }, waiting);
  for (const button of panel.querySelectorAll("button")) button.ariaPressed = String(button.value === play.wanted);
}

// What a finished run left on the screen must not pass for a live prompt.
export function clearPrompt() {
  panel.className = "";
  draw({ lines: ["No questions are being asked."] }, waiting);
}
