"""Kernels: the nearest thing in each direction from the lidar, whether seen, recalled or feared.

Directions are whole degrees. Points are in the chair's frame, and NaN where there is none.
"""

import math

from mupilot_edge.base.arrays import Array

DIRECTIONS = 360
HORIZON_M = 4.0  # nothing further is vouched for
DARK_WIDTH_M = 0.15  # a gap in the echoes may hide something this wide, such as a black leg
# Beside an echo this far off, a gap is most likely a wall out of range, as down a long corridor.
# It is then feared to hide only something as wide as a body.
FAR_M, FAR_DARK_WIDTH_M = 8.0, 0.5
_OWN_DEPTH_M = 0.05  # an echo this far inside the outline is the chair itself, or dust
_RECALLED_SCANS = 2  # an echo outlasts this many dropped beams, so a thin leg does not flicker
_FEWEST_ON_SURFACES = 0.3  # of the echoes. Real scans have twice that, and random ones a third
_STEP = math.tau / DIRECTIONS

SORT = "i8(f8[::1], f8[::1], b1[::1], f8[::1], f8[::1], f8[:,::1])"
SURROUND = "void(f8[:,::1], b1[::1], f8[::1], f8[::1], f8[::1], f8[:,::1], f8[:,::1])"
X, Y, RANGE, AGE = range(4)  # the columns of a point
FEARED = math.inf  # the age of a point that was never an echo. It is not recalled


def sort_echoes(
    bearings: Array, ranges: Array, blind: Array, shape: Array, lidar: Array, seen: Array
) -> int:
    """Put the nearest echo of each direction in `seen`, [DIRECTIONS, 3].

    Returns how many directions have one. It is -1 for a garbled scan: one with an impossible
    bearing or range, or whose echoes are scattered and do not line up as surfaces.
    """
    seen[:] = math.nan
    count = 0
    for beam in range(len(ranges)):
        bearing, distance = bearings[beam], ranges[beam]
        if not abs(bearing) < 100 or distance < 0:
            return -1
        direction = math.floor(bearing / _STEP + 0.5) % DIRECTIONS
        if blind[direction] or not 0 < distance < math.inf or distance >= seen[direction, RANGE]:
            continue
        x, y = lidar[0] + distance * math.cos(bearing), lidar[1] + distance * math.sin(bearing)
        if max(x - shape[0], -shape[1] - x, abs(y) - shape[2]) > -_OWN_DEPTH_M:
            count += math.isnan(seen[direction, RANGE])
            seen[direction, X], seen[direction, Y], seen[direction, RANGE] = x, y, distance
    on_surfaces, last = 0, 0.0
    for distance in seen[:, RANGE]:
        if not math.isnan(distance):
            on_surfaces += abs(distance - last) < 0.1 * distance
            last = distance
    return count if on_surfaces + 1 >= _FEWEST_ON_SURFACES * count else -1


def surround(
    seen: Array, blind: Array, shape: Array, lidar: Array, moved: Array, before: Array, now: Array
) -> None:
    """Fill `now`, [DIRECTIONS, 4], from `seen` and from what was known `before` the chair moved.

    `moved` is the chair's present pose in its former frame. `seen` has at least one echo.
    """

    def offer(direction: int, x: float, y: float, distance: float, age: float) -> None:
        if distance > HORIZON_M:
            x = lidar[0] + (x - lidar[0]) * HORIZON_M / distance
            y = lidar[1] + (y - lidar[1]) * HORIZON_M / distance
            distance, age = HORIZON_M, FEARED
        if not distance >= now[direction, RANGE]:
            now[direction, X], now[direction, Y] = x, y
            now[direction, RANGE], now[direction, AGE] = distance, age

    def is_gap(direction: int) -> bool:
        return math.isnan(seen[direction % DIRECTIONS, RANGE]) and not blind[direction % DIRECTIONS]

    now[:] = math.nan
    cos, sin = math.cos(moved[2]), math.sin(moved[2])
    for old in range(DIRECTIONS):
        if before[old, AGE] < FEARED:
            east, north = before[old, X] - moved[0], before[old, Y] - moved[1]
            x, y = cos * east + sin * north, cos * north - sin * east
            east, north = x - lidar[0], y - lidar[1]
            direction = math.floor(math.atan2(north, east) / _STEP + 0.5) % DIRECTIONS
            if blind[direction] or (is_gap(direction) and before[old, AGE] < _RECALLED_SCANS):
                offer(direction, x, y, math.sqrt(east**2 + north**2), before[old, AGE] + 1)

    for first in range(DIRECTIONS):
        if not math.isnan(seen[first, RANGE]):
            offer(first, seen[first, X], seen[first, Y], seen[first, RANGE], 0.0)
        elif is_gap(first) and not is_gap(first - 1):
            width = 1
            while is_gap(first + width):
                width += 1
            # The wider the gap, the closer a dark thing could be. A wide one is a wall.
            edges = seen[first - 1, RANGE], seen[(first + width) % DIRECTIONS, RANGE]
            far = edges[0] > FAR_M or edges[1] > FAR_M
            feared = (FAR_DARK_WIDTH_M if far else DARK_WIDTH_M) / (width * _STEP)
            for edge in edges:
                if edge < feared:
                    feared = edge
            for direction in range(first, first + width):
                cos, sin = math.cos(direction * _STEP), math.sin(direction * _STEP)
                to_end = ((shape[0] if cos > 0 else -shape[1]) - lidar[0]) / cos
                to_side = (shape[2] - (lidar[1] if sin > 0 else -lidar[1])) / max(abs(sin), 1e-9)
                distance = max(feared, min(to_end, to_side))
                x, y = lidar[0] + distance * cos, lidar[1] + distance * sin
                offer(direction % DIRECTIONS, x, y, distance, FEARED)
