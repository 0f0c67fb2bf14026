// A model's verdict, figures and advice, in plain words.

import { capitalised, element, figure, notice, percent } from "../dom.js";
import { cueWords } from "./cues.js";

const TONES = { unrated: "unknown", unusable: "unknown", "fit for games": "hopeful", "fit to drive": "good" };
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

// It leads with what the person can do now. The ratings, which motors go by, come second.
export function verdictCard({ headline, verdict, verdictName, meaning, prompted, promptedMeaning, refreshed }) {
  const mark = (step) => element("li", { "aria-current": step === verdictName && "true" }, capitalised(step));
  const rating = (title, name, line) => element("p", {}, `${title}: `, element("strong", {}, capitalised(name)), `. ${line}`);
  return element("div", { class: `card verdict ${prompted.startsWith("fit") ? "good" : TONES[verdict]}` },
    element("h2", {}, headline),
    element("div", { class: "stack" },
      rating("Questions", prompted, promptedMeaning),
      rating("Free commands", verdictName, meaning),
      refreshed && element("p", {}, "It has been re-centred for a new day. The figures are from its training.")),
    SCALE.includes(verdictName) && element("ol", { class: "scale" }, ...SCALE.map(mark)));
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
    ...(card.choices.length ? [
      element("h3", {}, card.choicesTitle),
      element("dl", { class: "scores" }, ...card.choices.map(tile)),
      element("h3", {}, "Single cues and free commands"),
    ] : []),
    element("p", { class: "quiet small" }, `${card.title} in brackets.`),
    element("dl", { class: "scores" }, ...card.figures.map(tile)),
    confusionTable(card),
  ];
}

export function pairsCard(pairs) {
  const words = ({ movements }) => capitalised(movements.map(cueWords).join(" and ").toLowerCase());
  const row = (pair) => element("tr", {}, element("td", {}, words(pair)), element("td", {}, percent(pair.accuracy)));
  return [
    element("h2", {}, `Your best pair: ${words(pairs[0]).toLowerCase()}`),
    element("p", { class: "quiet small" }, "The model uses this pair, in every game. These are the accuracies to expect of each."),
    element("table", {}, element("tbody", {}, ...pairs.map(row))),
  ];
}

export const adviceCard = ({ advice, warnings, notes }) => [
  element("h2", {}, "What to do next"),
  ...[...new Set([...warnings, ...notes])].map((text) =>
    notice("warning small", "warning", element("span", {}, ...withCode(text)))),
  element("ul", { class: "points" }, ...advice.map((text) => element("li", {}, ...withCode(text)))),
];
