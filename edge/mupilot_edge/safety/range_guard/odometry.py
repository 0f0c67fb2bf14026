"""How the chair has moved, from its scans: point-to-line matching against a kept scan.

Each match starts from the motion that the scans before it showed, so the result is independent
of the motors' orders. Orders fill in only along an axis that the walls leave open, such as down
a bare corridor, and `Motion` then says that the axis was not seen.
"""

import math
from typing import NamedTuple

import numpy as np

from mupilot_edge.base.arrays import Array
from mupilot_edge.base.compiling import compile_kernel
from mupilot_edge.safety.geometry.pose import Pose
from mupilot_edge.safety.range_guard.surroundings import DIRECTIONS, RANGE, X, Y

ORIGIN = Pose(0.0, 0.0, 0.0)

# A scan is kept until the chair has moved this far, so that a chair at rest does not drift.
_KEEP_M = 0.15
_KEEP_RADIANS = 0.15
_WALL_M = 0.07  # a wall's direction is taken from the echoes this far to each side
# Each pass takes every nth echo, and gives little weight to one further than this from its wall.
_PASSES = ((5, 0.2), (4, 0.2), (3, 0.1), (2, 0.05), (2, 0.03), (1, 0.02))
_GUESS_WEIGHT = 0.5  # in echoes. It keeps the equations solvable where the walls leave them open
_INLIER_M = 0.05  # an echo this near its wall has matched

# A wall shows motion along a direction if the cosine between that and its normal is at least
# this. Noise alone tilts a normal by up to half as much.
_FACING = 0.6
_FEWEST_FACING = 4  # echoes on such walls
_NARROWEST_M = 0.6  # and spread over this width: anything narrower may be a person who walks
_FEWEST_OBLIQUE = 8  # echoes that meet their wall at a slant, without which a turn does not show
_RANGE_NOISE_M = 0.01  # of an echo, as in an LD06
_RANGE_NOISE_SHARE = 0.002  # more for each metre of range
_MOST_NOISE_M = 0.03
_SIDEWAYS_COST = 25.0  # a chair hardly slides: a sideways step counts as this many forward ones
_LONGEST_COAST_S = 0.5  # after a longer gap, the last velocity says nothing of the present one

_MATCH = "f8(f8[:,::1], f8[:,::1], f8[::1], f8[::1], i8[::1])"
_OBSERVE = "void(f8[:,::1], i8[::1], f8[::1], f8[::1])"


class Motion(NamedTuple):
    """What the chair did between two scans."""

    step: Pose  # the later pose, in the frame of the earlier
    seconds: float
    sees_roll: bool  # whether the scans showed `step.x`. If not, it is only what was ordered
    sees_turn: bool  # the same for `step.heading`
    sees_all: bool  # both, and the sideways step too
    roll_noise: float = 0.0  # metres: the standard deviation of `step.x`, where it is seen
    side_noise: float = 0.0  # and of `step.y`


def compose(pose: Pose, step: Pose) -> Pose:
    """Where `step`, given in the frame of `pose`, ends."""
    return Pose(*pose.place(step.x, step.y), pose.heading + step.heading)


def relative(pose: Pose, other: Pose) -> Pose:
    """`other` in the frame of `pose`."""
    return compose(
        Pose(0, 0, -pose.heading), Pose(other.x - pose.x, other.y - pose.y, other.heading)
    )


class Odometry:
    """Scan matching for a lidar at `lidar`, which is its x and y on the chair, in metres.

    `pose` is the chair at the last scan, in its frame at the first. It drifts slowly.
    """

    def __init__(self, lidar: Array) -> None:
        self.pose = ORIGIN
        self.motion = Motion(ORIGIN, 1.0, False, False, False)
        self._lidar = lidar
        self._kept_at = ORIGIN
        self._walls = np.full((DIRECTIONS, 4), math.nan)
        self._fewest_fitting = 0.0  # with no more than this, the kept scan is out of date
        self._matched = np.zeros(DIRECTIONS, dtype=np.int64)
        self._observed = np.zeros(6)
        self._find_walls = compile_kernel(find_walls, "i8(f8[:,::1], f8[:,::1])")
        self._match = compile_kernel(match, _MATCH)
        self._observe = compile_kernel(observe, _OBSERVE)

    def update(self, seen: Array, ordered: Pose, seconds: float) -> Motion:
        """The motion since the last scan, which was `seconds` ago.

        `seen` is the scan as `sort_echoes` gives it, [DIRECTIONS, 3]. `ordered` is the step that
        the motors were told to make.
        """
        before = relative(self._kept_at, self.pose)
        offset = np.array(compose(before, self._guess(ordered, seconds)))
        fitting = self._match(seen, self._walls, self._lidar, offset, self._matched)
        self._observe(self._walls, self._matched, self._lidar, self._observed)
        weakest, sees_weakest, sees_strongest, sees_turn, *noises = self._observed.tolist()
        step = relative(before, Pose(*offset.tolist()))
        sees_roll = bool(sees_weakest)
        if not (sees_weakest or sees_strongest):
            step = Pose(ordered.x, ordered.y, step.heading)
        elif not sees_weakest:
            open_axis = weakest - before.heading
            step = _fill_in(step, ordered, open_axis)
            sees_roll = abs(math.sin(open_axis)) > _FACING
        self.pose = compose(self.pose, step)
        sees_all = bool(sees_weakest and sees_turn)
        self.motion = Motion(step, seconds, sees_roll, bool(sees_turn), sees_all, *noises)

        x, y, heading = compose(before, step)
        moved_on = math.hypot(x, y) > _KEEP_M or abs(heading) > _KEEP_RADIANS
        if moved_on or fitting <= self._fewest_fitting:
            self._kept_at = self.pose
            self._fewest_fitting = self._find_walls(seen, self._walls) / 3
        return self.motion

    def _guess(self, ordered: Pose, seconds: float) -> Pose:
        """The chair carries on as it was last seen to move."""
        last = self.motion
        if max(seconds, last.seconds) > _LONGEST_COAST_S:
            return ordered
        scale = seconds / last.seconds
        ahead = last.step.x * scale if last.sees_roll else ordered.x
        turned = last.step.heading * scale if last.sees_turn else ordered.heading
        return Pose(ahead, ahead * turned / 2, turned)


def _fill_in(step: Pose, ordered: Pose, open_axis: float) -> Pose:
    """Slide a step along the direction that the walls leave open, to where it is likeliest."""
    cos, sin = math.cos(open_axis), math.sin(open_axis)
    pull = cos * (ordered.x - step.x) + _SIDEWAYS_COST * sin * (ordered.y - step.y)
    slide = pull / (cos**2 + _SIDEWAYS_COST * sin**2)
    return Pose(step.x + slide * cos, step.y + slide * sin, step.heading)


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


def match(seen: Array, walls: Array, lidar: Array, pose: Array, matched: Array) -> float:
    """Move `pose` from a guess to where `seen` lies on `walls`. Returns how many echoes fit.

    `matched`, [DIRECTIONS], is given the row of `walls` that each echo lies on, or -1.
    """
    guess_x = pose[0]
    guess_y = pose[1]
    guess_heading = pose[2]
    fitting = 0.0
    for stride, tolerance in _PASSES:
        # The normal equations of one Gauss-Newton step, in x, y and the heading h.
        xx = yy = hh = _GUESS_WEIGHT
        xy = xh = yh = fitting = 0.0
        pull_x = _GUESS_WEIGHT * (guess_x - pose[0])
        pull_y = _GUESS_WEIGHT * (guess_y - pose[1])
        pull_h = _GUESS_WEIGHT * (guess_heading - pose[2])
        matched[:] = -1
        cos, sin = math.cos(pose[2]), math.sin(pose[2])
        for beam in range(0, DIRECTIONS, stride):
            if math.isnan(seen[beam, RANGE]):
                continue
            east = cos * seen[beam, X] - sin * seen[beam, Y]
            north = sin * seen[beam, X] + cos * seen[beam, Y]
            x, y = east + pose[0], north + pose[1]
            bearing = math.atan2(y - lidar[1], x - lidar[0])
            wall = math.floor(bearing * DIRECTIONS / math.tau + 0.5) % DIRECTIONS
            slope_x, slope_y = walls[wall, 2], walls[wall, 3]
            if math.isnan(slope_x):
                continue
            error = slope_x * (walls[wall, X] - x) + slope_y * (walls[wall, Y] - y)
            if abs(error) < _INLIER_M:
                matched[beam] = wall
            slope_h = slope_y * east - slope_x * north
            weight = 1 / (1 + (error / tolerance) ** 2) ** 2
            fitting += weight
            xx += weight * slope_x * slope_x
            xy += weight * slope_x * slope_y
            xh += weight * slope_x * slope_h
            yy += weight * slope_y * slope_y
            yh += weight * slope_y * slope_h
            hh += weight * slope_h * slope_h
            pull_x += weight * error * slope_x
            pull_y += weight * error * slope_y
            pull_h += weight * error * slope_h
        # Cramer's rule, since numba's own solver would bring in scipy.
        a, b, c = yy * hh - yh * yh, xh * yh - xy * hh, xy * yh - xh * yy
        d, e, f = xx * hh - xh * xh, xy * xh - xx * yh, xx * yy - xy * xy
        determinant = xx * a + xy * b + xh * c
        pose[0] += (a * pull_x + b * pull_y + c * pull_h) / determinant
        pose[1] += (b * pull_x + d * pull_y + e * pull_h) / determinant
        pose[2] += (c * pull_x + e * pull_y + f * pull_h) / determinant
    return fitting


def observe(walls: Array, matched: Array, lidar: Array, found: Array) -> None:
    """Which motions the matched walls can show.

    `found`, [6], is given the direction in which they hold the pose least, in radians in the kept
    scan's frame. Then follow three flags: whether they show motion along that direction, whether
    they show motion across it, and whether they show a turn. Last come the noise, in metres, of
    a step along the kept scan's x axis, and of one along its y axis.
    """
    xx = xy = yy = 0.0
    oblique = 0
    along = across = 0.0  # the precision of each step
    for wall in matched:
        if wall >= 0:
            normal_x, normal_y = walls[wall, 2], walls[wall, 3]
            xx += normal_x * normal_x
            xy += normal_x * normal_y
            yy += normal_y * normal_y
            east, north = walls[wall, X] - lidar[0], walls[wall, Y] - lidar[1]
            if abs(normal_y * east - normal_x * north) > 0.5 * math.hypot(east, north):
                oblique += 1
            noise = _RANGE_NOISE_M + _RANGE_NOISE_SHARE * math.hypot(east, north)
            if abs(normal_x) > _FACING:
                along += (normal_x / noise) ** 2
            if abs(normal_y) > _FACING:
                across += (normal_y / noise) ** 2
    weakest = math.atan2(2 * xy, xx - yy) / 2 + math.pi / 2  # the normals' least principal axis

    def shows(direction: float) -> bool:
        cos, sin = math.cos(direction), math.sin(direction)
        count = 0
        leftmost, rightmost = -math.inf, math.inf
        for wall in matched:
            if wall >= 0 and abs(walls[wall, 2] * cos + walls[wall, 3] * sin) > _FACING:
                count += 1
                aside = walls[wall, Y] * cos - walls[wall, X] * sin
                leftmost = max(leftmost, aside)
                rightmost = min(rightmost, aside)
        return count >= _FEWEST_FACING and leftmost - rightmost >= _NARROWEST_M

    found[0] = weakest
    found[1] = shows(weakest)
    found[2] = shows(weakest + math.pi / 2)
    found[3] = oblique >= _FEWEST_OBLIQUE
    found[4] = math.sqrt(2 / max(along, 2 / _MOST_NOISE_M**2))  # both scans are noisy
    found[5] = math.sqrt(2 / max(across, 2 / _MOST_NOISE_M**2))
