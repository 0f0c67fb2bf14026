"""Kernel: recalling thin things, such as a stool's legs, while they lie in a blind sector.

From a metre or two away they slip between the beams of most scans. So a scan that misses one
does not show that it has gone.
"""

import math

from mupilot_edge.base.arrays import Array
from mupilot_edge.base.compiling import kernel_helper
from mupilot_edge.safety.range_guard.surroundings import AGE, ASSUMED, DIRECTIONS, RANGE, X, Y

MOST = 48  # with no room for another, the furthest is forgotten
_SURE_M = 1.0  # this near the lidar, a leg of 15 mm always meets a beam
_FURTHEST_M = 3.5
_STANDS_OUT_M = 0.15  # nearer than the echoes on both sides of it
_SAME_M = 0.08

RECALL = "void(f8[:,::1], b1[::1], f8[::1], f8[:,::1], f8[:,::1])"


@kernel_helper
def _sees_past(seen: Array, direction: int, distance: float) -> bool:
    return bool(seen[direction % DIRECTIONS, RANGE] > distance + _STANDS_OUT_M)


@kernel_helper
def _stands_out(seen: Array, direction: int) -> bool:
    """Whether beams pass an echo on both sides. One beam on each side may have been lost."""
    distance = seen[direction, RANGE]
    for side in (-1, 1):
        next_passes = _sees_past(seen, direction + side, distance)
        if not (next_passes or _sees_past(seen, direction + 2 * side, distance)):
            return False
    return True


@kernel_helper
def _squared_distance(things: Array, index: int, x: float, y: float) -> float:
    return float((things[index, X] - x) ** 2 + (things[index, Y] - y) ** 2)


def recall(seen: Array, blind: Array, here: Array, things: Array, around: Array) -> None:
    """Bring `things` up to date from `seen`, and put the hidden ones in `around`.

    `things` has x and y in the odometry's frame, or infinity. `here` is the lidar's x, y and
    heading in that frame, and then its x and y on the chair.
    """
    cos, sin = math.cos(here[2]), math.sin(here[2])

    for index in range(len(things)):
        distance = math.sqrt(_squared_distance(things, index, here[0], here[1]))
        if distance == math.inf:
            continue
        east, north = things[index, X] - here[0], things[index, Y] - here[1]
        ahead, left = cos * east + sin * north, cos * north - sin * east
        direction = math.floor(math.atan2(left, ahead) * DIRECTIONS / math.tau + 0.5) % DIRECTIONS
        gone = distance < _SURE_M
        for offset in range(-1, 2):
            gone &= _sees_past(seen, direction + offset, distance)
        if gone or distance > 2 * _FURTHEST_M:
            things[index] = math.inf
        elif blind[direction] and not distance >= around[direction, RANGE]:
            point = around[direction]
            point[X], point[Y] = here[3] + ahead, here[4] + left
            point[RANGE] = distance
            point[AGE] = ASSUMED

    for direction in range(DIRECTIONS):
        if not (seen[direction, RANGE] < _FURTHEST_M and _stands_out(seen, direction)):
            continue
        ahead, left = seen[direction, X] - here[3], seen[direction, Y] - here[4]
        x, y = here[0] + cos * ahead - sin * left, here[1] + sin * ahead + cos * left
        slot = 0  # that of the same thing, or else of the furthest
        furthest = 0.0
        for index in range(len(things)):
            if _squared_distance(things, index, x, y) < _SAME_M**2:
                slot = index
                break
            away = _squared_distance(things, index, here[0], here[1])
            if away > furthest:
                slot = index
                furthest = away
        things[slot, X], things[slot, Y] = x, y
