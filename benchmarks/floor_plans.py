"""Floor plans unlike the product's own: grids of rooms and long corridors, with 0.9 m doors.

Walls are 5 to 40 cm thick and cells 2.5 to 10 cm. Corridors are as narrow as 1.1 m, doors may be
flush in a corner, some tables show only their legs, and some plans lie askew to the grid.
"""

import math
import random
from itertools import product

import numpy as np

from mupilot_edge.base.arrays import Array
from mupilot_edge.simulation.floor import Floor

Box = tuple[float, float, float, float]  # left, bottom, right, top
Span = tuple[float, float]
DOOR_M, HALL_M = 0.9, 1.7  # a strip narrower than HALL_M is a corridor


class _Plan:
    def __init__(self, seed: int) -> None:
        self.draw = draw = random.Random(seed)
        self.cell = draw.choice([0.025, 0.05, 0.05, 0.05, 0.1])
        self.wall = max(self.snap(draw.choice([0.05, 0.1, 0.1, 0.15, 0.2, 0.25, 0.4])), self.cell)
        self.rooms: list[Box] = []
        self.doors: list[Box] = []

    def snap(self, metres: float) -> float:
        return round(metres / self.cell) * self.cell

    def spans(self, sizes: list[float]) -> list[Span]:
        ends = np.cumsum([self.snap(size) + self.wall for size in sizes]).tolist()
        return [(start, end - self.wall) for start, end in zip([0, *ends], ends, strict=False)]

    def opening(self, low: float, high: float) -> Span:
        if high - low < HALL_M:
            return low, high
        last = high - DOOR_M
        anywhere = [self.draw.uniform(low, last) for _ in range(3)]
        start = self.snap(self.draw.choice([low, last, low + 0.1, last - 0.1, *anywhere]))
        return start, start + DOOR_M

    def grid(self, corridors: bool) -> None:
        draw = self.draw
        sizes = draw.choice([(2.2, 3.5), (3, 5), (3, 5), (4, 8)])
        across, up = (
            self.spans(
                [
                    draw.uniform(*((1.2, 1.6) if corridors and n % 2 else sizes))
                    for n in range(count)
                ]
            )
            for count in (draw.randint(3, 5), draw.randint(2, 4))
        )
        self.rooms = [(x[0], y[0], x[1], y[1]) for x, y in product(across, up)]
        group = {place: place for place in product(range(len(across)), range(len(up)))}
        pairs = [((i, j), to) for i, j in group for to in ((i + 1, j), (i, j + 1)) if to in group]
        for (i, j), other in draw.sample(pairs, len(pairs)):
            one, two = group[i, j], group[other]
            if one != two or draw.random() < 0.15:
                group = {place: one if member == two else member for place, member in group.items()}
                if other[0] > i:
                    low, high = self.opening(*up[j])
                    self.doors.append((across[i][1], low, across[i + 1][0], high))
                else:
                    low, high = self.opening(*across[i])
                    self.doors.append((low, up[j][1], high, up[j + 1][0]))

    def corridor(self) -> None:
        draw, depth = self.draw, self.draw.uniform(2.5, 5.5)
        below, hall, above = self.spans([depth, draw.choice([1.1, 1.2, 1.3, 1.5, 1.8, 2.4]), depth])
        count = draw.randint(3, 7)
        for (bottom, top), wall in ((below, below[1]), (above, hall[1])):
            for left, right in self.spans([draw.uniform(2, 5.5) for _ in range(count)]):
                self.rooms.append((left, bottom, right, top))
                low, high = self.opening(left, right)
                self.doors.append((low, wall, high, wall + self.wall))
        self.rooms.append((0, hall[0], max(room[2] for room in self.rooms), hall[1]))

    def furniture(self) -> list[Box]:
        draw, things, most = self.draw, [], self.draw.choice([0, 0, 2, 4, 6])
        for left, bottom, right, top in self.rooms:
            for _ in range(draw.randint(0, most) if min(right - left, top - bottom) > 2.5 else 0):
                width, depth, leg = (
                    draw.uniform(0.3, 1.5),
                    draw.uniform(0.3, 1.2),
                    max(0.05, self.cell),
                )
                x = draw.choice([left, right - width, draw.uniform(left, right - width)])
                y = draw.choice([bottom, top - depth, draw.uniform(bottom, top - depth)])
                if any(
                    a - 1 - width < x < c + 1 and b - 1 - depth < y < d + 1
                    for a, b, c, d in self.doors
                ):
                    continue
                legs = product((x, x + width - leg), (y, y + depth - leg))
                table = [(at_x, at_y, at_x + leg, at_y + leg) for at_x, at_y in legs]
                things += table if draw.random() < 0.25 else [(x, y, x + width, y + depth)]
        return things

    def solid(self, cell: float) -> Array:
        _, _, width, height = np.max(self.rooms, axis=0)
        solid = np.ones((round(height / cell) + 1, round(width / cell) + 1), bool)
        for boxes, filled in ((self.rooms + self.doors, False), (self.furniture(), True)):
            for box in boxes:
                left, bottom, right, top = (round(edge / cell) for edge in box)
                solid[bottom:top, left:right] = filled
        return solid


def varied_plan(seed: int) -> Floor:
    plan = _Plan(seed)
    if seed % 3:
        plan.grid(corridors=seed % 3 == 2)
    else:
        plan.corridor()
    solid = plan.solid(plan.cell)
    if plan.draw.random() < 0.2 and plan.cell < 0.1 <= plan.wall:
        reach = math.hypot(*solid.shape) / 2
        rows, columns = np.mgrid[-reach:reach, -reach:reach]
        turned = (columns + 1j * rows) * np.exp(1j * plan.draw.uniform(0, 1.5))
        rows, columns = (
            np.floor(axis + side / 2).astype(int).clip(-1, side - 1)  # the last is solid
            for axis, side in zip((turned.imag, turned.real), solid.shape, strict=True)
        )
        solid = solid[rows, columns]
    return Floor(solid, plan.cell, name=f"varied plan {seed}")
