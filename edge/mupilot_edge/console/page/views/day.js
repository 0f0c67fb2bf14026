// What a carer sees and does beside the prompts: the last answer, waking, and the pace.

import { byId, capitalised, element, redraw, show } from "../dom.js";
import { send } from "../link.js";
import { fitWords } from "./fit.js";

const PACES = new Map([[0.25, "Slowest"], [0.5, "Slower"], [0.75, "Slow"], [1, "Usual"], [1.5, "Quick"], [2, "Quickest"]]);

byId("take-back").addEventListener("click", () => send("take_back"));
byId("wake").addEventListener("click", () => send("wake"));
byId("pace").addEventListener("change", ({ target }) => send("set_pace", { pace: Number(target.value) }));
new ResizeObserver(() => fitWords([byId("last-answer")])).observe(byId("last-answer"));

function lastAnswer({ last, failed, hint }) {
  if (!last) return [hint];
  const words = element(last.taken_back ? "s" : "strong", {}, capitalised(last.words));
  if (last.taken_back) return [element("span", {}, "Taken back: ", words)];
  return [element("span", { class: failed && "failed" }, failed ? "Did not work: " : "Last answer: ", words)];
}

// A profile may set a pace that is not on the list.
function paceChoices(pace) {
  return [...new Set([...PACES.keys(), pace])].sort((one, other) => one - other).map((value) =>
    element("option", { value, selected: value === pace }, PACES.get(value) ?? `${value} times`));
}

export function renderDay({ day, play, prompt, board, setup }) {
  const { last, asleep, trouble, pace = 1 } = day ?? {};
  const mayAct = Boolean(day) && !setup.watchesOnly;
  const armed = play?.state === "armed";
  const hint = mayAct && board.simulated && prompt && !asleep && "Press the option that the simulated person should want.";
  show("take-back", mayAct && armed && last && !last.taken_back);
  show("wake", mayAct && armed && asleep);
  show("pace-field", mayAct);
  redraw("pace", pace, paceChoices);
  if (redraw("last-answer", { last, failed: Boolean(trouble), hint }, lastAnswer)) fitWords([byId("last-answer")]);
}
