// The screen that shows the cues. It covers the page for as long as a recording is under way.

import { byId, element, icon, redraw, sentence, setText, show } from "../dom.js";
import { send } from "../link.js";
import { announceCue } from "./announce.js";
import { cueIcon, cueWords } from "./cues.js";

const OUTCOMES = { hit: ["good", "Hit"], miss: ["railed", "Miss"], spoiled: ["noisy", "Not counted", "The signal was disturbed."] };
const INTRODUCTION_S = 3;
const stage = byId("stage");
let paused = false;
let cued = null;

byId("pause").addEventListener("click", () => send(paused ? "resume" : "pause"));
byId("finish-early").addEventListener("click", () => send("finish"));
byId("abandon").addEventListener("click", () => send("abandon"));
byId("hurry").addEventListener("click", () => send("hurry"));
stage.addEventListener("keydown", (event) => {
  if (event.key !== "Escape") return;
  event.preventDefault();
  send("pause");
});

// [icon, word, a line below]
function sign({ cue, paused, hurrying, cues, elapsed, practice }) {
  if (paused) return ["pause", "Paused", `${sentence(paused)} Nothing is being recorded.`];
  if (hurrying) return ["clock", "Fast-forwarding", "The simulated person is following the cues."];
  if (cue) return [cueIcon(cue), cueWords(cue)];
  if (practice?.last) return OUTCOMES[practice.last];
  if (elapsed > INTRODUCTION_S) return ["cross"];
  return ["cross", "Get ready", cues ? "Keep your eyes on the cross." : "Sit still, with your eyes on the cross."];
}

// The bar fills as the cued movement is read, and is a hit if it ends past the mark. It grows
// from its middle to both sides, so that it draws the eyes to neither.
function renderFeedback({ practice, paused, hurrying }) {
  show("feedback", Boolean(practice) && !paused && !hurrying);
  if (!practice) return;
  const { cue, lean, hits, trials, streak } = practice;
  const rival = Math.max(...Object.entries(lean).map(([label, share]) => (label === cue ? 0 : share)));
  byId("lean").style.visibility = Object.hasOwn(lean, cue) ? "visible" : "hidden";
  byId("lean").style.setProperty("--share", lean[cue] / (lean[cue] + rival) || 0);
  byId("lean").classList.toggle("ahead", lean[cue] > rival);
  setText("practice-score", trials ? `${hits} of ${trials}${streak > 2 ? `, ${streak} in a row` : ""}` : "Push the bar out past its marks.");
}

export function renderStage({ take: recording, board, quality }) {
  if (Boolean(recording) !== stage.open) recording ? stage.showModal() : stage.close();
  if (!recording) return;
  if (recording.cue !== cued && !recording.hurrying) announceCue(recording.cue);
  cued = recording.cue;
  paused = Boolean(recording.paused);
  redraw("cue", sign(recording), ([name, word, line]) =>
    [icon(name), word && element("strong", {}, word), line && element("p", {}, line)]);
  renderFeedback(recording);
  const share = Math.min(1, recording.elapsed / recording.seconds);
  byId("progress").style.setProperty("--share", share);
  byId("progress").ariaValueNow = Math.round(100 * share);
  // Whole minutes only: a number that ticks would draw the eyes.
  const minutes = Math.round((recording.seconds - recording.elapsed) / 60);
  setText("time-left", minutes > 1 ? `About ${minutes} minutes left` : "About a minute left");
  setText("pause", paused ? "Resume" : "Pause");
  show("finish-early", paused);
  show("abandon", paused);
  show("hurry", board.simulated && !paused);
  const lost = quality?.electrodes.find(({ state }) => state === "flat" || state === "railed");
  show("stage-warning", Boolean(lost));
  setText("stage-warning", lost ? `${sentence(lost.advice)} Pause while you do.` : "");
}
