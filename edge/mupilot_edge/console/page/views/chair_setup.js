// The card in which the empty chair measures itself. It builds all that is inside #chair-setup.

import { byId, element, notice, redraw, sentence, capitalised, show } from "../dom.js";
import { send } from "../link.js";

function start(stops) {
  const empty = element("input", { type: "checkbox" });
  const button = element("button", {
    class: "primary",
    disabled: true,
    click: () => send("start_chair_setup", { stops }), // so that it cannot undo a stop that this page has not seen
  }, "Start measuring");
  empty.addEventListener("change", () => { button.disabled = !empty.checked; });
  return [
    element("label", { class: "tick" }, empty, "The chair is empty, and the floor is clear"),
    element("div", { class: "row" }, button),
  ];
}

function idle({ preparation, measured, found, failure, stops }) {
  return [
    failure && notice("bad", "warning", sentence(failure)),
    found.length > 0 && notice("good", "star", "The chair is measured, and drives with these figures from now on.", ...found),
    found.length === 0 && element("p", { class: "quiet" },
      measured ? "Measure it again after any change to its motors, wiring or lidar." : "This chair has not been measured, so it may not move on a carpet."),
    ...preparation.map((line) => element("p", {}, line)),
    ...start(stops),
  ];
}

function running({ doing, question }) {
  if (!question) return [element("p", {}, element("strong", {}, `${doing}…`)), element("p", { class: "quiet" }, "Keep this page open. STOP ends it, and nothing is changed.")];
  const buttons = question.options.map((option) =>
    element("button", { click: () => send("answer_chair_setup", { option }) }, capitalised(option)));
  return [element("p", {}, element("strong", {}, question.text)), element("div", { class: "row" }, ...buttons)];
}

// It needs no cap, so it also shows while there is no board, when its own step cannot be opened.
export function renderChairSetup({ chairSetup, lost, setup, board }, wanted) {
  show("chair-setup", Boolean(chairSetup) && !lost && !setup.watchesOnly && (wanted || !board || chairSetup.running));
  if (!chairSetup) return;
  if (chairSetup.running) byId("chair-setup").open = true;
  redraw("chair-setup-body", chairSetup, chairSetup.running ? running : idle);
}
