"""A floor plan as a grid of solid and free cells, with exact rays and exact collisions."""

import math
from functools import cached_property
from typing import TypeAlias

import numba
import numpy as np

from mupilot_edge.base.arrays import Array
from mupilot_edge.base.errors import MupilotError
from mupilot_edge.safety.geometry.pose import Point, Pose

COARSEST_CELL_M = 0.06  # larger cells are split, so that a doorway has a cell near its middle
CLEARANCE_CAP_M = 1.2  # nothing needs to know of more room than this
SILL_M = 0.012  # how high a sill stands

Rectangle: TypeAlias = tuple[float, float, float, float]  # left, bottom, right, top, in metres


class Floor:
    """`solid` is [rows, columns], with row 0 at the bottom. All that lies outside it is solid.

    `origin` is where the grid's bottom left corner lies, in metres. The grid is cropped to its
    free cells, so it may differ from the one given. `resolution` is a cell's side in metres.

    `sills` are strips of floor that stand SILL_M high. Whatever is solid inside one of the
    rectangles of `dark` gives the lidar no echo.
    """

    def __init__(
        self, solid: Array, resolution: float, origin: Point = (0.0, 0.0), name: str = "map"
    ) -> None:
        rows = np.flatnonzero(~solid.all(axis=1))
        columns = np.flatnonzero(~solid.all(axis=0))
        if not len(rows):
            raise MupilotError(f"{name} has no free space: check its negate and its thresholds")
        split = math.ceil(resolution / COARSEST_CELL_M)
        cropped = solid[rows[0] : rows[-1] + 1, columns[0] : columns[-1] + 1]
        border = 2  # a ray always ends inside the grid, and a drawing shows the outer wall
        self.solid = np.pad(cropped.repeat(split, 0).repeat(split, 1), border, constant_values=True)
        self.resolution = resolution / split
        self.origin = (
            float(origin[0] + columns[0] * resolution - border * self.resolution),
            float(origin[1] + rows[0] * resolution - border * self.resolution),
        )
        self.name = name
        self.sills: list[Rectangle] = []
        self.dark: list[Rectangle] = []
        self.furniture: list[tuple[str, float, float, float, float]] = []  # name, x0, y0, x1, y1
        self.rooms: list[tuple[str, float, float]] = []  # name, x, y. Both are only for drawing

    @property
    def size(self) -> Point:
        """Width and height in metres."""
        return self.solid.shape[1] * self.resolution, self.solid.shape[0] * self.resolution

    @cached_property
    def clearance(self) -> Array:
        """Metres from the middle of each cell to the nearest solid edge, up to the cap."""
        cap = math.ceil(CLEARANCE_CAP_M / self.resolution)
        return _clearance(self.solid, cap) * np.float32(self.resolution)

    def _in_cells(self, x: float, y: float) -> Point:
        return (x - self.origin[0]) / self.resolution, (y - self.origin[1]) / self.resolution

    def cast(self, pose: Pose, angles: Array, reach: float) -> Array:
        """Metres to the first solid cell along each angle from the heading; inf beyond `reach`."""
        x, y = self._in_cells(pose.x, pose.y)
        size = self.resolution
        return size * _cast(self.clearance, size, x, y, angles + pose.heading, reach / size)

    def is_dark(self, points: Array) -> Array:
        """Whether each point on a solid surface gives no echo: [n, 2] in metres -> [n]."""
        dark = np.zeros(len(points), bool)
        slack = self.resolution * 0.6  # a rectangle's edge was rounded to the grid
        for left, bottom, right, top in self.dark:
            low = points >= (left - slack, bottom - slack)
            high = points <= (right + slack, top + slack)
            dark |= (low & high).all(axis=1)
        return dark

    def in_sight(self, here: Point, there: Point) -> bool:
        """Whether nothing solid lies between two points."""
        towards = Pose(*here, math.atan2(there[1] - here[1], there[0] - here[0]))
        return bool(np.isinf(self.cast(towards, np.zeros(1), math.dist(here, there))[0]))

    def touches(self, pose: Pose, front: float, rear: float, half_width: float) -> bool:
        """Whether a rectangle about the pose overlaps any solid cell."""
        x, y = self._in_cells(*pose.place((front - rear) / 2, 0.0))
        size = self.resolution
        half_length = (front + rear) / 2 / size
        return _touches(self.clearance, size, x, y, pose.heading, half_length, half_width / size)

    def blocks(self) -> list[tuple[float, float, float, float]]:
        """The solid cells as rectangles (x, y, width, height) in metres, for drawing."""
        size, (left, bottom) = self.resolution, self.origin
        blocks = []
        began: dict[tuple[int, int], int] = {}
        edges = np.diff(np.pad(self.solid, ((0, 1), (1, 1))).astype(np.int8))
        for row, changes in enumerate(edges):
            ends = np.flatnonzero(changes).tolist()
            runs = set(zip(ends[::2], ends[1::2], strict=True))
            for first, last in sorted(began.keys() - runs):
                lowest = began.pop((first, last))
                corner = left + first * size, bottom + lowest * size
                blocks.append((*corner, (last - first) * size, (row - lowest) * size))
            began |= dict.fromkeys(runs - began.keys(), row)
        return blocks


@numba.njit(cache=True)
def _clearance(solid: Array, cap: int) -> Array:
    """In cells: the distance transform, first along each row and then across the rows."""
    rows, columns = solid.shape
    across = np.zeros((rows, columns), np.float32)
    for row in range(rows):
        for column in range(1, columns):
            if not solid[row, column]:
                across[row, column] = min(across[row, column - 1] + 1, cap)
        for column in range(columns - 2, -1, -1):
            across[row, column] = min(across[row, column], across[row, column + 1] + 1)
    squares = np.maximum(across - np.float32(0.5), np.float32(0)) ** 2
    nearest = squares.copy()
    for row in range(rows):
        for other in range(max(row - cap, 0), min(row + cap + 1, rows)):
            up = np.float32(max(abs(other - row) - 0.5, 0.0) ** 2)
            for column in range(columns):
                nearest[row, column] = min(nearest[row, column], squares[other, column] + up)
    return np.sqrt(nearest)


@numba.njit(cache=True, error_model="numpy")
def _cast(clearance: Array, size: float, x: float, y: float, angles: Array, reach: float) -> Array:
    """In cells. A ray leaps across open space, and goes from edge to edge near anything solid."""
    ranges = np.zeros(len(angles))
    if not (0 <= x < clearance.shape[1] and 0 <= y < clearance.shape[0]):
        return ranges
    per_metre = 1 / size
    for beam, angle in enumerate(angles):
        dx, dy = math.cos(angle), math.sin(angle)
        per_x, per_y = 1 / max(abs(dx), 1e-12), 1 / max(abs(dy), 1e-12)
        gone = 0.0
        while gone <= reach:
            at_x, at_y = x + gone * dx, y + gone * dy
            column, row = int(at_x), int(at_y)
            room = clearance[row, column] * per_metre
            if room == 0:
                break
            to_x = (column + 1 - at_x if dx >= 0 else at_x - column) * per_x
            to_y = (row + 1 - at_y if dy >= 0 else at_y - row) * per_y
            gone += max(min(to_x, to_y) + 1e-6, room - 0.71)
        ranges[beam] = gone if gone <= reach else np.inf
    return ranges


@numba.njit(cache=True)
def _touches(
    clearance: Array,
    size: float,
    x: float,
    y: float,
    heading: float,
    half_length: float,
    half_width: float,
) -> bool:
    """In cells, by the separating axes of the rectangle and of each solid cell near it."""
    rows, columns = clearance.shape
    cos, sin = math.cos(heading), math.sin(heading)
    reach_x = half_length * abs(cos) + half_width * abs(sin)
    reach_y = half_length * abs(sin) + half_width * abs(cos)
    if not (reach_x <= x < columns - reach_x and reach_y <= y < rows - reach_y):
        return True
    if clearance[int(y), int(x)] / size > math.hypot(half_length, half_width) + 0.71:
        return False
    cell = (abs(cos) + abs(sin)) / 2
    for row in range(int(y - reach_y), int(y + reach_y) + 1):
        for column in range(int(x - reach_x), int(x + reach_x) + 1):
            if clearance[row, column] == 0:
                dx, dy = column + 0.5 - x, row + 0.5 - y
                along, aside = abs(dx * cos + dy * sin), abs(dy * cos - dx * sin)
                if along <= half_length + cell and aside <= half_width + cell:
                    return True
    return False
