// Step 3: a first calibration or the quickstart; and with a model, the day's refresh and practice.

import { byId, element, redraw, setText, show } from "../dom.js";
import { send } from "../link.js";

const MOVEMENT_NOTES = [
  "Tick at least one.",
  "One movement is told from rest. It suits someone whose two hands look alike.",
  "Any two work in every game. Unsure which suit you? Tick all four.",
  "Each movement needs its share of cues, so allow 12 minutes or more.",
];
let model = null;

const movements = () => new FormData(byId("calibrate-form")).getAll("movement");

byId("calibrate-form").addEventListener("submit", (event) => {
  event.preventDefault();
  const minutes = Number(byId("minutes").value);
  send("calibrate", { name: "", minutes, feet: false, movements: movements(), best_pair: byId("best-pair").checked });
});
byId("quickstart").addEventListener("click", () => send("quickstart", { name: "" }));
byId("refresh").addEventListener("click", () => send("refresh"));
byId("adapt").addEventListener("click", () => send("adapt", { name: "", model: model.name }));
for (const button of document.querySelectorAll(".practise")) button.addEventListener("click", () => send("practise"));

function lengths(usual) {
  return [[4, "a first look"], [usual, "recommended"], [12, "a surer rating"], [20, "the surest"]].map(
    ([value, note]) => element("option", { value, selected: value === usual }, `${value} minutes: ${note}`));
}

export function render(state) {
  const { setup, replay } = state;
  ({ model } = state);
  setText("calibrate-title", setup.service ? "Fit your model to today" : "Teach it your movements");
  redraw("minutes", setup.minutes, lengths);
  setText("movements-note", MOVEMENT_NOTES[Math.min(movements().length, MOVEMENT_NOTES.length - 1)]);
  show("best-pair-field", movements().length > 2);
  show("replay-warning", Boolean(replay));
  show("first-time", !setup.service);
  show("daily", Boolean(model));
  if (!model) return;
  setText("refresh-length", `${model.refreshMinutes} minutes`);
  setText("daily-model", `Your model: ${model.name}`);
}
