// The flat from above. While a question is open, each option's way is drawn on it.

import { byId, setText, sharpContext, show } from "../dom.js";
import { paint, showFinish } from "../views/scene.js";
import { drawWays } from "../views/ways.js";
import { box, disc, drawChair, drawStar, viewStart } from "./drawing.js";

const MIN_PIXELS_PER_METRE = 20;
const MARGIN_M = 0.3;
const CRAMPED_PIXELS = 240; // a lower picture has no room for the rooms' names
const EDGE_PIXELS = 18;
const SCORE_PIXELS = 78; // the score lies over the top of the picture

function line(context, points, strokeStyle, lineWidth) {
  context.beginPath();
  for (const [x, y] of points) context.lineTo(x, y);
  Object.assign(context, { strokeStyle, lineWidth }).stroke();
}

function drawFloor(context, { origin, size, blocks, furniture }) {
  box(context, ...origin, ...size, 0, "#faf3e1");
  context.fillStyle = "#526062";
  context.beginPath();
  for (const block of blocks) context.rect(...block);
  context.fill();
  for (const [, x0, y0, x1, y1] of furniture) box(context, x0, y0, x1 - x0, y1 - y0, 0, "#c9b98f");
}

// In pixels, since text drawn on the floor's own axes would be upside down.
function label(context, text, [x, y], colour, weight) {
  const { x: across, y: down } = context.getTransform().transformPoint({ x, y });
  context.save();
  context.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, across, down);
  Object.assign(context, { font: `${weight} 12px system-ui`, textAlign: "center", fillStyle: colour, strokeStyle: "#faf3e1", lineWidth: 4 });
  context.strokeText(text, 0, 4);
  context.fillText(text, 0, 4);
  context.restore();
}

// On a map too large to show whole, a goal that is out of view waits at the edge, in its direction.
function towardGoal(goal, chair, low, high) {
  const shares = goal.map((place, axis) => {
    const edge = Math.max(low[axis], Math.min(high[axis], place));
    return edge === place ? 1 : Math.max(0, (edge - chair[axis]) / (place - chair[axis]));
  });
  return goal.map((place, axis) => chair[axis] + Math.min(1, ...shares) * (place - chair[axis]));
}

function draw(canvas, scenery, { pose, trail, ways }, prompt) {
  const { context, width, height } = sharpContext(canvas);
  const whole = scenery.size.map((metres) => metres + 2 * MARGIN_M);
  const scale = Math.max(MIN_PIXELS_PER_METRE, Math.min(width / whole[0], height / whole[1]));
  const start = [width, height].map((pixels, axis) =>
    scenery.origin[axis] - MARGIN_M + viewStart(pixels / scale, whole[axis], pose[axis] - scenery.origin[axis] + MARGIN_M));
  box(context, 0, 0, width, height, 0, "#dddbd1");
  context.transform(scale, 0, 0, -scale, -start[0] * scale, height + start[1] * scale);
  Object.assign(context, { lineJoin: "round", lineCap: "round" });
  drawFloor(context, scenery);
  disc(context, ...scenery.goal, scenery.reach, "#ffc53333");
  if (height > CRAMPED_PIXELS) for (const [name, x, y] of scenery.rooms) label(context, name, [x, y], "#526062", 500);
  line(context, trail, "#0b6b6866", 0.06);
  const toPixels = ([x, y]) => [(x - start[0]) * scale, height - (y - start[1]) * scale];
  drawWays(context, ways, prompt, toPixels, byId("score").offsetTop + byId("score").offsetHeight);
  const low = start.map((metres) => metres + EDGE_PIXELS / scale);
  const high = [width - EDGE_PIXELS, Math.max(height - SCORE_PIXELS, 0.75 * height)].map((pixels, axis) => start[axis] + pixels / scale);
  const { goal } = scenery;
  const star = scale === MIN_PIXELS_PER_METRE ? towardGoal(goal, pose, low, high) : goal;
  const beyond = Math.round(Math.hypot(goal[0] - star[0], goal[1] - star[1]));
  if (beyond) label(context, `+${beyond} m`, [star[0], star[1] + 0.8], "#172426", 700);
  context.save();
  context.transform(1, 0, 0, -1, ...star);
  drawStar(context, [0, 0], 0.5);
  context.restore();
  drawChair(context, pose);
}

export function render({ game, scenery, prompt }) {
  if (!game) return;
  const { metres, collisions, arrived } = game;
  const touches = collisions ? `, ${collisions} ${collisions === 1 ? "touch" : "touches"}` : "";
  show("hint", false);
  byId("score").ariaLive = "off"; // it changes at every metre, and would talk over the prompts
  setText("score-text", `Reach the star: ${metres} m driven${touches}`);
  showFinish(arrived && ["You have arrived", `You drove ${metres} m${touches}.`, "Another trip"]);
  paint("The chair in a flat, with its goal and the ways that it could go", [game, scenery, String(prompt?.options)],
    (canvas) => draw(canvas, scenery, game, prompt));
}
