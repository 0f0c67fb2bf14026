// Shapes that the scenes share. Lengths are in metres.

export function disc(context, x, y, radius, colour) {
  context.fillStyle = colour;
  context.beginPath();
  context.arc(x, y, radius, 0, 2 * Math.PI);
  context.fill();
}

export function box(context, x, y, width, height, radius, colour) {
  context.fillStyle = colour;
  context.beginPath();
  context.roundRect(x, y, width, height, radius);
  context.fill();
}

export function drawStar(context, [x, y], radius) {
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

export function drawChair(context, [x, y, heading]) {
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
export function viewStart(seen, whole, chairAt) {
  if (seen >= whole) return (whole - seen) / 2;
  return Math.max(0, Math.min(whole - seen, chairAt - seen / 2));
}
