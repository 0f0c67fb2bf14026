// The current person's recordings and models, and what can be done with the ticked ones.

import { byId, element, fileAddress, icon, redraw, show } from "../dom.js";
import { send } from "../link.js";

const ticked = (...kinds) => kinds.flatMap((kind) => new FormData(byId("files-form")).getAll(kind));

byId("files-form").addEventListener("submit", (event) => {
  event.preventDefault();
  send("train", { recordings: ticked("recording"), best_pair: ticked("best-pair").length > 0 });
  scrollTo(0, 0);
});
byId("discard").addEventListener("click", () => send("discard", { names: ticked("recording", "model") }));
byId("move-to").addEventListener("change", ({ target }) => {
  send("move", { names: ticked("recording", "model"), person: target.value });
  target.selectedIndex = 0;
});

export const downloadLink = (name, text) =>
  element("a", { class: `button ${text ? "primary" : ""}`, href: fileAddress(name), download: name, "aria-label": !text && `Download ${name}` },
    icon("download"), text);

const row = (kind, name, button) =>
  element("li", {},
    element("label", { class: "tick" }, element("input", { type: "checkbox", name: kind, value: name }), name), button);

function modelRow(name) {
  const click = () => {
    send("choose_model", { model: name });
    scrollTo(0, 0);
  };
  return row("model", name, element("button", { type: "button", click, "aria-label": `Use ${name}` }, "Use"));
}

export function renderFiles({ setup, recordings, models, people, person }) {
  const others = ["", ...people].filter((name) => name !== person);
  show("files", recordings.length + models.length > 0);
  show("train", setup.canTrain);
  show("files-best-pair", setup.canTrain);
  show("move-to", others.length > 0);
  redraw("move-to", others, () => [
    element("option", { disabled: true, selected: true }, "Give the ticked files to…"),
    ...others.map((value) => element("option", { value }, value || "Guest")),
  ]);
  redraw("recordings", recordings, () => recordings.map((name) => row("recording", name, downloadLink(name))));
  redraw("models", models, () => models.map(modelRow));
}
