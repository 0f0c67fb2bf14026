"""Kernel: how much of a requested motion leaves the chair room to stop."""

import math

from mupilot_edge.base.arrays import Array
from mupilot_edge.safety.range_guard.surroundings import AGE, ASSUMED, X, Y

MARGIN_M = 0.04  # always kept: twice a lidar's noise, and the nudge of a swinging caster
# Beside a chair that crawls nearly straight, as through a door. The nearest of a jamb's noisy
# echoes lies about 2 cm inside it, so the true margin is about twice this.
SIDE_MARGIN_M = 0.02
# This near to something, the least swerve would touch it. Passing alongside is then no longer safe.
WEDGED_M = 0.015
GAIN_M = 0.01  # what a motion must win back from it
SPREAD = 0.12  # more margin for each metre travelled, since unequal motors bend the path
CRAWL = 0.1  # m/s at the fastest corner. A crawl needs no spread, so a tight spot can be left
LATENCY_S = 0.2  # a beam's age when its scan arrives, and a command's way to the wheels
HOLD_S = 0.5  # a motion must be safe for this long, which outlasts a scan that never comes
_STEP_M = 0.02  # between the poses that are tried
_HALVINGS = 4

SHARE = "f8(f8[:,::1], f8[:,::1], f8[::1], f8, f8, f8, f8, f8, b1)"


def safe_share(
    obstacles: Array,
    near: Array,
    shape: Array,
    age: float,
    rolling: float,
    spinning: float,
    speed: float,
    spin: float,
    must_gain: bool,
) -> float:
    """The largest part, from 0 to 1, of the velocity (speed, spin) that may be asked for.

    `obstacles` are as `surroundings.surround` gives them, in the chair's frame of `age` seconds
    ago, and `near` is [4, rows] of scratch space. The chair now moves at (rolling, spinning).
    `shape` is its front, back, half width, radius, braking and turn braking. Lengths are metres,
    and angles are radians, counter-clockwise. With `must_gain`, the motion has to lead away from
    every echo that is nearer than WEDGED_M.
    """
    front = shape[0]
    back = shape[1]
    side = shape[2]
    radius = shape[3]
    braking, turn_braking = shape[4], shape[5]
    pace = abs(speed) + abs(spin) * radius
    if pace == 0:
        return 0.0
    top_roll = max(abs(speed), abs(rolling))
    top_spin = max(abs(spin), abs(spinning))
    fastest = max(top_roll + top_spin * radius, CRAWL)
    lag = age + LATENCY_S
    longest = lag + HOLD_S + max(top_roll / braking, top_spin / turn_braking, CRAWL / braking)
    reach = radius + MARGIN_M + (1 + SPREAD) * fastest * longest

    def gap(x: float, y: float, half_width: float) -> float:
        """To the outline, with square corners, and negative inside it."""
        return max(x - front, -back - x, abs(y) - half_width)

    # The rows of `near`: x, y, the least gap on the way, and the least gap at the end.
    count = 0
    for index in range(len(obstacles)):
        x, y = obstacles[index, X], obstacles[index, Y]
        if x * x + y * y < reach * reach:
            near[0, count], near[1, count] = x, y
            # What is only assumed may lie on the outline itself, and moves with the chair.
            wedged = obstacles[index, AGE] < ASSUMED and gap(x, y, side) < WEDGED_M
            near[3, count] = gap(x, y, side) + GAIN_M if wedged else -math.inf
            count += 1

    def follow(value: float, target: float, change: float) -> float:
        """The worst case: a motor speeds up at once, and slows only as fast as it brakes."""
        low = value - change if value > 0 else -math.inf
        high = value + change if value < 0 else math.inf
        return min(max(target, low), high)

    def gains_room(x: float, y: float, heading: float) -> bool:
        """Whether this pose is further from all that the chair is wedged against."""
        cos, sin = math.cos(heading), math.sin(heading)
        for index in range(count):
            east, north = near[0, index] - x, near[1, index] - y
            if gap(cos * east + sin * north, cos * north - sin * east, side) < near[3, index]:
                return False
        return True

    def is_safe(share: float, spread: float, half_width: float) -> bool:
        """Carry on through the lag, take up the motion and hold it, then brake to a halt."""
        for index in range(count):
            # What is inside the margin already may stay there, but may come no closer.
            near[2, index] = min(gap(near[0, index], near[1, index], half_width) - 1e-6, MARGIN_M)
        roll, turn = rolling, spinning
        x = y = heading = travelled = time = 0.0
        step = min(_STEP_M / fastest, 0.05)
        while time < lag + HOLD_S or roll != 0 or turn != 0:
            if time >= lag:
                part = share if time < lag + HOLD_S else 0.0
                roll = follow(roll, part * speed, braking * step)
                # While both wheels brake alike, they differ as much as before, so the turn goes on.
                if part > 0 or abs(roll) * turn_braking <= abs(turn) * braking:
                    turn = follow(turn, part * spin, turn_braking * step)
            time += step
            heading += turn * step
            cos, sin = math.cos(heading), math.sin(heading)
            x, y = x + roll * step * cos, y + roll * step * sin
            travelled += (abs(roll) + abs(turn) * radius) * step
            extra = spread * travelled
            touched = False
            for index in range(count):
                east, north = near[0, index] - x, near[1, index] - y
                clearance = gap(cos * east + sin * north, cos * north - sin * east, half_width)
                touched |= clearance < near[2, index] + extra
            if touched:
                return False
        return not must_gain or gains_room(x, y, heading)

    # A slower motion is judged as a crawl. Otherwise the chair could inch up to the margin,
    # where the lidar's noise would forbid the way back as well.
    low = CRAWL / pace
    high = 1.0
    if low < 1 and is_safe(1.0, SPREAD, side):
        return 1.0
    nearly_straight = abs(spin) * radius <= abs(speed)
    if not is_safe(low, 0.0, side - (MARGIN_M - SIDE_MARGIN_M) if nearly_straight else side):
        return 0.0
    if low >= 1:
        return 1.0
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        if is_safe(middle, SPREAD, side):
            low = middle
        else:
            high = middle
    return low
