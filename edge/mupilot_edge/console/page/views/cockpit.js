// Beside the game: the evidence for each movement against its threshold, and how to steer.

import { byId, element, icon, redraw, setText } from "../dom.js";
import { send } from "../link.js";
import { cuePicture, cueWords, limbWords } from "./cues.js";

const THRESHOLD_AT = 0.8; // of a bar's length, so that all thresholds line up
const WAYS = { left: "Turn left", right: "Turn right", forward: "Forward", back: "Back", stop: "Stop" };

export const wayIcon = (way) => icon(way);

function bar({ label, threshold }) {
  const meter = { class: "meter", role: "meter", "aria-label": `Evidence for ${label}`, "aria-valuemax": threshold, "aria-valuenow": 0 };
  return element("div", { class: "bar" }, cuePicture(label), element("strong", {}, cueWords(label)), element("div", meter));
}

function howToSteer(moves) {
  return [...new Set(moves.map(({ way }) => way))].map((way) => {
    const options = moves.filter((move) => move.way === way).map(({ labels }) => labels.map(limbWords).join(" then "));
    return element("li", {}, wayIcon(way), element("strong", {}, WAYS[way]), element("span", {}, options.join(", or ")));
  });
}

// The slider moves in powers of ten.
const slider = byId("sensitivity");
const sliderValue = () => Number((10 ** slider.value).toPrecision(2));
let shownSensitivity = null;

function describeSensitivity() {
  const times = sliderValue();
  const effect = times > 1 ? "Commands come more easily" : "Commands take more effort";
  slider.ariaValueText = `${times} times`;
  setText("sensitivity-note", times === 1 ? "As trained." : `${effect}, with about ${times} times the false ones.`);
}

slider.addEventListener("input", describeSensitivity);
slider.addEventListener("change", () => send("set_sensitivity", { sensitivity: sliderValue() }));
addEventListener("mupilot-problem", () => {
  shownSensitivity = null; // a refused value must not stay on show
});

function renderSensitivity({ setup, sensitivity }) {
  if (sensitivity === shownSensitivity) return;
  shownSensitivity = sensitivity;
  const [min, max, value] = [...setup.sensitivities, sensitivity].map(Math.log10);
  Object.assign(slider, { min, max, value });
  describeSensitivity();
}

export function renderCockpit(state) {
  const { steering: { bars, moves, pairSeconds }, play: { evidence } } = state;
  renderSensitivity(state);
  redraw("bars", bars, () => bars.map(bar));
  byId("bars").querySelectorAll(".meter").forEach((meter, row) => {
    const { index, threshold } = bars[row];
    meter.style.setProperty("--share", Math.min(1, (THRESHOLD_AT * evidence[index]) / threshold));
    meter.ariaValueNow = evidence[index];
  });
  redraw("moves", moves, howToSteer);
  const hasPairs = moves.some(({ labels }) => labels.length === 2);
  setText("pair-note", hasPairs ? `Two commands count as a pair within ${pairSeconds} seconds.` : "");
}

export function showCommand({ kind, label, text }, { bars, moves }) {
  const way = moves.find(({ action }) => action === text)?.way;
  const outcome = kind === "command" ? WAYS[way].toLowerCase() : `held back (${text})`;
  setText("last-command", `Last command: ${limbWords(label)}, ${outcome}.`);
  const row = byId("bars").children[bars.findIndex((bar) => bar.label === label)];
  row.animate([{ background: "var(--accent-soft)" }, {}], 900);
}

export function resetCockpit() {
  setText("last-command", "A command fires when its bar reaches the mark.");
}
