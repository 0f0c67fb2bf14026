// Draws the park. Where the whole park would be too small to read, the view follows the chair.

import { sharpContext } from "../dom.js";
import { box, disc, drawChair, drawStar, viewStart } from "./drawing.js";

const PARK = { width: 16, height: 10 }; // metres
const MIN_PIXELS_PER_METRE = 42;
export const SPARKLE_MS = 900;
const TREES = [
  [15.2, 0.9, 0.6], [8, 0.6, 0.55], [15.3, 9.1, 0.55],
  [14.3, 9.7, 0.4], [0.6, 9.2, 0.6], [4.6, 5, 0.6], [5.4, 4.3, 0.4], [11.4, 4.8, 0.6],
  [10.7, 5.7, 0.4], [-0.9, 4, 0.6], [16.8, 5.5, 0.6], [-1.4, 7.2, 0.45], [17.3, 2.6, 0.45],
];

function drawGrounds(context, { line, pathWidth }) {
  context.beginPath();
  for (const [x, y] of line) context.lineTo(x, y);
  context.closePath();
  for (const [lineWidth, strokeStyle] of [[pathWidth + 0.2, "#8fb98a"], [pathWidth, "#faf3e1"]]) {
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

function drawSparkle(context, { place: [x, y], at }) {
  const age = (performance.now() - at) / SPARKLE_MS;
  for (let ray = 0; ray < 8 && age < 1; ray += 1) {
    const [reach, angle] = [0.3 + age, (ray * Math.PI) / 4];
    drawStar(context, [x + reach * Math.cos(angle), y + reach * Math.sin(angle)], 0.2 * (1 - age));
  }
}

export function drawPark(canvas, scenery, { chair, stars, trail }, sparkles) {
  const { context, width, height } = sharpContext(canvas);
  const scale = Math.max(MIN_PIXELS_PER_METRE, Math.min(width / PARK.width, height / PARK.height));
  box(context, 0, 0, width, height, 0, "#bcdcb0");
  context.scale(scale, scale);
  context.translate(-viewStart(width / scale, PARK.width, chair[0]), -viewStart(height / scale, PARK.height, chair[1]));
  Object.assign(context, { lineJoin: "round", lineCap: "round" });
  drawGrounds(context, scenery);
  for (const [x, y] of trail) disc(context, x, y, 0.04, "#c9b98f");
  if (stars.length) disc(context, ...stars[0], 0.62, "#ffc53344");
  stars.forEach((star, order) => drawStar(context, star, order ? 0.3 : 0.42));
  for (const sparkle of sparkles) drawSparkle(context, sparkle);
  drawChair(context, chair);
}
