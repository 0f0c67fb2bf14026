// The ways that a question offers, drawn over the lidar's picture or the simulated flat.
// Each ends in its option's letter, and in its name where there is room, so colour is never the only tie.

import { markOf } from "./places.js";

const INK = "#172426";
const NAMED_FROM_PX = 280; // the picture's shorter side

function stroke(context, points, strokeStyle, lineWidth) {
  context.beginPath();
  for (const point of points) context.lineTo(...point);
  Object.assign(context, { strokeStyle, lineWidth }).stroke();
}

// The far end of a route as far as the picture shows it, or nearer where another letter stands there.
function letterPlace(route, taken, radius, { width, height, top }) {
  const inView = ([x, y]) => x > radius && y > top + radius && x < width - radius && y < height - radius;
  const shown = route.filter(inView);
  const isFree = ([x, y]) => taken.every(([takenX, takenY]) => Math.hypot(x - takenX, y - takenY) > 2 * radius);
  return shown.findLast(isFree) ?? shown.at(-1);
}

function drawLetter(context, [x, y], radius, { letter, colour }) {
  context.beginPath();
  context.arc(x, y, radius, 0, 2 * Math.PI);
  Object.assign(context, { fillStyle: colour, strokeStyle: INK, lineWidth: 2 });
  context.fill();
  context.stroke();
  Object.assign(context, { fillStyle: INK, font: `800 ${1.3 * radius}px system-ui` }).fillText(letter, x, y + 1);
}

function drawName(context, name, [x, y], radius, width, height) {
  context.font = "700 13px system-ui";
  const half = context.measureText(name).width / 2 + 5;
  const offset = radius + 11;
  const across = Math.max(half, Math.min(width - half, x));
  const down = y + offset + 9 < height ? y + offset : y - offset;
  context.beginPath();
  context.roundRect(across - half, down - 9, 2 * half, 18, 6);
  Object.assign(context, { fillStyle: "#ffffffe6" }).fill();
  Object.assign(context, { fillStyle: INK }).fillText(name, across, down);
}

// `ways` has each option's routes in metres, and `toPixels` places a point of theirs on the canvas.
// No letter stands in the `top` pixels, where a caption lies over the picture.
export function drawWays(context, ways, prompt, toPixels, top = 0) {
  const { clientWidth: width, clientHeight: height } = context.canvas;
  const roomy = Math.min(width, height) >= NAMED_FROM_PX;
  const radius = roomy ? 13 : 10;
  const offered = (prompt?.options ?? []).filter((option) => Object.hasOwn(ways, option) && ways[option].length).map((option) => ({
    option,
    mark: markOf(prompt.places[option]),
    routes: ways[option].map((route) => route.map(toPixels)),
  }));
  context.save();
  context.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
  Object.assign(context, { lineJoin: "round", lineCap: "round", textAlign: "center", textBaseline: "middle" });
  for (const { mark, routes } of offered.toReversed()) { // the way back comes last, and is drawn underneath
    for (const route of routes) stroke(context, route, INK, 0.4 * radius + 2);
    for (const route of routes) stroke(context, route, mark.colour, 0.4 * radius);
  }
  const taken = [];
  for (const { option, mark, routes } of offered) {
    const place = letterPlace(routes[0], taken, radius, { width, height, top });
    if (!place) continue;
    taken.push(place);
    if (roomy) drawName(context, option, place, radius, width, height);
    drawLetter(context, place, radius, mark);
  }
  context.restore();
}
