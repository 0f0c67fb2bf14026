"""How the chair has moved, from its scans alone: point-to-line matching against a kept scan."""

import math

import numpy as np

from mupilot_edge.base.arrays import Array
from mupilot_edge.base.compiling import compile_kernel
from mupilot_edge.safety.geometry.pose import Pose
from mupilot_edge.safety.range_guard.surroundings import DIRECTIONS, RANGE, X, Y

ORIGIN = Pose(0.0, 0.0, 0.0)

# A scan is kept until the chair has moved this far, so that a chair at rest does not drift.
_KEEP_M, _KEEP_RADIANS = 0.15, 0.15
_WALL_M = 0.07  # a wall's direction is taken from the echoes this far to each side
# Each pass takes every nth echo, and gives little weight to one further than this from its wall.
_PASSES = ((5, 0.2), (5, 0.1), (3, 0.05), (3, 0.03), (1, 0.02))
_GUESS_WEIGHT = 1.0  # in echoes. It decides only what the walls leave open, as in a corridor


def compose(pose: Pose, step: Pose) -> Pose:
    """Where `step`, given in the frame of `pose`, ends."""
    return Pose(*pose.place(step.x, step.y), pose.heading + step.heading)


def relative(pose: Pose, other: Pose) -> Pose:
    """`other` in the frame of `pose`."""
    return compose(
        Pose(0, 0, -pose.heading), Pose(other.x - pose.x, other.y - pose.y, other.heading)
    )


class Odometry:
    """`pose` is the chair at the last scan, in its frame at the first. It drifts slowly."""

    def __init__(self, lidar: Array) -> None:
        self.pose = self._kept_at = ORIGIN
        self._lidar = lidar
        self._walls = np.full((DIRECTIONS, 4), math.nan)
        self._walls_due = 0.0  # when fewer echoes than this fit, the kept scan is out of date
        self._find_walls = compile_kernel(find_walls, "i8(f8[:,::1], f8[:,::1])")
        self._match = compile_kernel(match, "f8(f8[:,::1], f8[:,::1], f8[::1], f8[::1])")

    def update(self, seen: Array, guess: Pose) -> Pose:
        """The step since the last scan, given a guess at it from what the motors were told."""
        offset = np.array(relative(self._kept_at, compose(self.pose, guess)))
        fitting = self._match(seen, self._walls, self._lidar, offset)
        x, y, heading = offset.tolist()
        before, self.pose = self.pose, compose(self._kept_at, Pose(x, y, heading))
        if math.hypot(x, y) > _KEEP_M or abs(heading) > _KEEP_RADIANS or fitting <= self._walls_due:
            self._kept_at, self._walls_due = self.pose, self._find_walls(seen, self._walls) / 3
        return relative(before, self.pose)


def find_walls(seen: Array, walls: Array) -> int:
    """For each echo on a straight stretch, a point and the normal: [DIRECTIONS, 4]. How many."""

    def neighbour(start: int, way: int) -> int:
        for offset in range(1, 16):
            other = (start + way * offset) % DIRECTIONS
            east, north = seen[other, X] - seen[start, X], seen[other, Y] - seen[start, Y]
            if east * east + north * north > _WALL_M**2:
                return other
        return start

    walls[:] = math.nan
    count = 0
    for here in range(DIRECTIONS):
        one, other = neighbour(here, -1), neighbour(here, 1)
        if here in (one, other):
            continue
        east, north = seen[other, X] - seen[one, X], seen[other, Y] - seen[one, Y]
        length = math.sqrt(east * east + north * north)
        across, along = -north / length, east / length
        bulge = across * (seen[here, X] - seen[one, X]) + along * (seen[here, Y] - seen[one, Y])
        if abs(bulge) < 0.03 and length < 0.25 + 0.15 * seen[here, RANGE]:
            walls[here, X], walls[here, Y] = seen[here, X], seen[here, Y]
            walls[here, 2], walls[here, 3] = across, along
            count += 1
    return count


def match(seen: Array, walls: Array, lidar: Array, pose: Array) -> float:
    """Move `pose` from a guess to where `seen` lies on `walls`. Returns how many echoes fit."""
    guess_x, guess_y, guess_heading = pose[0], pose[1], pose[2]
    fitting = 0.0
    for stride, tolerance in _PASSES:
        # The normal equations of one Gauss-Newton step, in x, y and the heading h.
        xx = yy = hh = _GUESS_WEIGHT
        xy = xh = yh = fitting = 0.0
        for_x, for_y = _GUESS_WEIGHT * (guess_x - pose[0]), _GUESS_WEIGHT * (guess_y - pose[1])
        for_h = _GUESS_WEIGHT * (guess_heading - pose[2])
        cos, sin = math.cos(pose[2]), math.sin(pose[2])
        for beam in range(0, DIRECTIONS, stride):
            if math.isnan(seen[beam, RANGE]):
                continue
            east = cos * seen[beam, X] - sin * seen[beam, Y]
            north = sin * seen[beam, X] + cos * seen[beam, Y]
            x, y = east + pose[0], north + pose[1]
            bearing = math.atan2(y - lidar[1], x - lidar[0])
            wall = math.floor(bearing * DIRECTIONS / math.tau + 0.5) % DIRECTIONS
            by_x, by_y = walls[wall, 2], walls[wall, 3]
            if math.isnan(by_x):
                continue
            error = by_x * (walls[wall, X] - x) + by_y * (walls[wall, Y] - y)
            by_h = by_y * east - by_x * north
            weight = 1 / (1 + (error / tolerance) ** 2) ** 2
            fitting += weight
            xx, xy, xh = xx + weight * by_x**2, xy + weight * by_x * by_y, xh + weight * by_x * by_h
            yy, yh, hh = yy + weight * by_y**2, yh + weight * by_y * by_h, hh + weight * by_h**2
            error *= weight
            for_x, for_y, for_h = for_x + error * by_x, for_y + error * by_y, for_h + error * by_h
        # Cramer's rule, since numba's own solver would bring in scipy.
        a, b, c = yy * hh - yh * yh, xh * yh - xy * hh, xy * yh - xh * yy
        d, e, f = xx * hh - xh * xh, xy * xh - xx * yh, xx * yy - xy * xy
        determinant = xx * a + xy * b + xh * c
        pose[0] += (a * for_x + b * for_y + c * for_h) / determinant
        pose[1] += (b * for_x + d * for_y + e * for_h) / determinant
        pose[2] += (c * for_x + e * for_y + f * for_h) / determinant
    return fitting
