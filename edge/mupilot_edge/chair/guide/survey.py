"""Where the chair could go from here: a few routes that between them pass near everywhere."""

from typing import NamedTuple

import numpy as np

from mupilot_edge.base.arrays import Array
from mupilot_edge.base.compiling import compile_kernel, releases_gil
from mupilot_edge.chair.guide.dijkstra import Spread
from mupilot_edge.chair.guide.memory import CELL_M, CELLS, SIGHT_M, Memory
from mupilot_edge.safety.geometry.pose import Pose
from mupilot_edge.safety.geometry.shape import Chair

STEP_M = 0.1  # between the points of a route
# On each side of the chair; a gap with less is no way. The grid and the lidar's noise make a gap
# look up to 3 cm tighter on each side than it is.
SPARE_M = 0.018
ROOMY_M = 0.75  # routes keep this far from things where they can, and end with this much room
NEAR_M = 1.35  # a roomy place this close to a route needs no route of its own
_SERVED_M = 0.5
_GUESSED_M = 1.3  # unseen floor is taken to go on this far, so that a door shows from the side
_RETRACED = slice(12, 25, 4)  # a route whose points here all lie near the trail leads back
_ON_TRAIL_M = 0.5
_MOST_ROUTES = 14
_DOOR_M = 0.54  # half the widest gap that is called a door
_MEASURE = "void(f8[:,::1], f4[:,::1], f4[::1], f8[:,::1])"
_STAMP = 32  # half cells, so that room is measured up to ROOMY_M
_IN_SIGHT = np.hypot(*(np.indices((CELLS, CELLS)) - CELLS // 2)) * CELL_M < SIGHT_M


class Route(NamedTuple):
    """A line that the chair's middle could follow, in metres in the odometry's frame."""

    points: Array  # [n, 2], STEP_M apart, from the chair
    leads_on: bool  # it ends where sight does, and not at a wall
    roomy: Array  # [n], true where the chair has room all round
    door: int | None = None  # the point at which it first passes through a door


class Survey:
    """The floor about one pose. `barriers` are obstacles besides the memory's echoes, [n, 2].

    `room`, `seen` and `step_cost` are squares of cells like the memory's. They give the metres to
    the nearest obstacle, whether a cell is known to be clear, and the cost of entering it.
    """

    def __init__(self, memory: Memory, chair: Chair, pose: Pose, barriers: Array) -> None:
        self.origin = memory.origin
        self._pose = pose
        self._mount = chair.lidar
        self.room = np.empty((CELLS, CELLS))
        compile_kernel(_measure_room, _MEASURE)(
            (np.concatenate([memory.points, barriers]) - self.origin) / CELL_M,
            np.empty((2 * (CELLS + _STAMP), 2 * (CELLS + _STAMP)), np.float32),
            np.empty(_STAMP, np.float32),
            self.room,
        )
        self._here = self.cells(np.array([pose.point]))
        row, column = divmod(int(self._here[0]), CELLS)
        least = chair.width / 2 + SPARE_M
        fits = (self.room >= least) & _IN_SIGHT
        self.seen = seen = memory.seen.copy()
        # The chair's own place is a way, however close to a wall it stands.
        under = np.s_[row - 2 : row + 3, column - 2 : column + 3]
        fits[under] = seen[under] = True
        self._known = fits & seen
        self._guessed = self._guess(fits & ~seen & ~memory.dark)
        open_cells = np.flatnonzero(self._known.ravel() | (self._guessed <= _GUESSED_M))
        room = self.room.ravel()[open_cells]
        self.step_cost, self._plain_cost = np.full((2, CELLS, CELLS), np.inf)
        crowding = np.interp(room, [least, least + 0.07, least + 0.2, ROOMY_M], [8, 2.5, 1.5, 1])
        doubt = np.where(self._known.ravel()[open_cells], 1.0, 2.0)
        self.step_cost.ravel()[open_cells] = CELL_M * crowding * doubt
        # What lies through a door is further off than its distance says.
        self._plain_cost.ravel()[open_cells] = np.where(room < least + 0.145, 1.6, 1.0) * CELL_M
        self._open = ((self.room >= ROOMY_M) & (self.step_cost < np.inf)).ravel()
        self._straighten = compile_kernel(_straighten, "void(i8[::1], b1[::1])")
        self._outward = Spread(self.step_cost).add(self._here)
        self._reached = open_cells[np.isfinite(self._outward.cost[open_cells])]

    def _guess(self, unseen: Array) -> Array:
        """How far each unseen cell lies beyond the edge of what was seen."""
        beside = np.zeros_like(unseen)
        beside[1:-1, 1:-1] = unseen[:-2, 1:-1] | unseen[2:, 1:-1]
        beside[1:-1, 1:-1] |= unseen[1:-1, :-2] | unseen[1:-1, 2:]
        edge = np.flatnonzero(beside & self._known)
        return Spread(np.where(unseen, CELL_M, np.inf)).add(edge, _GUESSED_M).cost

    def cells(self, points: Array) -> Array:
        """Flat indices. A point beyond the square gets a cell at its edge, which is no way."""
        index = np.minimum(np.maximum((points - self.origin) / CELL_M, 1), CELLS - 2).astype(int)
        return index[:, 1] * CELLS + index[:, 0]

    def room_at(self, points: Array) -> Array:
        """Metres to the nearest obstacle, up to a little over ROOMY_M: [n, 2] -> [n]."""
        return np.asarray(self.room.ravel()[self.cells(points)])

    def _reachable(self, points: Array) -> Array:
        cells = self.cells(points)
        return np.asarray(cells[np.isfinite(self._outward.cost[cells])])

    def route_to(self, point: Array) -> Route | None:
        """The cheapest route to a point, or None if the chair cannot get there."""
        cells = self._reachable(point[None])
        return self._route(self._way_to(cells[0])) if len(cells) else None

    def onward(self, trail: Array, chosen: Array, declined: Array) -> list[Route]:
        """Routes to what the `trail` has not passed, and is nearer to `chosen` than `declined`."""
        passed = Spread(self._plain_cost).add(np.append(self._reachable(trail), self._here))
        nearest = Spread(self._plain_cost)
        nearest.cost[:] = passed.cost
        to_chosen = nearest.add(self._reachable(chosen)).cost[self._reached]
        to_either = nearest.add(self._reachable(declined)).cost[self._reached]
        # A place beside a chosen route was served by it, and must not become a fork merely
        # because the chair has taken a slightly different line.
        served = (to_chosen > 0.3) & (to_chosen < NEAR_M + 0.3)
        wanted = to_either >= to_chosen
        near = np.where(served[wanted], NEAR_M + _SERVED_M, NEAR_M)
        routes = self._cover(passed, self._reached[wanted], near)
        return [route for route in routes if not _retraces(route, trail)]

    def others(self, routes: list[Route], near: float = NEAR_M) -> list[Route]:
        """Routes to everywhere that these do not pass within `near` metres of."""
        sources = [self._here, *(self._reachable(route.points) for route in routes)]
        passed = Spread(self._plain_cost).add(np.concatenate(sources))
        return self._cover(passed, self._reached, near)

    def _cover(self, passed: Spread, cells: Array, near: Array | float) -> list[Route]:
        """Add a route to the furthest of the cells, until none is far from a route."""
        routes: list[Route] = []
        room = self.room.ravel()
        allowed = near + ROOMY_M - np.minimum(room[cells], ROOMY_M)
        while len(cells) and len(routes) < _MOST_ROUTES:
            far = passed.cost[cells] - allowed
            if far.max() < 0:
                break
            way = self._way_to(cells[far.argmax()])
            # Stop short of a corner, where the chair could not turn.
            last = np.minimum(room[way[max(len(way) - 6, len(way) // 2) :]], ROOMY_M - 0.05)
            way = way[: len(way) - int((last[::-1] >= last.max() - 0.03).argmax())]
            if room[way[-1]] < ROOMY_M - 0.15 and self.seen.flat[way[-1]]:
                way = way[: max(len(way) - 3, min(len(way), 5))]  # leave room for the rider's feet
            routes.append(self._route(way))
            passed.add(np.append(way, cells[far.argmax()]))
        return routes

    def _way_to(self, cell: int) -> Array:
        cells = np.ascontiguousarray(self._outward.trace(cell)[::-1], np.int64)
        self._straighten(cells, self._open)
        return cells

    def _hidden(self, place: complex) -> bool:
        """Whether a place lies in one of the lidar's blind sectors."""
        ahead, left = self._pose.inward(np.array([[place.real, place.imag]])).T
        return bool(self._mount.hides(np.arctan2(left - self._mount.y, ahead - self._mount.x))[0])

    def _route(self, cells: Array) -> Route:
        rows, columns = np.divmod(cells, CELLS)
        line = (columns + 0.5 + 1j * (rows + 0.5)) * CELL_M + complex(*self.origin)
        line[1:-1] = (line[:-2] + line[1:-1] + line[2:]) / 3
        along = np.concatenate([[0.0], np.abs(line[1:] - line[:-1]).cumsum()])
        marks = np.arange(0, along[-1] + STEP_M / 2, STEP_M)
        points = np.interp(marks, along, line).view(float).reshape(-1, 2)
        at_horizon = abs(line[-1] - complex(*self._pose.point)) > SIGHT_M - 1
        door = _first_door(self.room.ravel()[cells])
        if door is not None and not self.seen.flat[cells[door - 3]] and self._hidden(line[door]):
            door = None  # it may be only a stretch of wall that the rider has always hidden
        return Route(
            points,
            bool(at_horizon or 0.3 < self._guessed[cells[-1]] < np.inf),
            self._open[self.cells(points)],
            None if door is None else min(round(along[door] / STEP_M), len(points) - 1),
        )


def _retraces(route: Route, trail: Array) -> bool:
    """Whether a route leads back along the trail, as to floor that was hidden behind the start."""
    stretch = route.points[_RETRACED]
    if len(stretch) < 2:
        return False
    return bool((np.hypot(*(stretch[:, None] - trail).T).min(axis=0) < _ON_TRAIL_M).all())


def _first_door(room: Array) -> int | None:
    """The first narrow place along a route that has more room shortly before and after it."""
    for at in np.flatnonzero(room[3:-3] < _DOOR_M) + 3:
        before, after = room[max(at - 8, 0) : at], room[at + 1 : at + 9]
        if room[at] <= after[0] and min(before.max(), after.max()) > room[at] + 0.12:
            return int(at)
    return None


def _straighten(cells: Array, roomy: Array) -> None:
    """Across open floor, lay the cells along straight lines, and not in a grid's eight ways."""

    def between(first: int, last: int, at: int) -> int:
        share = (at - first) / (last - first)
        row = (1 - share) * (cells[first] // CELLS) + share * (cells[last] // CELLS)
        column = (1 - share) * (cells[first] % CELLS) + share * (cells[last] % CELLS)
        return int(row + 0.5) * CELLS + int(column + 0.5)

    first = 0
    while first < len(cells) - 1:
        last = first + 1
        clear = roomy[cells[first]]
        while clear and last + 1 < len(cells):
            for at in range(first + 1, last + 2):
                clear = clear and roomy[between(first, last + 1, at)]
            if clear:
                last += 1
        for at in range(first + 1, last):
            cells[at] = between(first, last, at)
        first = last


@releases_gil
def _measure_room(points: Array, squares: Array, across: Array, room: Array) -> None:
    """Metres to the nearest point, from the roomiest quarter of each cell. Points are in cells."""
    squares[:] = (_STAMP / 2) ** 2
    for index in range(len(points)):
        # In half cells, on a grid with a border as wide as the stamp.
        x, y = 2 * points[index, 0] + _STAMP - 0.5, 2 * points[index, 1] + _STAMP - 0.5
        left, bottom = int(x) - _STAMP // 2 + 1, int(y) - _STAMP // 2 + 1
        if min(left, bottom) < 0 or max(left, bottom) + _STAMP > len(squares):
            continue
        for column in range(_STAMP):
            across[column] = (left + column - x) ** 2
        for row in range(bottom, bottom + _STAMP):
            up = np.float32((row - y) ** 2)
            line = squares[row, left : left + _STAMP]
            for column in range(len(line)):
                square = across[column] + up
                line[column] = square if square < line[column] else line[column]
    for row in range(len(room)):
        lower, upper = squares[2 * row + _STAMP, _STAMP:], squares[2 * row + _STAMP + 1, _STAMP:]
        for column in range(len(room)):
            at = 2 * column
            most = max(lower[at], lower[at + 1], upper[at], upper[at + 1])
            room[row, column] = np.sqrt(most) * CELL_M / 2
