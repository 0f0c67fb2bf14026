// The rules. Commands come slowly and some are wrong, so nothing punishes:
// there is no clock to beat, and the edge of the path guides the chair instead of stopping it.

import { CENTRE_LINE, PATH_WIDTH, STARS, START, distance, nearest } from "./course.js";

const CHAIR_RADIUS = 0.4;
const REACH = 1.25; // more than the chair can stray from the centre line: no star can be missed
const TRAIL_STEP = 0.18;
const TRAIL_LENGTH = 160;

export class Lap {
  chair = { ...START };
  stars = [...STARS];
  collected = []; // { x, y, at }, for the sparkle
  trail = [{ ...START }];
  commands = 0;

  get finished() {
    return this.stars.length === 0;
  }

  get target() {
    return this.stars[0];
  }

  // How far to the rider's right the next star lies, in radians.
  get offBy() {
    const { x, y, heading } = this.chair;
    const bearing = Math.atan2(this.target.y - y, this.target.x - x) - heading;
    return Math.atan2(Math.sin(bearing), Math.cos(bearing));
  }

  // `turn` is in radians, clockwise.
  move(metres, turn) {
    const { chair } = this;
    chair.heading += turn;
    chair.x += metres * Math.cos(chair.heading);
    chair.y += metres * Math.sin(chair.heading);
    this.#keepOnPath();
    if (distance(chair, this.trail.at(-1)) > TRAIL_STEP) {
      this.trail = [...this.trail.slice(-TRAIL_LENGTH), { ...chair }];
    }
    for (const star of this.stars.filter((star) => distance(star, chair) < REACH)) {
      this.stars = this.stars.filter((other) => other !== star);
      this.collected.push({ ...star, at: performance.now() });
    }
  }

  #keepOnPath() {
    const { chair } = this;
    const centre = nearest(CENTRE_LINE, chair);
    const share = (PATH_WIDTH / 2 - CHAIR_RADIUS) / distance(centre, chair);
    if (share >= 1) return;
    chair.x = centre.x + (chair.x - centre.x) * share;
    chair.y = centre.y + (chair.y - centre.y) * share;
  }
}
