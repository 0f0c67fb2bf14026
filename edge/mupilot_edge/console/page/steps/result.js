// Step 4: the verdict, the scorecard, what to do next, and the files.

import { byId, capitalised, element, fileAddress, icon, redraw, setText, show } from "../dom.js";
import { send } from "../link.js";
import { adviceCard, scorecard, verdictCard } from "../views/scorecard.js";

const EXPORTING = "exporting";
let awaitedExport = null;

byId("cancel").addEventListener("click", () => send("cancel"));
byId("train-form").addEventListener("submit", (event) => {
  event.preventDefault();
  send("train", { recordings: new FormData(event.target).getAll("recording") });
  scrollTo(0, 0);
});
for (const button of document.querySelectorAll("[data-export]")) {
  button.addEventListener("click", () => {
    awaitedExport = button.dataset.export;
    send("export", { kind: awaitedExport });
  });
}

const downloadLink = (name, text) =>
  element("a", { class: `button ${text ? "primary" : ""}`, href: fileAddress(name), download: name, "aria-label": !text && `Download ${name}` },
    icon("download"), text);

function recordingRow(name, canTrain) {
  const tick = canTrain && element("input", { type: "checkbox", name: "recording", value: name });
  return element("li", {}, element("label", { class: "tick" }, tick, name), downloadLink(name));
}

function modelRow(name) {
  const click = () => {
    send("choose_model", { model: name });
    scrollTo(0, 0);
  };
  return element("li", {}, element("span", {}, name), element("button", { click, "aria-label": `Use ${name}` }, "Use"));
}

// A device cannot train, so it hands the recording over to a laptop.
function handover({ name, purpose }) {
  const command = { calibration: "train", quickstart: "quickstart", refresh: "adapt OLD.mupilot" }[purpose];
  const line = (words, code) => element("li", {}, `${words} `, element("code", {}, code));
  return [
    element("h2", {}, "Your recording is saved"),
    element("p", { class: "quiet" }, "This device does not train models. Take the recording to a laptop:"),
    element("div", { class: "row" }, downloadLink(name, "Download the recording")),
    element("ul", { class: "points" },
      line("Make the model:", `mupilot ${command} ${name} -o me.mupilot`),
      line("Send it back:", "mupilot flash me.mupilot USER@HOST")),
  ];
}

function renderModel(model, { setup, job }) {
  const unusable = model.verdict === "unusable";
  show("try-again", unusable);
  setText("to-play", unusable ? "Play anyway" : "Next: play");
  byId("to-play").classList.toggle("primary", !unusable);
  redraw("verdict", model, () => [verdictCard(model)]);
  redraw("scorecard", model, scorecard);
  redraw("advice", model, adviceCard);
  redraw("saved-as", model.path, (path) => ["Saved as ", element("code", {}, path)]);
  byId("download-model").href = fileAddress(model.name);
  show("download-model", model.inFolder);
  for (const button of document.querySelectorAll("[data-export]")) button.hidden = !setup.canTrain;
  setText("exporting", job === EXPORTING ? "Exporting, and checking the export against the model…" : "");
  if (model.exports[awaitedExport]) {
    downloadLink(model.exports[awaitedExport]).click();
    awaitedExport = null;
  }
}

export function enter() {
  awaitedExport = null;
}

export function render(state) {
  const { setup, model, job, busy, lastRecording, recordings, models } = state;
  const working = job ? job !== EXPORTING : busy && !model;
  const handsOver = !setup.canTrain && Boolean(lastRecording);
  show("working", working);
  setText("working-title", working ? `${capitalised(job ?? "one moment")}…` : "");
  show("handover", handsOver);
  if (handsOver) redraw("handover", lastRecording, handover);
  show("no-model", !working && !model && !handsOver);
  show("model", !working && Boolean(model));
  show("next", !working && Boolean(model));
  if (model) renderModel(model, state);
  show("files", recordings.length + models.length > 0);
  show("train", setup.canTrain);
  redraw("recordings", recordings, () => recordings.map((name) => recordingRow(name, setup.canTrain)));
  redraw("models", models, () => models.map(modelRow));
}
