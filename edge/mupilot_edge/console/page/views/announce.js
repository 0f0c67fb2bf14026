// Prompts, answers and cues by ear, each told once: by Sound where it is on, and otherwise to a
// screen reader. The tones are those of `mupilot run --sound`.

import { byId, element, sentence } from "../dom.js";
import { cueWords, limbWords } from "./cues.js";
import { hasVoice, playTones, soundIsOn, speak } from "./sound.js";

const MOVEMENT_TONES = new Map([
  ["left", { hertz: 330, side: -1, name: "Low" }],
  ["right", { hertz: 880, side: 1, name: "High" }],
  ["feet", { hertz: 165, name: "Deep" }],
  ["rest", { hertz: 60, name: "A buzz" }],
]);
const OTHER_TONES = [{ hertz: 550, name: "Middling" }, { hertz: 1760, name: "Shrill" }];
const CUE = { hertz: 1200 };
const CUE_OVER = { hertz: 440 };
const ANSWERED = [{ hertz: 660 }, { hertz: 990 }];
const UNANSWERED = [{ hertz: 440 }, { hertz: 220 }];
const SOFT = 0.1; // the loudness of a waking cue

let before = null; // the state at the last frame of the same loop

function toneOf(label, movements) {
  const others = movements.filter((other) => !MOVEMENT_TONES.has(other));
  return MOVEMENT_TONES.get(label) ?? OTHER_TONES[others.indexOf(label)] ?? OTHER_TONES[0];
}

// A new node, so that the same words are read again when the next prompt repeats them.
const tellScreenReader = (words) => byId("announcer").replaceChildren(element("p", {}, words));

function howToWake(movements) {
  if (!soundIsOn()) return "Asleep. To wake, follow the cue.";
  const legend = [...movements, "rest"].map((label) => `${toneOf(label, movements).name} is ${limbWords(label)}.`);
  return ["Asleep. To wake, follow the soft tones.", ...legend].join(" ");
}

// What has happened since the last frame, but for the prompt: { words, tones }.
function news({ answer, day }, movements) {
  const words = [];
  let tones = [];
  const answered = answer && answer.time !== before.answer?.time;
  if (answered) tones = answer.option === null ? UNANSWERED : ANSWERED;
  if (day?.last && day.last.time !== before.day?.last?.time) words.push(day.last.words);
  else if (day?.last?.taken_back && !before.day.last.taken_back) words.push(`Taken back: ${day.last.words}`);
  else if (answered) words.push(answer.option ?? "No answer");
  if (day?.trouble && day.trouble !== before.day?.trouble) words.push("That did not work");
  if (day?.asleep && !before.day?.asleep) words.push(howToWake(movements));
  if (day && !day.asleep && before.day?.asleep) words.push("Awake");
  return { words: words.map(sentence), tones };
}

// Waking cues are never spoken, and most are silent, so that nobody is talked at all day.
function announceWaking({ phase, imagine }, movements) {
  const tone = phase === "read" ? toneOf(imagine.wake, movements) : CUE;
  if (soundIsOn()) playTones([{ ...tone, loudness: SOFT }]);
  else tellScreenReader(phase === "read" ? `To wake: ${cueWords(imagine.wake)}.` : "Now.");
}

export function announce(state) {
  const { prompt, day, play, steering } = state;
  const movements = steering.bars.map(({ label }) => label);
  if (before?.play.started !== play.started) before = { ...state, prompt: null }; // old answers are no news
  const speaks = soundIsOn() && hasVoice();
  let { words, tones } = news(state, movements);
  const isNew = prompt && (prompt.time !== before.prompt?.time || prompt.phase !== before.prompt.phase);
  before = state;
  if (isNew && prompt.waking) {
    if (day?.audible) announceWaking(prompt, movements);
  } else if (isNew && prompt.phase === "read") {
    words.push(prompt.speech);
    if (prompt.number > 1) tones = [CUE_OVER];
    if (!speaks) tones = prompt.options.map((option) => toneOf(prompt.imagine[option], movements));
  } else if (isNew) {
    tones = [CUE];
    if (!soundIsOn()) words.push("Now.");
  }
  if (soundIsOn()) playTones(tones);
  if (words.length) (speaks ? speak : tellScreenReader)(words.join(" "));
}

// A calibration's cue, or its end if there is no label.
export function announceCue(label) {
  if (!soundIsOn()) return;
  playTones([label ? CUE : CUE_OVER]);
  if (label) speak(cueWords(label));
}
