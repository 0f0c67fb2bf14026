"""Kernel: telling open space beyond the lidar's reach from something dark. Neither gives an echo.

A wall that runs out of reach fades away: its last echoes are as far off as the lidar can see. A
dark thing cuts a wall off at a nearer range. So a gap is open if the walls fade on both its sides.
"""

import math

from mupilot_edge.base.arrays import Array
from mupilot_edge.base.compiling import kernel_helper
from mupilot_edge.safety.range_guard.surroundings import (
    DIRECTIONS,
    DROPOUT_DEGREES,
    OPEN_M,
    RANGE,
    X,
    Y,
)

FADED_SHARE = 0.85  # of the lidar's reach: an echo this far off is about the last that it can get
_PILLAR_M = 1.2  # something this narrow may stand in open space, or hide where a wall fades
_TREND_DEGREES = 4  # a wall that is seen at a slant is extended by this much, to see if it fades
_MOST_HIDDEN_DEGREES = 16  # behind a wider pillar, a wall may turn a corner unseen
_FADES, _BLIND, _CUT_OFF = range(3)  # how a gap ends on one side

FIND_OPEN = "void(f8[:,::1], b1[::1], f8, b1[::1])"


@kernel_helper
def _has_echo(seen: Array, direction: int) -> bool:
    return not math.isnan(seen[direction % DIRECTIONS, RANGE])


@kernel_helper
def _fades(seen: Array, edge: int, way: int, far_m: float, hidden: int) -> bool:
    """Whether the surface that ends at `edge` is out of reach a little way into the gap.

    The surface lies on the side `way` of the edge, which is 1 or -1. A pillar hides the `hidden`
    degrees between the edge and the gap.
    """
    last = seen[edge % DIRECTIONS, RANGE]
    if last >= far_m:
        return True
    if last < (0.75 if hidden else 0.5) * far_m or hidden > _MOST_HIDDEN_DEGREES:
        return False
    for back in range(2, 5):
        if _has_echo(seen, edge + way * back):
            # Along a straight wall, the inverse of the range changes evenly with the bearing.
            before = seen[(edge + way * back) % DIRECTIONS, RANGE]
            slope = (1 / last - 1 / before) / back
            in_gap = 1 / last + slope * (hidden + _TREND_DEGREES)
            return bool(before > last / 2 and in_gap < 1 / far_m)
    return False


@kernel_helper
def _end_of_gap(seen: Array, blind: Array, start: int, way: int, far_m: float) -> int:
    """Go round from a direction in a gap, past any pillars, to where the gap ends."""
    first_echo = -1  # of the thing that is being passed
    last_range = 0.0
    missing = 0  # directions in a row with no echo
    for offset in range(DIRECTIONS):
        direction = (start + way * offset) % DIRECTIONS
        if blind[direction]:
            return _BLIND if first_echo < 0 else _CUT_OFF
        if not _has_echo(seen, direction):
            missing += 1
            if missing > DROPOUT_DEGREES:
                first_echo = -1
            continue
        missing = 0
        if first_echo < 0:
            if _fades(seen, direction, way, far_m, 0):
                return _FADES
            first_echo = direction
        elif abs(seen[direction, RANGE] - last_range) > _PILLAR_M:  # a pillar has ended
            hidden = way * (direction - first_echo) % DIRECTIONS
            # Nearer than OPEN_M, it may be a table with a dark sofa beside it.
            if last_range > OPEN_M and _fades(seen, direction, way, far_m, hidden):
                return _FADES
            first_echo = direction
        last_range = seen[direction, RANGE]
        if seen[direction, RANGE] >= far_m:
            return _FADES
        east = seen[direction, X] - seen[first_echo, X]
        north = seen[direction, Y] - seen[first_echo, Y]
        if math.hypot(east, north) > _PILLAR_M:
            return _CUT_OFF
    return _CUT_OFF


def find_open(seen: Array, blind: Array, reach_m: float, is_open: Array) -> None:
    """Mark in `is_open`, [DIRECTIONS], each direction whose lack of an echo means open space.

    `seen` is a scan as `sort_echoes` gives it, `blind` marks the blind directions, and `reach_m`
    is the furthest that the lidar gets an echo from a wall.
    """
    far_m = FADED_SHARE * reach_m
    is_open[:] = False
    for first in range(DIRECTIONS):
        width = 0
        if _has_echo(seen, first - 1) or blind[first - 1]:
            while not (_has_echo(seen, first + width) or blind[(first + width) % DIRECTIONS]):
                width += 1
        if width <= DROPOUT_DEGREES:
            continue
        one = _end_of_gap(seen, blind, first, -1, far_m)
        other = _end_of_gap(seen, blind, first, 1, far_m)
        if _FADES in (one, other) and _CUT_OFF not in (one, other):
            for direction in range(first, first + width):
                is_open[direction % DIRECTIONS] = True
