// The details behind a result: its figures, its ratings and the rest of the advice.

import { capitalised, element, figure, percent } from "../dom.js";
import { cueWords } from "./cues.js";

const PLAIN_WORDS = {
  Accuracy: "Movements told apart",
  Kappa: "0 is chance, 1 is perfect",
  Hits: "Cues that gave the right command",
  "Wrong commands": "Cues that gave another",
  "False commands": "Fired while you rested",
  "Time to command": "From the cue",
  Information: "How much you can say with it",
};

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
      element("h3", {}, "Single cues, and commands without prompts"),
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

// The two ratings that motors go by, and the tips that come after the next step.
export function adviceCard({ advice, nextStep, verdictName, meaning, prompted, promptedMeaning }) {
  const rating = (title, name, line) => element("p", {}, `${title}: `, element("strong", {}, name), `. ${line}`);
  const further = advice.filter((text) => text !== nextStep);
  return [
    element("h2", {}, "The two ratings"),
    rating("Questions", prompted, promptedMeaning),
    rating("Commands without prompts", verdictName, meaning),
    further.length > 0 && element("h2", {}, "More advice"),
    further.length > 0 && element("ul", { class: "points" }, ...further.map((text) => element("li", {}, text))),
  ];
}
