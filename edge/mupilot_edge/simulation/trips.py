"""Trips across a floor, and the way that a rider who knows the place would take."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mupilot_edge.base.arrays import Array
from mupilot_edge.base.errors import MupilotError
from mupilot_edge.chair.guide.dijkstra import Spread
from mupilot_edge.safety.geometry.pose import Point, Pose
from mupilot_edge.safety.geometry.shape import Chair
from mupilot_edge.simulation.floor import CLEARANCE_CAP_M, Floor

SHORTEST_M, LONGEST_M = 10.0, 30.0
SHORTER_M = (7.0, 5.0, 3.5, 2.5)  # tried in turn in a home with no trip of SHORTEST_M
ARRIVED_WITHIN_M = 1.5
TIME_LIMIT_S = 600.0
# Trips depend on the map and the seed alone, so these are for a chair of 0.65 by 1.05 m.
PLACE_M = 0.75  # a place has room for it to turn round
WAY_M = 0.3699  # from the middle of a way to either side: a 0.76 m door on a 2 cm grid
SQUEEZE_M = 0.42  # a rider goes a long way round to avoid less than this
_CELL_M = 0.05  # finer maps are searched at about this size
_TRIES = 60
_BRUSHING_M = 0.15  # a route closer than this to a wall runs into it
_POINT_COST_M = 0.005  # for each point of a route, so that of two that lead there the shorter wins


class _Ways:
    """The floor's clearance on a grid that is quick to search."""

    def __init__(self, floor: Floor) -> None:
        self.floor = floor
        merged = max(int(_CELL_M / floor.resolution + 0.01), 1)
        padded = np.pad(floor.clearance, [(0, -side % merged) for side in floor.solid.shape])
        blocks = padded.reshape(len(padded) // merged, merged, -1, merged)
        self.clearance = blocks.max(axis=(1, 3))
        self.size = floor.resolution * merged
        self.origin = np.array(floor.origin)
        if merged > 1:  # merging may swallow the solid border, at which every search must end
            self.clearance = np.pad(self.clearance, 1)
            self.origin -= self.size

    def points(self, cells: Array) -> Array:
        """The middles of cells, in metres: flat indices [n] -> [n, 2]."""
        rows, columns = np.divmod(cells, self.clearance.shape[1])
        return (np.column_stack([columns, rows]) + 0.5) * self.size + self.origin

    def cells(self, points: Array) -> Array:
        """The cells that hold points, or the nearest: [n, 2] in metres -> flat indices [n]."""
        columns, rows = ((points - self.origin) // self.size).astype(int).T
        return np.asarray(np.ravel_multi_index((rows, columns), self.clearance.shape, mode="clip"))


@dataclass(frozen=True, eq=False)
class Trip:
    """A start and a goal on a floor, in metres. `draw_trip` makes one."""

    start: Pose
    goal: Point
    metres: float  # by the shortest way
    _ways: _Ways

    @property
    def floor(self) -> Floor:
        """The floor that it crosses."""
        return self._ways.floor

    def start_for(self, chair: Chair) -> Pose:
        """A chair with a wider turning circle starts at the nearest place that has room for it."""
        needed = chair.radius + 0.06
        ways = self._ways
        if needed <= PLACE_M:
            return self.start
        places = ways.points(np.flatnonzero(ways.clearance >= min(needed, CLEARANCE_CAP_M - 0.05)))
        nearest = np.hypot(*(places - self.start.point).T).argsort()[:2000]
        for x, y in places[nearest].tolist():
            if self.floor.in_sight(self.start.point, (x, y)):
                return Pose(x, y, self.start.heading)
        raise MupilotError(
            f"the profile's chair needs a circle {2 * needed:.1f} m across to turn in, and a trip "
            f"on {self.floor.name} starts with none in sight: check [chair], or try another --seed"
        )

    def arrived(self, point: Point) -> bool:
        """Whether a point is near enough to the goal, with no wall between."""
        near = math.dist(point, self.goal) <= ARRIVED_WITHIN_M
        return near and self.floor.in_sight(point, self.goal)

    @cached_property
    def _homeward(self) -> Spread:
        ways = self._ways
        step_cost = np.interp(
            ways.clearance, [WAY_M - 0.01, WAY_M, SQUEEZE_M, 0.7], [100, 8, 1.5, 1]
        )
        step_cost[ways.clearance == 0] = np.inf
        return Spread(step_cost * ways.size).add(ways.cells(np.array([self.goal])), 10 * LONGEST_M)

    def remaining(self, points: Array) -> Array:
        """How far each point feels from the goal: metres, with tight places counted as more."""
        return np.asarray(self._homeward.cost[self._ways.cells(points)])

    def remaining_from(self, point: Point) -> float:
        """`remaining`, for one point."""
        return float(self.remaining(np.array([point]))[0])

    def way_from(self, point: Point, metres: float = math.inf) -> Array:
        """The way to the goal down the middle of doors, or about so much of it: [n, 2]."""
        ways = self._ways
        return ways.points(
            self._homeward.trace(ways.cells(np.array([point]))[0], metres / ways.size)
        )

    def best_option(self, pose: Pose, ways: Mapping[str, Sequence[Array]]) -> str:
        """The option whose route comes nearest the goal. Routes are in the chair's frame."""

        def distance_left(route: Array) -> float:
            points = pose.outward(route)
            # A route may guess at floor that the lidar has not seen, but the rider knows better.
            fits = self._ways.clearance.flat[self._ways.cells(points)] > _BRUSHING_M
            points = points[: len(points) if fits.all() else max(fits.argmin(), 1)]
            left = np.maximum(self.remaining(points), ARRIVED_WITHIN_M - 0.3)
            return float((left + _POINT_COST_M * np.arange(len(points))).min())

        return min(ways, key=lambda name: min(map(distance_left, ways[name]), default=math.inf))


def draw_trip(floor: Floor, seed: int, number: int = 0) -> Trip:
    """Two places out of each other's sight, 10 to 30 m apart by the shortest way for a chair.

    A home that has no such pair gets a shorter trip, and an open floor gets one whose ends are in
    sight of each other. The trip depends only on the floor, the `seed` and its `number`.
    """
    ways = _Ways(floor)
    for hidden in (True, False):
        for shortest_m in (SHORTEST_M, *SHORTER_M):
            random = np.random.default_rng([seed, number])
            if (trip := _find_trip(ways, random, shortest_m, hidden)) is not None:
                return trip
    raise MupilotError(
        f"{floor.name} has no two places {SHORTER_M[-1]:g} m apart where a chair can turn, "
        "joined by a way that it fits: check the map's resolution, and erase its door leaves"
    )


def _find_trip(
    ways: _Ways, random: np.random.Generator, shortest_m: float, hidden: bool
) -> Trip | None:
    """A trip of at least `shortest_m`. If `hidden`, its ends are out of each other's sight."""
    places = np.flatnonzero(ways.clearance >= PLACE_M)
    if not len(places):
        return None
    step_cost = np.where(ways.clearance >= WAY_M, ways.size, np.inf)
    for start in random.choice(places, _TRIES):
        spread = Spread(step_cost).add(np.array([start]), 1.1 * LONGEST_M)
        far = places[np.isfinite(spread.cost[places]) & (spread.cost[places] >= shortest_m)]
        for goal in random.permutation(far)[:_TRIES]:
            here, there = (tuple(point) for point in ways.points(np.array([start, goal])).tolist())
            if hidden and ways.floor.in_sight(here, there):
                continue
            metres = _pulled_tight(ways, ways.points(spread.trace(goal)))
            if shortest_m <= metres <= LONGEST_M:
                pose = Pose(here[0], here[1], random.uniform(-math.pi, math.pi))
                return Trip(pose, there, metres, ways)
    return None


def _pulled_tight(ways: _Ways, way: Array) -> float:
    """The length of a way with its corners cut, since a grid's steps overstate it by up to 8 %."""
    length = 0.0
    at = 0
    while at < len(way) - 1:
        reach = at + 1
        for further in (*range(at + 5, len(way) - 1, 5), len(way) - 1):
            line = np.linspace(way[at], way[further], further - at + 1)
            if ways.clearance.flat[ways.cells(line)].min() < WAY_M:
                break
            reach = further
        length += math.dist(way[at], way[reach])
        at = reach
    return length
