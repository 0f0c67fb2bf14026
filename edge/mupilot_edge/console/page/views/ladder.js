// The one result: what this person can do, where they stand, and the one next step.

import { capitalised, element, icon, notice, sentence } from "../dom.js";

const MAY_RIDE = ["guide a chair", "steer directly"];

// Text between backticks is a command.
const withCode = (text) => text.split("`").map((part, index) => (index % 2 ? element("code", {}, part) : part));

function rung({ level, reached, note }, standing) {
  const here = level === standing;
  const state = here ? "You are here" : reached ? "Yes" : "Not yet";
  return element("li", { class: reached && "reached", "aria-current": here && "true" },
    element("strong", {}, capitalised(level)),
    element("span", { class: "state" }, reached && icon("good"), state),
    element("span", { class: "note" }, sentence(note).replaceAll(" %", "\u00a0%")));
}

function nextStep({ nextStep: step, earlierStanding, mirrored }, fell) {
  if (!fell || mirrored) return step;
  const back = `Go back to the earlier model, with which you could ${earlierStanding}.`;
  return `This recording gave a worse result, which may only be a bad day. ${back} Then check the electrodes before you go on.`;
}

// `fell` is whether the newest recording lost a level that the model before it had.
export function resultCard(model, fell) {
  const { headline, ladder, standing, warnings, notes, refreshed, mirrored } = model;
  const tone = fell || mirrored ? "warning" : MAY_RIDE.includes(standing) ? "good" : "hopeful";
  return element("div", { class: `card verdict ${tone}` },
    element("h2", {}, headline),
    element("ol", { class: "ladder" }, ...ladder.map((each) => rung(each, standing))),
    refreshed && element("p", { class: "small" }, "It has been re-centred for a new day. The figures are from its training."),
    ...[...new Set([...warnings, ...notes])].map((text) =>
      notice("warning small", "warning", element("span", {}, ...withCode(sentence(text))))),
    element("p", { id: "next-step" }, element("strong", {}, "Next step. "), nextStep(model, fell)));
}
