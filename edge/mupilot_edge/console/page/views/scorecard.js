// A model's verdict, figures and advice, in plain words.

import { capitalised, element, figure, icon, notice } from "../dom.js";

// [tone, icon, what it means for the person]
const VERDICTS = {
  unrated: ["unknown", "unknown", "Try it in the game."],
  unusable: ["bad", "railed", "That is common on a first try, and says nothing bad about you."],
  "fit for games": ["hopeful", "star", "Go and play."],
  "fit to drive": ["good", "good", "Start with the game."],
};
const SCALE = ["unusable", "fit for games", "fit to drive"];
const PLAIN_WORDS = {
  Accuracy: "Movements told apart",
  Kappa: "0 is chance, 1 is perfect",
  Hits: "Cues that gave the right command",
  "Wrong commands": "Cues that gave another",
  "False commands": "Fired while you rested",
  "Time to command": "From the cue",
  Information: "How much you can say with it",
};

// Text between backticks is a command.
const withCode = (text) => text.split("`").map((part, index) => (index % 2 ? element("code", {}, part) : part));

export function verdictCard({ verdict, meaning, refreshed }) {
  const [tone, sign, next] = VERDICTS[verdict];
  const mark = (step) => element("li", { "aria-current": step === verdict && "true" }, capitalised(step));
  return element("div", { class: `card verdict ${tone}` },
    element("div", { class: "stack" },
      element("h2", { class: "titled" }, icon(sign), capitalised(verdict)),
      element("p", {}, `${meaning} ${next}`),
      refreshed && element("p", {}, "It has been refreshed for a new day. The figures are from its training.")),
    SCALE.includes(verdict) && element("ol", { class: "scale" }, ...SCALE.map(mark)));
}

function confusionTable({ movements, confusion }) {
  const heading = (text, scope) => element("th", { scope }, text);
  const row = (counts, cued) => element("tr", {},
    heading(capitalised(movements[cued]), "row"),
    ...counts.map((count, decoded) => element("td", {}, cued === decoded ? element("strong", {}, count) : count)));
  return element("table", {},
    element("thead", {}, element("tr", {}, heading("Asked for", "col"), ...movements.map((name) => heading(`Read as ${name}`, "col")))),
    element("tbody", {}, ...confusion.map(row)));
}

export function scorecard({ scorecard: card }) {
  const title = element("h2", {}, "Scorecard");
  if (!card) return [title, element("p", { class: "quiet" }, "There is none: scoring needs cues. Calibrate to get one.")];
  const tile = ({ name, value, note }) => {
    const node = figure(name, value, note);
    if (PLAIN_WORDS[name]) node.firstChild.append(element("span", {}, PLAIN_WORDS[name]));
    return node;
  };
  return [
    title,
    element("p", { class: "quiet small" }, `${card.title} in brackets.`),
    element("dl", { class: "scores" }, ...card.figures.map(tile)),
    confusionTable(card),
  ];
}

export const adviceCard = ({ advice, warnings, notes }) => [
  element("h2", {}, "What to do next"),
  ...[...new Set([...warnings, ...notes])].map((text) =>
    notice("warning small", "warning", element("span", {}, ...withCode(text)))),
  element("ul", { class: "points" }, ...advice.map((text) => element("li", {}, ...withCode(text)))),
];
