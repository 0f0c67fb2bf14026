"""How far a blind sector is known to be clear: only where an earlier scan has looked through."""

import math

import numpy as np

from mupilot_edge.base.arrays import Array
from mupilot_edge.base.compiling import compile_kernel
from mupilot_edge.safety.geometry.pose import Pose
from mupilot_edge.safety.geometry.shape import Chair
from mupilot_edge.safety.range_guard import thin_things
from mupilot_edge.safety.range_guard.surroundings import AGE, ASSUMED, DIRECTIONS, RANGE, X, Y

ROOM_AT_START_M = 0.13  # beyond the corners' turning circle, taken as clear before the first scan
DEPTH_M = 2.0  # from the outline, beyond which no floor is taken to be clear
_WIDEST_BRIDGED = 90  # degrees. The walls beside a wider sector say little of what is in it
_VIEWS = 48  # about ten metres of travel, over which the odometry holds
_APART_M = 0.2  # a view this near a kept one would add nothing
_APART_RADIANS = 0.25
# The odometry drifts, most of all along the way. So what a view saw behind the chair is taken to be
# nearer by this share of the furthest that the chair has since been from that view.
_DRIFT = 0.05
_MOST_DRIFT_M = 0.2
_SHORT_M = 0.05  # a view that saw to within this of an obstacle vouches for its place

_CLOSE_OFF = "void(f8[:,::1], f8[:,::1], f8[:,::1], f8[::1], f8[::1], f8[:,::1])"


class BlindSpace:
    """Keeps views of the last ten metres of travel. `blind` marks the blind directions."""

    def __init__(self, chair: Chair) -> None:
        self._mount = chair.lidar
        bearings = np.radians(np.arange(DIRECTIONS))
        self.blind = chair.lidar.hides(bearings)
        cos, sin = np.cos(bearings), np.sin(bearings)
        self._outline = _to_outline(chair, cos, sin)
        rays = np.arange(DIRECTIONS), cos, sin, self._outline
        self._rays = np.column_stack(rays)[self.blind]
        self._assumed = turning_room(chair)
        self._places = np.empty((_VIEWS, 3))  # each view's lidar: x, y and heading
        self._clear = np.zeros((_VIEWS, DIRECTIONS))  # and how many metres it saw clear
        self._drift = np.zeros(_VIEWS)  # and how many metres out that may be by now
        self._close_off = compile_kernel(close_off, _CLOSE_OFF)
        self._things = np.full((thin_things.MOST, 2), math.inf)
        self._recall = compile_kernel(thin_things.recall, thin_things.RECALL)
        self.forget()

    def forget(self) -> None:
        """The chair may have been moved, so it starts afresh."""
        self._places[:] = math.inf
        self._taken = 0

    def update(self, pose: Pose, seen: Array, around: Array) -> None:
        """Keep `around` as a view if it is new, then mark in it where the known space ends.

        `pose` is the odometry's, and the arrays are those of `surroundings.surround`.
        """
        mount = self._mount
        place = (*pose.place(mount.x, mount.y), pose.heading)
        offsets = np.abs(self._places - place)
        drift = _DRIFT * np.hypot(offsets[:, 0], offsets[:, 1])
        np.clip(drift, self._drift, _MOST_DRIFT_M, out=self._drift)
        if not (offsets < (_APART_M, _APART_M, _APART_RADIANS)).all(axis=1).any():
            # A neighbour's range counts too, since a beam that grazes a wall says little.
            ranges = around[:, RANGE]
            clear = np.fmin(ranges, np.fmin(np.roll(ranges, 1), np.roll(ranges, -1)))
            view = self._taken % _VIEWS
            unseen = 0.0 if self._taken else self._assume(ranges)
            self._clear[view] = np.where(self.blind, unseen, clear)
            self._places[view] = place
            self._drift[view] = 0.0
            self._taken += 1
        here = np.array([*place, mount.x, mount.y])
        self._recall(seen, self.blind, here, self._things, around)
        places = self._places[: self._taken]
        self._close_off(self._rays, places, self._clear, self._drift, here, around)

    def _assume(self, ranges: Array) -> Array:
        """Room to turn, unless a wall that shows on both sides of a sector would run through it."""
        assumed = self._assumed.copy()
        for before in np.flatnonzero(~self.blind & np.roll(self.blind, -1)):
            span = 1 + int(np.argmin(np.roll(self.blind, -before - 1)))
            if span <= _WIDEST_BRIDGED:
                one, other = ranges[before], ranges[(before + span) % DIRECTIONS]
                steps = np.arange(span)
                sines = np.sin(np.radians([steps, span - steps]))
                wall = math.sin(math.radians(span)) / (sines[0] / other + sines[1] / one)
                inside = (before + steps) % DIRECTIONS
                assumed[inside] = np.clip(wall, self._outline[inside], assumed[inside])
        return assumed


def close_off(
    rays: Array, places: Array, clear: Array, drift: Array, here: Array, around: Array
) -> None:
    """Walk out from the outline along each blind ray, until no view has seen the place clear.

    `rays` has a row for each blind direction: its number, cosine and sine, and the metres to the
    outline. `here` is the lidar's x, y and heading in the odometry's frame, and then its x and y
    on the chair. An obstacle is assumed in `around` where each walk ends, or at a nearer recalled
    echo. One behind the chair is moved forward by the least `drift` of the views that saw so far.
    """

    def shows_clear(view: int, x: float, y: float) -> bool:
        east, north = x - places[view, 0], y - places[view, 1]
        bearing = math.atan2(north, east) - places[view, 2]
        direction = math.floor(bearing * DIRECTIONS / math.tau + 0.5) % DIRECTIONS
        return bool(east * east + north * north < clear[view, direction] ** 2)

    cos, sin = math.cos(here[2]), math.sin(here[2])
    view = 0
    for ray in rays:
        direction = int(ray[0])
        ahead = ray[1]
        left = ray[2]
        outline = ray[3]
        east, north = cos * ahead - sin * left, sin * ahead + cos * left
        distance = outline
        refusals = 0  # views in a row that did not see the next place clear
        while distance < outline + DEPTH_M and refusals < len(places):
            further = distance + 0.015 + 0.08 * (distance - outline)  # finest where it matters
            if shows_clear(view, here[0] + further * east, here[1] + further * north):
                distance = further
                refusals = 0
            else:
                view = (view + 1) % len(places)
                refusals += 1
        distance = np.fmin(distance, around[direction, RANGE])
        short = distance - _SHORT_M
        shift = max(min(_MOST_DRIFT_M, (outline - distance) * ahead), 0.0)
        for other in range(len(places)):
            if drift[other] < shift and shows_clear(
                other, here[0] + short * east, here[1] + short * north
            ):
                shift = drift[other]
        point = around[direction]
        point[X], point[Y] = here[3] + distance * ahead + shift, here[4] + distance * left
        point[RANGE] = distance
        point[AGE] = ASSUMED


def _to_outline(chair: Chair, cos: Array, sin: Array) -> Array:
    to_end = (np.where(cos > 0, chair.front, -chair.back) - chair.lidar.x) / cos
    to_side = (chair.width / 2 - np.sign(sin) * chair.lidar.y) / np.maximum(np.abs(sin), 1e-9)
    return np.asarray(np.minimum(to_end, to_side))


def turning_room(chair: Chair) -> Array:
    """In each direction from the lidar, the metres needed to turn on the spot: [DIRECTIONS]."""
    x, y = chair.lidar.x, chair.lidar.y
    bearings = np.radians(np.arange(DIRECTIONS))
    cos, sin = np.cos(bearings), np.sin(bearings)

    def to_circle(end: float) -> Array:
        radius = math.hypot(end, chair.width / 2) + ROOM_AT_START_M
        toward = x * cos + y * sin
        return np.asarray(np.sqrt(np.maximum(toward**2 + radius**2 - x * x - y * y, 0)) - toward)

    behind = to_circle(chair.back)
    return np.where(x + behind * cos < 0, behind, to_circle(chair.front))
