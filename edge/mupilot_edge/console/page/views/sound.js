// Cues and prompts by ear: a high tone starts the imagining, a low one ends it, and words are spoken.

import { icon, recall, redraw, remember } from "../dom.js";
import { send } from "../link.js";
import { cueWords } from "./cues.js";

const START_HZ = 1200;
const END_HZ = 440;
const TONE_S = 0.12;

let on = recall("sound", false);
let audio = null;

export const soundIsOn = () => on;

function render() {
  for (const button of document.querySelectorAll("#sound, #stage-sound")) {
    button.ariaPressed = String(on);
    redraw(button.id, on, () => [icon(on ? "sound" : "silent"), "Sound"]);
  }
}

function tone(hertz) {
  if (!on) return;
  audio ??= new AudioContext();
  audio.resume();
  const oscillator = new OscillatorNode(audio, { frequency: hertz });
  const volume = new GainNode(audio, { gain: 0.3 });
  volume.gain.setTargetAtTime(0, audio.currentTime + TONE_S, 0.02);
  oscillator.connect(volume).connect(audio.destination);
  oscillator.start();
  oscillator.stop(audio.currentTime + 2 * TONE_S);
}

// Only in a voice of this device: another would send the words to its maker.
function speak(text) {
  const voices = globalThis.speechSynthesis?.getVoices().filter(({ localService }) => localService) ?? [];
  if (!on || !voices.length) return;
  const voice = voices.find(({ lang }) => lang.startsWith("en")) ?? voices[0];
  speechSynthesis.cancel();
  speechSynthesis.speak(Object.assign(new SpeechSynthesisUtterance(text), { voice }));
}

export function sayCue(label) {
  tone(label ? START_HZ : END_HZ);
  if (label) speak(cueWords(label));
}

export function sayPrompt({ phase, number, speech }) {
  if (phase === "imagine") return tone(START_HZ);
  if (number > 1) tone(END_HZ);
  speak(speech);
}

export function sayAnswer({ option }) {
  tone(END_HZ);
  speak(option ?? "No answer");
}

for (const button of document.querySelectorAll("#sound, #stage-sound")) {
  button.addEventListener("click", () => {
    on = !on;
    remember("sound", on);
    send("speak", { spoken: on });
    tone(START_HZ);
    render();
  });
}
render();
