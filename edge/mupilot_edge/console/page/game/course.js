// The park: a looping path with stars on it. Lengths are in metres, and y grows downward.

export const PATH_WIDTH = 2.6;
const CORNERS = [
  [3.4, 7.9], [7, 8], [10.8, 7.9], [13.6, 6.4], [13.5, 3.2],
  [10.8, 2.1], [8, 3.1], [5.2, 2.1], [2.5, 3.1], [2.1, 5.9],
];
const STEPS_PER_SIDE = 24;
const STAR_COUNT = 10;
export const PARK = { width: 16, height: 10 };

// A Catmull-Rom curve, which passes through every corner.
function along(side, t) {
  const [a, b, c, d] = [-1, 0, 1, 2].map((step) => CORNERS.at((side + step) % CORNERS.length));
  const [x, y] = [0, 1].map((axis) =>
    b[axis] + 0.5 * t * (c[axis] - a[axis]
      + t * (2 * a[axis] - 5 * b[axis] + 4 * c[axis] - d[axis]
        + t * (3 * (b[axis] - c[axis]) + d[axis] - a[axis]))));
  return { x, y };
}

export const CENTRE_LINE = CORNERS.flatMap((_, side) =>
  Array.from({ length: STEPS_PER_SIDE }, (_, step) => along(side, step / STEPS_PER_SIDE)));

export const START = { ...CENTRE_LINE[6], heading: 0 };

// In the order of the lap. The first is one move straight ahead; the last is out of the start's reach.
export const STARS = Array.from({ length: STAR_COUNT }, (_, star) =>
  CENTRE_LINE[20 + 22 * star]);

export const distance = (from, to) => Math.hypot(to.x - from.x, to.y - from.y);

export const nearest = (points, to) =>
  points.reduce((best, point) => (distance(point, to) < distance(best, to) ? point : best));
