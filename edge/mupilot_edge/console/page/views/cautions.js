// What does not stop a run but should be known, such as a doubtful wiring, or the loop's last note.

import { byId, notice, redraw, sentence, setText, show } from "../dom.js";
import { screenTrouble } from "./screen_on.js";
import { soundTrouble } from "./sound.js";

const UNFIT = "This model is NOT fit to drive: keep the wheels off the ground.";
const NOTE_S = 20;
// The page shows each of these in its own way while it lasts, and its note would outlive it.
const SHOWN_ELSEWHERE = ["commands are held back", "asleep:", "HELP.", "help has come", "taken back:"];

function lastNote({ play, day }) {
  const note = play?.events.findLast(({ kind, time }) => kind === "note" && play.time - time < NOTE_S)?.text;
  if (!note || SHOWN_ELSEWHERE.some((start) => note.startsWith(start))) return null;
  return [play.bursts, play.waiting, play.fault, day?.trouble].some((line) => line && note.includes(line)) ? null : note;
}

// Pins and flags are an installer's business, so a rider gets only the first sentence.
function inBrief(misfit) {
  const end = misfit?.indexOf(". ") ?? -1;
  return end < 0 ? misfit : `${misfit.slice(0, end)}. The details are under Check.`;
}

function cautions(state, step) {
  const { misfit, play, steering, setup } = state;
  if (!["check", "play"].includes(step)) return [screenTrouble()];
  const asking = step === "play" && steering?.prompted;
  const bursts = step === "play" && !asking && !setup.service && play?.bursts; // Check has it for an installer
  const wiring = step === "play" ? inBrief(misfit) : misfit;
  return [steering?.unfit && UNFIT, screenTrouble(), wiring, asking && soundTrouble(play?.state === "armed"), bursts, lastNote(state)];
}

// On the ride's screen they scroll in a box of their own, which says how many there are.
function renderCount() {
  const box = byId("messages");
  const count = [...box.querySelectorAll(".notice")].filter((node) => !node.closest("[hidden]")).length;
  box.classList.toggle("empty", count === 0);
  const overflows = count > 0 && box.scrollHeight > box.clientHeight + 1;
  box.tabIndex = overflows ? 0 : -1;
  setText("message-count", count > 1 ? `${count} notices: scroll for more` : "Scroll for more");
  byId("message-count").style.visibility = overflows ? "visible" : "hidden";
}

export function renderCautions(state, step) {
  const trouble = state.play && state.day?.trouble;
  redraw("trouble", trouble ?? null, () => [trouble && notice("bad small", "warning", sentence(trouble))]);
  redraw("misfit", cautions(state, step).filter(Boolean), (lines) => lines.map((line) => notice("warning small", "warning", sentence(line))));
  renderCount();
  show("stage-screen", Boolean(screenTrouble()));
  setText("stage-screen", screenTrouble() ?? "");
}
