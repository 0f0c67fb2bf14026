// A lidar's scan round the chair's outline, seen from above with ahead at the top.
// An installer gets it with the check of its mounting, and a rider with the ways on it.

import { byId, notice, redraw, sentence, setText, sharpContext, show, themeColour } from "../dom.js";
import { drawWays } from "./ways.js";

const REACH_M = 3;
const RIDE_REACH_M = 3.5;
const canvas = byId("scan");
const colourOf = (name) => themeColour(name, canvas);
let drawnFrom = [];

function drawSides(context, width, height) {
  Object.assign(context, { fillStyle: colourOf("quiet"), font: "600 13px system-ui", textAlign: "center" });
  for (const [word, x, y] of [["Ahead", width / 2, 14], ["Behind", width / 2, height - 5], ["Left", 18, height / 2], ["Right", width - 22, height / 2]]) {
    context.fillText(word, x, y);
  }
}

function draw({ outline, lidar, blind }, { points, ways = {} }, prompt, riding) {
  const { context, width, height } = sharpContext(canvas);
  const scale = Math.min(width, height) / (2 * (riding ? RIDE_REACH_M : REACH_M));
  const chairAt = riding ? 0.6 * height : height / 2; // a rider needs to see further ahead than behind
  const at = ([ahead, left]) => [width / 2 - left * scale, chairAt - ahead * scale];
  const outlined = (colour, trace) => {
    context.beginPath();
    trace();
    Object.assign(context, { strokeStyle: colourOf(colour) }).stroke();
  };
  Object.assign(context, { fillStyle: colourOf("sunken"), lineWidth: 1 });
  for (const [from, to] of blind) {
    context.beginPath();
    context.moveTo(...at(lidar));
    context.arc(...at(lidar), width + height, -from - Math.PI / 2, -to - Math.PI / 2, true);
    context.fill();
  }
  for (let metres = 1; metres <= REACH_M; metres += 1) outlined("line", () => context.arc(...at([0, 0]), metres * scale, 0, 2 * Math.PI));
  context.fillStyle = colourOf(riding ? "ink" : "bad");
  for (const [x, y] of points.map(at)) context.fillRect(x - 1.5, y - 1.5, 3, 3);
  if (riding) drawWays(context, ways, prompt, at);
  context.lineWidth = 2;
  outlined("accent", () => [...outline, outline[0]].forEach((corner) => context.lineTo(...at(corner))));
  if (riding) Object.assign(context, { fillStyle: colourOf("accent-soft") }).fill();
  outlined("accent", () => [[0, 0.15], [0.2, 0], [0, -0.15]].forEach((corner) => context.lineTo(...at(corner))));
  if (riding) return;
  outlined("accent", () => context.arc(...at(lidar), 3, 0, 2 * Math.PI));
  drawSides(context, width, height);
}

function renderMounting({ trouble, findings, points }) {
  const advice = trouble ? [trouble] : findings?.advice ?? [];
  redraw("lidar-advice", advice, () => [advice.length > 0 && notice("warning", "warning", ...advice.map(sentence))]);
  const nearest = findings?.nearest ? ` The nearest thing is ${findings.nearest}.` : "";
  setText("lidar-note", points.length ? `The rings are a metre apart, and the grey sectors are blind.${nearest}` : "No scan yet.");
}

export function renderLidar({ setup, scan, prompt, play }, step) {
  const riding = step === "play";
  const wanted = riding ? play?.activity === "run" : ["connect", "check"].includes(step);
  show("lidar", wanted && Boolean(setup.chair));
  byId("lidar").classList.toggle("for-rider", riding);
  show("mounting", !riding);
  if (byId("lidar").hidden || !scan) return;
  const ways = riding ? prompt?.options.filter((option) => Object.hasOwn(scan.ways ?? {}, option)) : [];
  const label = `The lidar's scan round the chair's outline${ways?.length ? `, with the ways: ${ways.join(", ")}` : ""}`;
  const from = [scan, label, riding, canvas.clientWidth, canvas.clientHeight];
  if (from.some((source, order) => source !== drawnFrom[order])) {
    draw(setup.chair, scan, prompt, riding);
    canvas.ariaLabel = label;
  }
  drawnFrom = from;
  if (!riding) renderMounting(scan);
}
