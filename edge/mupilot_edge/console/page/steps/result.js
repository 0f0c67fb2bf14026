// Step 4: where the person stands, the one next step, the details on request, and the files.

import { byId, capitalised, element, fileAddress, icon, meter, notice, redraw, sentence, setText, show } from "../dom.js";
import { send } from "../link.js";
import { downloadLink, renderFiles } from "../views/files.js";
import { resultCard } from "../views/ladder.js";
import { renderProgress } from "../views/progress.js";
import { adviceCard, pairsCard, scorecard } from "../views/scorecard.js";

// Jobs that leave the result on the screen, each with its line.
const SMALL_JOBS = {
  exporting: "Exporting, and checking the export against the model…",
  "making the report": "Making the report. It takes about as long as training did…",
};
let awaitedExport = null;
let setback = []; // the files of a recording that made the model worse

byId("cancel").addEventListener("click", () => send("cancel"));
byId("go-back").addEventListener("click", () => send("discard", { names: setback }));
byId("make-report").addEventListener("click", () => send("report"));
for (const button of document.querySelectorAll("[data-export]")) {
  button.addEventListener("click", () => {
    awaitedExport = button.dataset.export;
    send("export", { kind: awaitedExport });
  });
}

// What became of the newest recording, and the way to be rid of it.
function outcome({ name, model, failure, keptModel }) {
  const click = () => send("discard", { names: [name, model].filter(Boolean) });
  const discard = element("button", { click }, icon("discard"), model ? "Discard it and its model" : "Discard the recording");
  const node = failure
    ? notice("warning", "warning", `No model came of that recording. ${sentence(failure)}`,
      keptModel ? `Your earlier model, ${keptModel}, is still loaded. Its result is below.` : "The recording is saved.")
    : notice("unknown small", "good", `The recording is saved as ${name}.`);
  node.append(discard);
  return [node];
}

// A device cannot train, so it hands the recording over to a laptop.
function handover({ name, purpose }) {
  const command = { calibration: "train", quickstart: "quickstart" }[purpose];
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

// The id of the one button that leads on from this result.
function mainButton(model, fell) {
  if (model.mirrored) return "record-again"; // the earlier model would steer the wrong way too
  if (fell) return "go-back";
  if (model.nextRemedy === "check_and_repeat") return "to-check";
  if (model.standing !== "practise") return "to-play";
  return model.nextRemedy?.startsWith("calibrate") ? "record-again" : "try-again";
}

function renderButtons(model, fell, { service }) {
  const main = mainButton(model, fell);
  const onward = service ? "ride" : "play";
  show("go-back", fell);
  show("record-again", main === "record-again");
  setText("record-again", model.mirrored ? "Refresh again" : "Calibrate again");
  show("to-check", main === "to-check");
  show("try-again", !fell && !model.mirrored);
  const earned = !service && model.standing === "answer questions" ? model.standing : onward;
  setText("to-play", main === "to-play" ? `Next: ${earned}` : `${capitalised(onward)} anyway`);
  for (const button of byId("next").children) button.classList.toggle("primary", button.id === main);
  if (byId("next").firstElementChild.id !== main) byId("next").prepend(byId(main));
}

function renderModel(model, { setup, job, lastRecording }) {
  // A device that was switched off has forgotten its last recording, but still runs on that refresh.
  const isNewest = lastRecording ? lastRecording.model === model.name : setup.service && model.inFolder && model.carriedOver;
  const fell = Boolean(model.earlierStanding) && isNewest;
  setback = fell ? [lastRecording?.name, model.name].filter(Boolean) : [];
  renderButtons(model, fell, setup);
  redraw("verdict", { model, fell }, () => [resultCard(model, fell)]);
  redraw("scorecard", model, scorecard);
  show("pairs", model.pairs.length > 1);
  if (model.pairs.length > 1) redraw("pairs", model.pairs, pairsCard);
  redraw("advice", model, adviceCard);
  redraw("saved-as", model.path, (path) => ["Saved as ", element("code", {}, path)]);
  byId("download-model").href = fileAddress(model.name);
  show("download-model", model.inFolder);
  for (const button of document.querySelectorAll("[data-export]")) button.hidden = !setup.canTrain;
  setText("exporting", SMALL_JOBS[job] ?? "");
  show("make-report", setup.canTrain && model.hasRecordings && !model.report);
  show("open-report", Boolean(model.report));
  byId("open-report").href = `reports/${encodeURIComponent(model.report)}`;
  if (model.exports[awaitedExport]) {
    downloadLink(model.exports[awaitedExport]).click();
    awaitedExport = null;
  }
}

function renderBlocks(last) {
  show("block", Boolean(last?.blocks));
  if (!last?.blocks) return;
  const { hits, trials } = last.blocks.at(-1);
  setText("block-title", `You hit ${hits} of ${trials} cues`);
  setText("block-news", sentence(last.news));
  redraw("blocks", last.blocks, (blocks) => blocks.map((block, order) =>
    element("li", {}, `Block ${order + 1}`, meter(block.hits / (block.trials || 1)), `${block.hits} of ${block.trials}`)));
}

export function enter() {
  awaitedExport = null;
}

export function render(state) {
  const { setup, model, job, busy, lastRecording } = state;
  const working = job ? !SMALL_JOBS[job] : busy && !model;
  const handsOver = !setup.canTrain && Boolean(lastRecording) && ["calibration", "quickstart"].includes(lastRecording.purpose);
  show("working", working);
  setText("working-title", working ? `${capitalised(job ?? "one moment")}…` : "");
  const last = !working && lastRecording && { ...lastRecording, keptModel: model?.name };
  for (const [id, failed] of [["failed-recording", true], ["last-recording", false]]) {
    const here = last && Boolean(last.failure) === failed && last;
    redraw(id, here, () => (here ? outcome(here) : []));
    show(id, Boolean(here));
  }
  renderBlocks(last);
  show("handover", handsOver);
  if (handsOver) redraw("handover", lastRecording, handover);
  show("no-model", !working && !model && !handsOver);
  show("model", !working && Boolean(model));
  show("next", !working && Boolean(model));
  show("saving", !working && Boolean(model));
  if (model) renderModel(model, state);
  renderProgress(state);
  renderFiles(state);
}
