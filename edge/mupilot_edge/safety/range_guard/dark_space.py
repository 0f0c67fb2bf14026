"""How far a gap in the echoes is known to be clear, from what earlier scans have shown.

One scan cannot tell a black sofa across the room from a black leg beside the chair, so it assumes
the leg. Scans from other places can. Their beams have crossed part of the gap's floor, and the gap
widens slowly on the way toward something that is far off.
"""

import math
from typing import NamedTuple

import numpy as np

from mupilot_edge.base.arrays import Array
from mupilot_edge.base.compiling import compile_kernel, kernel_helper
from mupilot_edge.safety.geometry.pose import Pose
from mupilot_edge.safety.geometry.shape import Chair
from mupilot_edge.safety.range_guard.blind_space import turning_room
from mupilot_edge.safety.range_guard.open_space import FADED_SHARE
from mupilot_edge.safety.range_guard.surroundings import (
    AGE,
    ASSUMED,
    DARK_WIDTH_M,
    DEGREE,
    DIRECTIONS,
    HORIZON_M,
    RANGE,
    X,
    Y,
)

HINDERING_DEGREES = 20  # a narrower gap is assumed to hide nothing near enough to hold the chair
_VIEWS = 64
_APART_M = 0.12  # between the lidar's places in the views, so they cover about 8 m of travel
_NARROWEST_DEGREES = 8  # a narrower gap does not slow the chair, so it is not looked into
_DRIFT_M = 0.05  # what is remembered may be this far out
_ON_SURFACE_M = 0.15  # a place this near behind a remembered echo is that surface
_AT_START_M = 0.1  # the chair has not left the place where it started
# For the distance of a gap from how it widens:
_SHORTEST_BASELINE_M = 0.4
_LONGEST_BASELINE_M = 1.6
_IN_LINE = 0.15  # radians. From further aside, the same thing may look wider or narrower
_EDGE_DEGREES = 3.0  # the uncertainty of a change in width
_TRUSTED_SHARE = 0.8
_FURTHEST_M = 1.5

_CLEAR, _ECHO, _GAP_WIDTH = range(3)  # a view's rows: metres, 1 or 0, and degrees
_RECORD = "void(f8[:,::1], f8[:,::1], b1[::1], b1[::1], f8, f8[:,::1])"
_EXTEND = "b1(f8[:,::1], b1[::1], b1[::1], f8[:,::1], f8[:,:,::1], f8[::1], f8, f8[:,::1], f8[::1])"


class Gaps(NamedTuple):
    """The directions from the lidar that gave no echo, by whole degrees from straight ahead."""

    dark: Array  # [DIRECTIONS]: metres known to be clear in a gap that hinders; otherwise NaN
    open: Array  # [DIRECTIONS]: true where the walls are out of the lidar's reach
    may_turn: bool  # the chair is where it started, and is taken to have room to turn there


class DarkSpace:
    """Keeps views of the last few metres of travel. `blind` marks the blind directions."""

    def __init__(self, chair: Chair, blind: Array) -> None:
        self._mount = chair.lidar
        self._blind = blind
        self._far_m = FADED_SHARE * chair.lidar.reach
        self._turning_room = turning_room(chair)
        self._places = np.empty((_VIEWS, 3))  # each view's lidar: x, y and heading
        self._views = np.zeros((_VIEWS, 3, DIRECTIONS))
        self._record = compile_kernel(record, _RECORD)
        self._extend = compile_kernel(extend, _EXTEND)
        self.gaps = Gaps(np.full(DIRECTIONS, np.nan), np.zeros(DIRECTIONS, bool), False)
        self.forget()

    def forget(self) -> None:
        """The chair may have been moved, so it starts afresh."""
        self._places[:] = math.inf
        self._taken = 0
        self._start: Pose | None = None
        self._at_start = True

    def update(self, pose: Pose, seen: Array, is_open: Array, around: Array) -> None:
        """Move the obstacles that `around` assumes in gaps out to where the known floor ends.

        `pose` is the odometry's, and the arrays are those of `surroundings.surround`.
        """
        mount = self._mount
        x, y = pose.place(mount.x, mount.y)
        if not (np.abs(self._places[:, :2] - (x, y)).max(axis=1) < _APART_M).any():
            view = self._taken % _VIEWS
            self._record(seen, around, self._blind, is_open, self._far_m, self._views[view])
            self._places[view] = x, y, pose.heading
            self._taken += 1
        here = np.array([x, y, pose.heading, mount.x, mount.y])
        dark = np.full(DIRECTIONS, np.nan)
        places = self._places[: self._taken]
        new = self._extend(
            seen, self._blind, is_open, places, self._views, here, self._far_m, around, dark
        )
        self._start = self._start or pose
        if new or math.dist(pose.point, self._start.point) > _AT_START_M:
            self._at_start = False
        self.gaps = Gaps(dark, is_open.copy(), self._at_start)

    def for_turning(self, around: Array) -> Array:
        """The obstacles to a turn on the spot, in the form of `around`.

        A chair that starts beside something dark could never move to see past it. So it is taken
        to start with room to turn, as it is in its blind sectors.
        """
        if not self._at_start:
            return around
        near = (self.gaps.dark < self._turning_room) & (around[:, AGE] == ASSUMED)
        if not near.any():
            return around
        turning = around.copy()
        bearings = np.flatnonzero(near) * DEGREE
        turning[near, X] = self._mount.x + self._turning_room[near] * np.cos(bearings)
        turning[near, Y] = self._mount.y + self._turning_room[near] * np.sin(bearings)
        return turning


@kernel_helper
def _gap_from(seen: Array, blind: Array, first: int) -> int:
    """The width in degrees of the gap that starts at a direction, or 0 if none starts there."""
    if math.isnan(seen[first - 1, RANGE]) and not blind[first - 1]:
        return 0
    width = 0
    while True:
        direction = (first + width) % DIRECTIONS
        if blind[direction] or not math.isnan(seen[direction, RANGE]):
            return width
        width += 1


def record(
    seen: Array, around: Array, blind: Array, is_open: Array, far_m: float, view: Array
) -> None:
    """Keep a scan as `view`, [3, DIRECTIONS]."""
    view[:] = 0.0
    for direction in range(DIRECTIONS):
        if not math.isnan(seen[direction, RANGE]):
            view[_CLEAR, direction] = seen[direction, RANGE]
            view[_ECHO, direction] = 1.0
    for first in range(DIRECTIONS):
        width = _gap_from(seen, blind, first)
        if not width:
            continue
        before = (first - 1) % DIRECTIONS
        after = (first + width) % DIRECTIONS
        for at in range(first, first + width):
            direction = at % DIRECTIONS
            if is_open[direction]:
                view[_CLEAR, direction] = far_m
            else:
                view[_CLEAR, direction] = around[direction, RANGE] * width / (width + 2)
                view[_GAP_WIDTH, direction] = width
        # A dark thing may reach into the degree on either side, so it may be nearer, and wider.
        if width > 1 and not is_open[first]:
            for edge in (before, after):
                view[_CLEAR, edge] = min(view[_CLEAR, edge], view[_CLEAR, first])
                view[_ECHO, edge] = 0.0


@kernel_helper
def _direction_from(places: Array, view: int, east: float, north: float) -> int:
    bearing = math.atan2(north, east) - places[view, 2]
    return math.floor(bearing / DEGREE + 0.5) % DIRECTIONS


@kernel_helper
def _walk(
    places: Array, views: Array, here: Array, bearing: float, start_m: float, far_m: float
) -> tuple[float, bool]:
    """How far a ray runs over floor that some view saw clear, and if an echo came from there."""
    cos, sin = math.cos(bearing), math.sin(bearing)
    distance = start_m
    view = 0
    refusals = 0
    echoed = False
    while distance < far_m and refusals < len(places):
        step = 0.04 + 0.08 * distance
        east = here[0] + (distance + step) * cos - places[view, 0]
        north = here[1] + (distance + step) * sin - places[view, 1]
        direction = _direction_from(places, view, east, north)
        beyond = math.sqrt(east * east + north * north) - views[view, _CLEAR, direction]
        if beyond < 0:
            distance += step
            refusals = 0
            echoed = False
        else:
            echoed |= views[view, _ECHO, direction] > 0 and beyond < step + _ON_SURFACE_M
            view = (view + 1) % len(places)
            refusals += 1
    return distance, echoed


@kernel_helper
def _distance_by_widening(
    places: Array, views: Array, here: Array, bearing: float, width: int
) -> float:
    """The least distance of one thing that fills a gap, from views that lie straight behind.

    `bearing` is the gap's middle in radians, and `width` is in degrees. Gives 0 with no such view.
    """
    cos, sin = math.cos(bearing), math.sin(bearing)
    least = math.inf
    for view in range(len(places)):
        east, north = here[0] - places[view, 0], here[1] - places[view, 1]
        baseline = east * cos + north * sin
        aside = abs(north * cos - east * sin)
        if not _SHORTEST_BASELINE_M < baseline < _LONGEST_BASELINE_M:
            continue
        if aside > _IN_LINE * (baseline + _FURTHEST_M):
            continue
        direction = _direction_from(places, view, east + 2 * cos, north + 2 * sin)
        earlier = views[view, _GAP_WIDTH, direction]
        if 0 < earlier <= width + _EDGE_DEGREES:
            widening = max(width - earlier, 0.0) + _EDGE_DEGREES
            least = min(least, baseline * earlier / widening)
    if least == math.inf or width >= 90:
        return 0.0
    # That is the distance of its two sides. A corner between them may stand out by half its width.
    return min(_TRUSTED_SHARE * least * (1 - math.tan(width * DEGREE / 2)), _FURTHEST_M)


def extend(
    seen: Array,
    blind: Array,
    is_open: Array,
    places: Array,
    views: Array,
    here: Array,
    far_m: float,
    around: Array,
    dark: Array,
) -> bool:
    """Move the assumed obstacles of `around` outward, and fill in `dark` as `Gaps.dark` is.

    `here` is the lidar's x, y and heading in the odometry's frame, and then its x and y on the
    chair. Returns whether something dark has come between the lidar and a surface that it knew.
    """
    something_new = False
    for first in range(DIRECTIONS):
        width = _gap_from(seen, blind, first)
        if width < _NARROWEST_DEGREES or is_open[first]:
            continue
        lost_echoes = 0
        for at in range(first, first + width):
            direction = at % DIRECTIONS
            assumed = around[direction, RANGE]
            known, echoed = _walk(places, views, here, here[2] + at * DEGREE, assumed, far_m)
            dark[direction] = known - _DRIFT_M
            if echoed:
                lost_echoes += 1

        middle = here[2] + (first + (width - 1) / 2) * DEGREE
        by_widening = _distance_by_widening(places, views, here, middle, width)
        for edge in (first - 1, (first + width) % DIRECTIONS):
            if seen[edge, RANGE] < by_widening:  # such as a jamb, which makes the gap widen too
                by_widening = seen[edge, RANGE]
        # Where a surface has stopped echoing, someone in black may have stepped onto known floor.
        furthest = HORIZON_M
        if lost_echoes:
            furthest = min(DARK_WIDTH_M / (lost_echoes * DEGREE), HORIZON_M)
        something_new |= lost_echoes >= HINDERING_DEGREES

        for at in range(first, first + width):
            direction = at % DIRECTIONS
            point = around[direction]
            distance = min(max(dark[direction], by_widening), furthest)
            if point[AGE] == ASSUMED and distance > point[RANGE]:
                point[X] = here[3] + distance * math.cos(at * DEGREE)
                point[Y] = here[4] + distance * math.sin(at * DEGREE)
                point[RANGE] = distance
            dark[direction] = point[RANGE] if width >= HINDERING_DEGREES else math.nan
    return something_new
