// A lidar's scan round the chair's outline, seen from above with ahead at the top.

import { byId, notice, redraw, sentence, setText, sharpContext, show, themeColour } from "../dom.js";

const REACH_M = 3;
let drawnScan = null;

function draw({ outline, lidar, blind }, points) {
  const { context, width, height } = sharpContext(byId("scan"));
  const scale = Math.min(width, height) / (2 * REACH_M);
  const at = ([ahead, left]) => [width / 2 - left * scale, height / 2 - ahead * scale];
  const outlined = (colour, trace) => {
    context.beginPath();
    trace();
    Object.assign(context, { strokeStyle: themeColour(colour) }).stroke();
  };
  context.fillStyle = themeColour("sunken");
  for (const [from, to] of blind) {
    context.beginPath();
    context.moveTo(...at(lidar));
    context.arc(...at(lidar), width + height, -from - Math.PI / 2, -to - Math.PI / 2, true);
    context.fill();
  }
  for (let metres = 1; metres <= REACH_M; metres += 1) outlined("line", () => context.arc(...at([0, 0]), metres * scale, 0, 2 * Math.PI));
  context.lineWidth = 2;
  outlined("accent", () => [...outline, outline[0]].forEach((corner) => context.lineTo(...at(corner))));
  outlined("accent", () => [[0, 0.15], [0.2, 0], [0, -0.15]].forEach((corner) => context.lineTo(...at(corner))));
  outlined("accent", () => context.arc(...at(lidar), 3, 0, 2 * Math.PI));
  context.fillStyle = themeColour("bad");
  for (const [x, y] of points.map(at)) context.fillRect(x - 1.5, y - 1.5, 3, 3);
  Object.assign(context, { fillStyle: themeColour("quiet"), font: "600 13px system-ui", textAlign: "center" });
  for (const [word, x, y] of [["Ahead", width / 2, 14], ["Behind", width / 2, height - 5], ["Left", 18, height / 2], ["Right", width - 22, height / 2]]) {
    context.fillText(word, x, y);
  }
  context.lineWidth = 1;
}

export function renderLidar({ setup, scan }, wanted) {
  show("lidar", wanted && Boolean(setup.chair));
  if (byId("lidar").hidden || !scan) return;
  if (scan !== drawnScan) draw(setup.chair, scan.points);
  drawnScan = scan;
  const { trouble, findings, points } = scan;
  const advice = trouble ? [trouble] : findings?.advice ?? [];
  redraw("lidar-advice", advice, () => [advice.length > 0 && notice("warning", "warning", ...advice.map(sentence))]);
  const nearest = findings?.nearest ? ` The nearest thing is ${findings.nearest}.` : "";
  setText("lidar-note", points.length ? `The rings are a metre apart, and the grey sectors are blind.${nearest}` : "No scan yet.");
}
