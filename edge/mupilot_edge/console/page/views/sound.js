// The page's speaker: tones, a voice, and the Sound button.
// A browser keeps a page silent until it is pressed, so Sound shows as on only while it can be heard.

import { icon, recall, redraw, remember } from "../dom.js";
import { send } from "../link.js";

const TONE_S = 0.15;
const TONE_GAP_S = 0.07;
const TURNED_ON = [{ hertz: 1200 }];
const buttons = document.querySelectorAll("#sound, #stage-sound");

let wanted = recall("sound", false);
let audio = null;
let voiceRefused = false;
let toldLoop = null; // the start of the loop that knows that this page speaks
let watchesOnly = false;

export const canBeHeard = () => audio?.state === "running";

export const soundIsOn = () => wanted && canBeHeard() && !voiceRefused;

export const isSpeaking = () => soundIsOn() && Boolean(globalThis.speechSynthesis?.speaking || globalThis.speechSynthesis?.pending);

// Only a voice of this device: another would send the words to its maker.
function voice() {
  const voices = globalThis.speechSynthesis?.getVoices().filter(({ localService }) => localService) ?? [];
  return voices.find(({ lang }) => lang.startsWith("en")) ?? voices[0];
}

export const hasVoice = () => Boolean(voice());

// What will not be heard, though it should be.
export function soundTrouble(armed) {
  if (wanted && !soundIsOn()) return "Sound is off until you tap the screen or press a key.";
  if (armed && !canBeHeard()) return "Tap the screen once, so that a call for help can sound here.";
  return wanted && !armed && !hasVoice() ? "This browser has no voice of its own, so Sound gives only tones." : null;
}

function renderButtons() {
  for (const button of buttons) {
    button.ariaPressed = String(soundIsOn());
    redraw(button.id, soundIsOn(), (on) => [icon(on ? "sound" : "silent"), "Sound"]);
  }
}

function openAudio() {
  audio ??= Object.assign(new AudioContext(), { onstatechange: renderButtons });
  if (navigator.audioSession) navigator.audioSession.type = "playback"; // or an iPhone's mute switch silences it
}

// One after another. Each is { hertz, loudness from 0 to 1, side from -1 for the left ear to 1 }.
export function playTones(tones) {
  if (!canBeHeard()) return; // they would pile up, and all sound at the first tap
  tones.forEach(({ hertz, loudness = 0.3, side = 0 }, order) => {
    const start = audio.currentTime + order * (TONE_S + TONE_GAP_S);
    const type = hertz < 200 ? "sawtooth" : "sine"; // a phone can play only the overtones of a deep one
    const oscillator = new OscillatorNode(audio, { frequency: hertz, type });
    const volume = new GainNode(audio, { gain: loudness });
    volume.gain.setTargetAtTime(0, start + TONE_S, 0.02);
    oscillator.connect(volume).connect(new StereoPannerNode(audio, { pan: side })).connect(audio.destination);
    oscillator.start(start);
    oscillator.stop(start + 2 * TONE_S);
  });
}

// It cuts short whatever is being said.
export function speak(words) {
  if (!hasVoice()) return;
  const onerror = ({ error }) => {
    if (error === "not-allowed") voiceRefused = true;
  };
  speechSynthesis.cancel();
  speechSynthesis.speak(Object.assign(new SpeechSynthesisUtterance(words), { voice: voice(), onerror }));
}

// Any press lets the page be heard. That goes for the alarm too, so it is done with Sound off.
function unlock() {
  if (navigator.userActivation?.hasBeenActive === false) return; // a key such as Escape does not count
  if (wanted && !soundIsOn()) speak(""); // Safari lets a voice start only within a press
  voiceRefused = false;
  openAudio();
  if (!canBeHeard()) audio.resume();
}

async function toggle({ currentTarget: button }) {
  wanted = button.ariaPressed !== "true";
  remember("sound", wanted);
  toldLoop = null;
  if (!watchesOnly) send("speak", { spoken: wanted });
  if (wanted) {
    speak("Sound is on.");
    openAudio();
    await audio.resume();
    playTones(TURNED_ON);
  } else globalThis.speechSynthesis?.cancel();
  renderButtons();
}

// Each loop is told anew, so that its pauses fit the words even where Sound was only remembered.
export function renderSound({ play, setup }) {
  ({ watchesOnly } = setup);
  renderButtons();
  const loop = soundIsOn() && !watchesOnly ? play?.started : null;
  if (loop && loop !== toldLoop) send("speak", { spoken: true });
  toldLoop = loop;
}

for (const button of buttons) button.addEventListener("click", toggle);
for (const press of ["click", "keydown"]) addEventListener(press, unlock, true);
if (wanted && navigator.userActivation?.hasBeenActive) openAudio(); // a browser may carry a press over a reload
globalThis.speechSynthesis?.getVoices(); // starts loading them
renderButtons();
