"""Kernels: the nearest obstacle in each direction from the lidar.

An obstacle is a current echo, a remembered one, or one that is assumed where no echo came.
Directions are whole degrees. Points are metres in the chair's frame, and NaN where there is none.
"""

import math

from mupilot_edge.base.arrays import Array

DIRECTIONS = 360
DEGREE = math.tau / DIRECTIONS
HORIZON_M = 4.0  # no floor further off is taken to be clear
DARK_WIDTH_M = 0.15  # a gap in the echoes may hide something this wide, such as a black leg
DROPOUT_DEGREES = 2  # a gap no wider than this is most likely a few lost beams
# Beside an echo this far off, a gap is most likely a wall out of range, as down a long corridor.
# It is then assumed to hide only something as wide as a body.
FAR_M = 8.0
FAR_DARK_WIDTH_M = 0.5
OPEN_M = 2.0  # open space is taken to be clear at least this far
OWN_DEPTH_M = 0.05  # an echo this far inside the outline is the chair itself, or dust
_RECALLED_SCANS = 2  # an echo outlasts this many dropped beams, so a thin leg does not flicker
_FEWEST_ON_SURFACES = 0.3  # of the echoes. Real scans have twice that, and random ones a third

SORT = "i8(f8[::1], f8[::1], b1[::1], f8[::1], f8[::1], f8[:,::1])"
SURROUND = "void(f8[:,::1], b1[::1], b1[::1], f8[::1], f8[::1], f8[::1], f8[:,::1], f8[:,::1])"
X, Y, RANGE, AGE = range(4)  # the columns of a point. Its age is in scans
ASSUMED = math.inf  # the age of a point that was never an echo. It is not remembered


def sort_echoes(
    bearings: Array, ranges: Array, blind: Array, shape: Array, lidar: Array, seen: Array
) -> int:
    """Put the nearest echo of each direction in `seen`, [DIRECTIONS, 3].

    `bearings` in radians and `ranges` in metres are [beams]. `blind` marks the blind directions,
    `shape` starts with the chair's front, back and half width, and `lidar` is its x and y.

    Returns how many directions have an echo. It is -1 for a garbled scan: one with an impossible
    bearing or range, or whose echoes are scattered and do not line up as surfaces.
    """
    seen[:] = math.nan
    count = 0
    for beam in range(len(ranges)):
        bearing, distance = bearings[beam], ranges[beam]
        if not abs(bearing) < 100 or distance < 0:
            return -1
        direction = math.floor(bearing / DEGREE + 0.5) % DIRECTIONS
        if blind[direction] or not 0 < distance < math.inf or distance >= seen[direction, RANGE]:
            continue
        x = lidar[0] + distance * math.cos(bearing)
        y = lidar[1] + distance * math.sin(bearing)
        if max(x - shape[0], -shape[1] - x, abs(y) - shape[2]) > -OWN_DEPTH_M:
            if math.isnan(seen[direction, RANGE]):
                count += 1
            seen[direction, X], seen[direction, Y] = x, y
            seen[direction, RANGE] = distance
    on_surfaces = 0
    last = 0.0
    for distance in seen[:, RANGE]:
        if not math.isnan(distance):
            if abs(distance - last) < 0.1 * distance:
                on_surfaces += 1
            last = distance
    return count if on_surfaces + 1 >= _FEWEST_ON_SURFACES * count else -1


def surround(
    seen: Array,
    blind: Array,
    is_open: Array,
    shape: Array,
    lidar: Array,
    moved: Array,
    before: Array,
    now: Array,
) -> None:
    """Fill `now`, [DIRECTIONS, 4], from `seen` and from what was known `before` the chair moved.

    `moved` is the chair's present pose in its former frame, and `is_open` marks the directions of
    open space. The rest are as for `sort_echoes`. `seen` has at least one echo.
    """

    def keep_if_nearest(direction: int, x: float, y: float, distance: float, age: float) -> None:
        if distance > HORIZON_M:
            x = lidar[0] + (x - lidar[0]) * HORIZON_M / distance
            y = lidar[1] + (y - lidar[1]) * HORIZON_M / distance
            distance = HORIZON_M
            age = ASSUMED
        if not distance >= now[direction, RANGE]:  # which also holds while it is NaN
            now[direction, X], now[direction, Y] = x, y
            now[direction, RANGE] = distance
            now[direction, AGE] = age

    def is_gap(direction: int) -> bool:
        return math.isnan(seen[direction % DIRECTIONS, RANGE]) and not blind[direction % DIRECTIONS]

    now[:] = math.nan
    cos, sin = math.cos(moved[2]), math.sin(moved[2])
    for old in range(DIRECTIONS):
        age = before[old, AGE]
        if age < ASSUMED:
            east, north = before[old, X] - moved[0], before[old, Y] - moved[1]
            x, y = cos * east + sin * north, cos * north - sin * east
            east, north = x - lidar[0], y - lidar[1]
            direction = math.floor(math.atan2(north, east) / DEGREE + 0.5) % DIRECTIONS
            if blind[direction] or (is_gap(direction) and age < _RECALLED_SCANS):
                keep_if_nearest(direction, x, y, math.sqrt(east**2 + north**2), age + 1)

    for first in range(DIRECTIONS):
        if not math.isnan(seen[first, RANGE]):
            keep_if_nearest(first, seen[first, X], seen[first, Y], seen[first, RANGE], 0.0)
        elif is_gap(first) and not is_gap(first - 1):
            width = 1
            while is_gap(first + width):
                width += 1
            # The wider the gap, the closer a dark thing could be. A wide one is a wall.
            edges = seen[first - 1, RANGE], seen[(first + width) % DIRECTIONS, RANGE]
            far = edges[0] > FAR_M or edges[1] > FAR_M
            assumed = (FAR_DARK_WIDTH_M if far else DARK_WIDTH_M) / (width * DEGREE)
            for edge in edges:
                if edge < assumed:
                    assumed = edge
            if is_open[first]:
                assumed = max(assumed, OPEN_M)
            for direction in range(first, first + width):
                cos, sin = math.cos(direction * DEGREE), math.sin(direction * DEGREE)
                to_end = ((shape[0] if cos > 0 else -shape[1]) - lidar[0]) / cos
                to_side = (shape[2] - (lidar[1] if sin > 0 else -lidar[1])) / max(abs(sin), 1e-9)
                distance = max(assumed, min(to_end, to_side))
                x, y = lidar[0] + distance * cos, lidar[1] + distance * sin
                keep_if_nearest(direction % DIRECTIONS, x, y, distance, ASSUMED)
