// The question that is being asked: what to imagine for each option, and the evidence so far.

import { byId, capitalised, element, icon, meter, redraw, sentence, setText, show } from "../dom.js";
import { send } from "../link.js";
import { cueIcon, cueWords } from "./cues.js";
import { sayAnswer, sayPrompt } from "./sound.js";

// For the options whose ways are drawn on a map. They differ for colour-blind people too.
const COLOURS = ["#56b4e9", "#e69f00", "#cc79a7", "#009e73", "#d55e00", "#0072b2", "#f0e442", "#999"];
export const optionColour = (order) => COLOURS[order];

let heard = { prompt: null, answer: null };

// The simulated person wants whichever option is pressed.
function optionRow([option, label], pressable) {
  const name = element("strong", {}, option);
  const words = cueWords(label).replace(/ hand$/, "").toUpperCase();
  return element("div", { class: "option" },
    element("span", {}, "for ", pressable ? element("button", { click: () => send("want", { option }) }, name) : name),
    icon(cueIcon(label)),
    element("span", {}, label === "rest" ? "just " : "imagine ", element("strong", {}, words)),
    meter(0, { role: "meter", "aria-label": `Evidence for ${option}`, "aria-valuemax": 1 }));
}

function question({ text, phase, number, imagine, pressable }) {
  const now = phase === "imagine";
  return [
    element("h2", {}, capitalised(text)),
    ...imagine.map((pair) => optionRow(pair, pressable)),
    element("p", { class: "phase" }, icon(now ? "play" : "cross"), now ? "Imagine now" : `Get ready: prompt ${number}`),
  ];
}

function result({ text, option, prompts, reason }) {
  return [
    element("h2", {}, capitalised(text)),
    element("strong", { class: "answer" }, option === null ? "No answer" : capitalised(option)),
    element("p", {}, option === null ? sentence(reason) : `After ${prompts} ${prompts === 1 ? "prompt" : "prompts"}.`),
  ];
}

const waiting = ({ line }) => [icon("cross"), element("p", {}, line)];

const HOW_IT_WORKS = "Press Arm, and a question appears. Find the option that you want, and imagine its movement "
  + "while the arrows are bright. The prompt changes each time. To give no answer, rest throughout.";

function growEvidence({ options, belief, needed }, coloured) {
  byId("prompt").querySelectorAll(".meter").forEach((bar, row) => {
    bar.style.setProperty("--share", belief[options[row]]);
    bar.style.setProperty("--needed", needed);
    if (coloured) bar.parentElement.style.setProperty("--option", optionColour(row));
    bar.ariaValueNow = belief[options[row]];
  });
}

function announce(prompt, answer) {
  const now = { prompt: prompt?.time, answer: answer?.time };
  if (answer && heard.answer !== null && now.answer !== heard.answer) sayAnswer(answer);
  else if (prompt && now.prompt !== heard.prompt) sayPrompt(prompt);
  heard = now;
}

function renderWish({ prompt, play, board }) {
  show("wish-note", board.simulated && Boolean(prompt));
  setText("wish-note", ["flat", "dive"].includes(play.activity)
    ? "Press an option to choose for the simulated person."
    : "Press what the simulated person should want.");
  for (const button of byId("prompt").querySelectorAll("button")) button.ariaPressed = String(button.textContent === play.wanted);
}

export function renderPrompt(state) {
  const { prompt, answer, play } = state;
  const armed = play.state === "armed";
  byId("prompt").className = prompt?.phase ?? "";
  if (prompt) {
    const { text, phase, number, options } = prompt;
    const imagine = options.map((option) => [option, prompt.imagine[option]]);
    redraw("prompt", { text, phase, number, imagine, pressable: state.board.simulated }, question);
    growEvidence(prompt, play.activity === "flat");
  } else if (answer && (armed || answer.option !== null)) redraw("prompt", answer, result);
  else redraw("prompt", { line: armed ? "One moment…" : HOW_IT_WORKS }, waiting);
  announce(prompt, answer);
  renderWish(state);
}
