// Step 3: choose between a calibration, the quickstart and refreshing a model.

import { byId, element, redraw, show } from "../dom.js";
import { send } from "../link.js";

byId("calibrate-form").addEventListener("submit", (event) => {
  event.preventDefault();
  send("calibrate", { name: "", minutes: Number(byId("minutes").value), feet: byId("feet").checked });
});
byId("quickstart").addEventListener("click", () => send("quickstart", { name: "" }));
byId("adapt").addEventListener("click", () => send("adapt", { name: "", model: byId("earlier").value }));

function lengths(usual) {
  return [[4, "a first look"], [usual, "recommended"], [12, "a surer rating"], [20, "the surest"]].map(
    ([value, note]) => element("option", { value, selected: value === usual }, `${value} minutes: ${note}`));
}

export function render({ setup, models }) {
  redraw("minutes", setup.minutes, lengths);
  redraw("earlier", models, () => models.map((value) => element("option", { value }, value)));
  show("earlier-field", models.length > 0);
  show("adapt", models.length > 0);
  show("no-earlier", models.length === 0);
}
