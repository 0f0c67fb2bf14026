// Draws a lap. Where the whole park would be too small to read, the view follows the chair.

import { sharpContext } from "../dom.js";
import { CENTRE_LINE, PARK, PATH_WIDTH } from "./course.js";

const MIN_PIXELS_PER_METRE = 42;
const SPARKLE_MS = 900;
const TREES = [
  [15.2, 0.9, 0.6], [8, 0.6, 0.55], [15.3, 9.1, 0.55],
  [14.3, 9.7, 0.4], [0.6, 9.2, 0.6], [4.6, 5, 0.6], [5.4, 4.3, 0.4], [11.4, 4.8, 0.6],
  [10.7, 5.7, 0.4], [-0.9, 4, 0.6], [16.8, 5.5, 0.6], [-1.4, 7.2, 0.45], [17.3, 2.6, 0.45],
];

function disc(context, x, y, radius, colour) {
  context.fillStyle = colour;
  context.beginPath();
  context.arc(x, y, radius, 0, 2 * Math.PI);
  context.fill();
}

function box(context, x, y, width, height, radius, colour) {
  context.fillStyle = colour;
  context.beginPath();
  context.roundRect(x, y, width, height, radius);
  context.fill();
}

function drawPark(context) {
  context.beginPath();
  for (const { x, y } of CENTRE_LINE) context.lineTo(x, y);
  context.closePath();
  for (const [lineWidth, strokeStyle] of [[PATH_WIDTH + 0.2, "#8fb98a"], [PATH_WIDTH, "#faf3e1"]]) {
    Object.assign(context, { lineWidth, strokeStyle }).stroke();
  }
  box(context, 6.1, 4.85, 3.8, 1.4, 0.7, "#8fc4d4");
  box(context, 6.22, 4.97, 3.56, 1.16, 0.58, "#b4dde8");
  for (const [x, y, radius] of TREES) {
    disc(context, x + 0.08, y + 0.1, radius, "#0002");
    disc(context, x, y, radius, "#5f9e6b");
    disc(context, x - radius / 5, y - radius / 5, radius * 0.6, "#74b07d");
  }
}

function drawStar(context, { x, y }, radius) {
  context.beginPath();
  for (let point = 0; point < 10; point += 1) {
    const [reach, angle] = [point % 2 ? radius / 2 : radius, (point * Math.PI) / 5];
    context.lineTo(x + reach * Math.sin(angle), y - reach * Math.cos(angle));
  }
  context.closePath();
  Object.assign(context, { fillStyle: "#ffc533", strokeStyle: "#96640a", lineWidth: 0.04 });
  context.fill();
  context.stroke();
}

function drawSparkle(context, { x, y, at }) {
  const age = (performance.now() - at) / SPARKLE_MS;
  for (let ray = 0; ray < 8 && age < 1; ray += 1) {
    const [reach, angle] = [0.3 + age, (ray * Math.PI) / 4];
    drawStar(context, { x: x + reach * Math.cos(angle), y: y + reach * Math.sin(angle) }, 0.2 * (1 - age));
  }
}

function drawChair(context, { x, y, heading }) {
  context.translate(x, y);
  context.rotate(heading);
  context.fillStyle = "#0b6b6830";
  context.fill(new Path2D("M.3-.3 1.25-.42 1.6 0 1.25.42.3.3z"));
  Object.assign(context, { strokeStyle: "#0b6b68", lineWidth: 0.08 });
  context.stroke(new Path2D("M.95-.17 1.13 0 .95.17"));
  for (const side of [-1, 1]) {
    box(context, -0.42, side * 0.39 - 0.06, 0.66, 0.12, 0.06, "#172426");
    box(context, 0.32, side * 0.27 - 0.04, 0.2, 0.08, 0.04, "#172426");
  }
  box(context, -0.4, -0.31, 0.74, 0.62, 0.12, "#0b6b68");
  for (const side of [-1, 1]) box(context, 0, side * 0.11 - 0.08, 0.56, 0.16, 0.08, "#33475b");
  box(context, -0.27, -0.27, 0.3, 0.54, 0.14, "#f08a5d");
  disc(context, -0.08, 0, 0.17, "#fff");
  for (const across of [-0.09, 0, 0.09]) disc(context, -0.08, across, 0.03, "#0b6b68");
}

// Along one axis: where the view starts, in metres.
function viewStart(seen, whole, chairAt) {
  if (seen >= whole) return (whole - seen) / 2;
  return Math.max(0, Math.min(whole - seen, chairAt - seen / 2));
}

export function drawLap(canvas, lap) {
  const { context, width, height } = sharpContext(canvas);
  const scale = Math.max(MIN_PIXELS_PER_METRE, Math.min(width / PARK.width, height / PARK.height));
  box(context, 0, 0, width, height, 0, "#bcdcb0");
  context.scale(scale, scale);
  context.translate(
    -viewStart(width / scale, PARK.width, lap.chair.x),
    -viewStart(height / scale, PARK.height, lap.chair.y));
  Object.assign(context, { lineJoin: "round", lineCap: "round" });
  drawPark(context);
  for (const { x, y } of lap.trail) disc(context, x, y, 0.04, "#c9b98f");
  const { target } = lap;
  if (target) disc(context, target.x, target.y, 0.62, "#ffc53344");
  for (const star of lap.stars) drawStar(context, star, star === target ? 0.42 : 0.3);
  for (const star of lap.collected) drawSparkle(context, star);
  drawChair(context, lap.chair);
}
