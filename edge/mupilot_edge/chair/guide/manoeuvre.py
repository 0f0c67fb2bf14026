"""How the chair's whole outline gets a couple of metres along a route: a hybrid A* search.

A manoeuvre is [n, 5]: x, y, heading, the gear that leads there, and the gap to the nearest thing.
"""

import math

import numpy as np

from mupilot_edge.base.arrays import Array
from mupilot_edge.base.compiling import compile_kernel, kernel_helper
from mupilot_edge.chair.guide.dijkstra import Spread, pop, push
from mupilot_edge.chair.guide.memory import CELL_M, CELLS
from mupilot_edge.chair.guide.survey import Survey
from mupilot_edge.safety.geometry.pose import Pose
from mupilot_edge.safety.geometry.shape import Chair

X, Y, HEADING, GEAR, GAP, _COST, _PARENT, _BIN = range(8)
FORWARD, SPIN, REVERSE = 1, 0, -1
# Tried in turn: the margin about the outline, and how much further from the goal it may go to
# find room for a turn. The last margin is a little more than the guard keeps.
_ATTEMPTS_M = ((0.085, 1.2), (0.065, 1.2), (0.05, 3.5))
EASY_M = 0.2  # a gap this wide costs nothing
_THERE_M = 0.15
_ROLL_M, _TURN = 0.1, math.tau / 64
# Each move's gear, and how many times _TURN it turns.
_MOVES = np.array(
    [(FORWARD, turns) for turns in (0, 0.5, -0.5, 1.5, -1.5)]
    + [(SPIN, turns) for turns in (1, -1)]
    + [(REVERSE, turns) for turns in (0, 1, -1)],
    float,
)
# Costs are in metres of easy forward travel.
_RADIAN_COST, _REVERSE_COST, _GEAR_COST, _TIGHT_COST = 0.45, 3.0, 0.3, 5.0
_GREED = 1.7  # the weight on the estimate, which trades the best manoeuvre for a quick search
_FINE_M = 0.15  # closer than this to anything, moves and bins are half the size
_FURTHEST_M = 3.2  # along either axis from the start
# Poses in one bin count as the same. The table wraps round, since far poses seldom meet in it.
_BIN_M, _BINS, _HEADINGS = 0.025, 96, 128
_RETREAT_M = 0.12  # of a corner's travel, before a gear that stalled may be used again
_STRIP_M = 0.25  # points are sorted into squares of this size, row by row
_STRIPS = math.ceil(CELLS * CELL_M / _STRIP_M)
_SLICE = 1200  # poses tried for one scan, so that a Pi keeps up with the board
_MOST_POSES = 50_000
_SEARCHING, _FAILED = -1, -2
_SEARCH = (
    "i8(f8[:,::1], i8[::1], i8[::1], b1[::1], f8[:,::1], i8[::1], f8[:,::1], f8[::1], "
    "f8[:,::1], b1[:,::1], f8[::1], i4[::1], f8[::1], b1, f8, f8)"
)
_GAPS = "f8(f8[:,::1], f8[:,::1], f8[::1])"


class Planner:
    """One search at a time. Call `resume` once a scan until `searching` is false."""

    def __init__(self, chair: Chair) -> None:
        self._shape = np.array([chair.front, chair.back, chair.width / 2, chair.radius])
        self._poses = np.empty((_MOST_POSES, 8))
        self._queue = np.empty(_MOST_POSES + 1, np.int64)
        self._count = np.empty(1, np.int64)
        self._visited = np.empty(_BINS * _BINS * _HEADINGS, bool)
        self._search = compile_kernel(_search, _SEARCH)
        self._least_gap = compile_kernel(_least_gap, _GAPS)
        self.searching = False

    def least_gap(self, manoeuvre: Array, points: Array) -> float:
        """From the outline to the nearest of the points, anywhere along a manoeuvre."""
        return float(self._least_gap(np.array(manoeuvre), np.array(points), self._shape))

    def begin(
        self,
        survey: Survey,
        pose: Pose,
        gear: int,
        goal: Array,
        points: Array,
        behind: Array,
        stalled: bool,
    ) -> None:
        """`points` bar every move. `behind` is the edge of the unseen, and bars only reversing.

        If it has `stalled` in its present gear, the manoeuvre starts in another.
        """
        self._origin = origin = survey.origin
        points = points[np.abs(points - pose.point).max(axis=1) < _FURTHEST_M + 1] - origin
        column, row = (points // _STRIP_M).astype(np.int64).T
        strips = row * _STRIPS + column
        order = strips.argsort()
        firsts = np.searchsorted(strips[order], np.arange(_STRIPS**2 + 1)).astype(np.int64)
        to_goal = Spread(
            np.minimum(survey.toll, np.where(survey.toll < np.inf, 2 * CELL_M, np.inf))
        )
        to_goal.add(survey.cells(goal[None]), 9.0)
        self._poses[0] = *(pose.point - origin), pose.heading, gear, 0, 0, -1, 0
        self._attempts = list(_ATTEMPTS_M)
        self._restart()
        self._arguments = (
            self._poses,
            self._count,
            self._queue,
            self._visited,
            np.ascontiguousarray(points[order].T),
            firsts,
            np.ascontiguousarray((behind - origin).T),
            self._shape,
            survey.room,
            survey.seen,
            to_goal.cost,
            to_goal.parent,
            goal - origin,
            stalled,
        )
        self.searching = True

    def _restart(self) -> None:
        self._count[0], self._queue[:2], self._visited[:] = 1, (1, 0), False

    def resume(self) -> Array | None:
        """The manoeuvre, once it is found. None while searching, and if there is none."""
        last = self._search(*self._arguments, *self._attempts[0])
        if last == _FAILED:
            del self._attempts[0]
            self._restart()
        self.searching = last < 0 and bool(self._attempts)
        if last < 0:
            return None
        chain = [last]
        while chain[-1]:
            chain.append(int(self._poses[chain[-1], _PARENT]))
        manoeuvre = self._poses[chain[::-1], :_COST]
        manoeuvre[:, :2] += self._origin
        return manoeuvre


@kernel_helper
def _gap(xs: Array, ys: Array, x: float, y: float, cos: float, sin: float, shape: Array) -> float:
    """To the outline with square corners, as the guard measures it, up to EASY_M."""
    front, back, side, least = shape[0], shape[1], shape[2], EASY_M
    for index in range(len(xs)):
        east, north = xs[index] - x, ys[index] - y
        ahead, left = cos * east + sin * north, cos * north - sin * east
        least = min(least, max(ahead - front, -back - ahead, abs(left) - side))
    return least


def _least_gap(manoeuvre: Array, points: Array, shape: Array) -> float:
    least = EASY_M
    for pose in manoeuvre:
        cos, sin = math.cos(pose[HEADING]), math.sin(pose[HEADING])
        least = min(least, _gap(points[:, 0], points[:, 1], pose[X], pose[Y], cos, sin, shape))
    return least


@kernel_helper
def _gap_nearby(
    points: Array, firsts: Array, x: float, y: float, cos: float, sin: float, shape: Array
) -> float:
    """`_gap`, over only the squares that the outline could reach."""
    length, width = (shape[0] + shape[1]) / 2 + EASY_M, shape[2] + EASY_M
    ahead = (shape[0] - shape[1]) / 2
    across, up = length * abs(cos) + width * abs(sin), length * abs(sin) + width * abs(cos)
    left = max(int((x + ahead * cos - across) / _STRIP_M), 0)
    right = min(int((x + ahead * cos + across) / _STRIP_M) + 1, _STRIPS)
    bottom = max(int((y + ahead * sin - up) / _STRIP_M), 0)
    least = EASY_M
    for row in range(bottom, min(int((y + ahead * sin + up) / _STRIP_M) + 1, _STRIPS)):
        first, last = firsts[row * _STRIPS + left], firsts[row * _STRIPS + right]
        least = min(
            least, _gap(points[0, first:last], points[1, first:last], x, y, cos, sin, shape)
        )
    return least


@kernel_helper
def _estimate(
    x: float, y: float, heading: float, cost: Array, parent: Array
) -> tuple[float, float]:
    """What is left: the way for a disc, and the turn to face along it."""
    best, nearest = math.inf, 0
    for row in range(int(y / CELL_M - 0.5), int(y / CELL_M - 0.5) + 2):
        for column in range(int(x / CELL_M - 0.5), int(x / CELL_M - 0.5) + 2):
            off = math.sqrt(((column + 0.5) * CELL_M - x) ** 2 + ((row + 0.5) * CELL_M - y) ** 2)
            if cost[row * CELLS + column] + off < best:
                best, nearest = cost[row * CELLS + column] + off, row * CELLS + column
    if best == math.inf:
        return best, 0.0
    for _ in range(6):
        nearest = parent[nearest] if parent[nearest] >= 0 else nearest
    towards = math.atan2(
        (nearest // CELLS + 0.5) * CELL_M - y, (nearest % CELLS + 0.5) * CELL_M - x
    )
    return best, abs((towards - heading + math.pi) % math.tau - math.pi)


@kernel_helper
def _bin(east: float, north: float, turned: float, size: int) -> int:
    """The place in the table of visits for a pose, from the start. `size` is 1 or 2 bins."""
    column = math.floor(east / (size * _BIN_M) + 0.5) * size % _BINS
    row = math.floor(north / (size * _BIN_M) + 0.5) * size % _BINS
    turns = math.floor(turned / (size * _TURN / 2) + 0.25) * size % _HEADINGS
    return (row * _BINS + column) * _HEADINGS + turns


def _search(
    poses: Array,
    count: Array,
    queue: Array,
    visited: Array,
    points: Array,
    firsts: Array,
    behind: Array,
    shape: Array,
    room: Array,
    seen: Array,
    cost: Array,
    parent: Array,
    goal: Array,
    stalled: bool,
    margin: float,
    detour: float,
) -> int:
    """Try one slice of poses. Returns the pose that reached the goal, _SEARCHING or _FAILED."""
    start = poses[0]
    cos, sin = math.cos(start[HEADING]), math.sin(start[HEADING])
    start[GAP] = _gap_nearby(points, firsts, start[X], start[Y], cos, sin, shape)

    furthest = _estimate(start[X], start[Y], start[HEADING], cost, parent)[0] + detour
    tried = 0
    while tried < _SLICE:
        if not queue[0] or count[0] + len(_MOVES) > len(poses):
            return _FAILED
        at = pop(queue)
        old = poses[at]
        if visited[int(old[_BIN])]:
            continue
        visited[int(old[_BIN])] = True
        tried += 1
        if at and (old[X] - goal[0]) ** 2 + (old[Y] - goal[1]) ** 2 < _THERE_M**2:
            return at
        size = 1 if old[GAP] < _FINE_M else 2
        roll = _ROLL_M * size / 2
        gone = math.hypot(old[X] - start[X], old[Y] - start[Y])
        retreated = gone + abs(old[HEADING] - start[HEADING]) * shape[3] >= _RETREAT_M
        for move in range(len(_MOVES)):
            gear, turn = _MOVES[move, 0], _MOVES[move, 1] * _TURN * size / 2
            if stalled and gear == start[GEAR] and not retreated:
                continue
            heading, midway = old[HEADING] + turn, old[HEADING] + turn / 2
            x, y = old[X] + gear * roll * math.cos(midway), old[Y] + gear * roll * math.sin(midway)
            place = _bin(x - start[X], y - start[Y], heading - start[HEADING], size)
            if visited[place] or max(abs(x - start[X]), abs(y - start[Y])) > _FURTHEST_M:
                continue
            left, askew = _estimate(x, y, heading, cost, parent)
            if left >= furthest:
                continue
            cos, sin = math.cos(heading), math.sin(heading)
            gap = _gap_nearby(points, firsts, x, y, cos, sin, shape)
            # From inside the margin, any move that comes no closer will do.
            if gap < min(margin, max(old[GAP] - 0.002, start[GAP] - 0.006)):
                continue
            if gear == REVERSE:  # the guard backs only over floor that it has seen
                tail_x, tail_y = x - shape[1] * cos, y - shape[1] * sin
                if gone > 0.3 and not seen[int(tail_y / CELL_M), int(tail_x / CELL_M)]:
                    continue
                if _gap(behind[0], behind[1], x, y, cos, sin, shape) < margin:
                    continue
            effort = roll * (_REVERSE_COST if gear == REVERSE else gear)
            effort += _RADIAN_COST * abs(turn) * (0.4 if gear == FORWARD else 1.0)
            crowding = max(0.75 - room[int(y / CELL_M), int(x / CELL_M)], 0.0)
            effort += roll * (_TIGHT_COST * (1 - gap / EASY_M) ** 3 + crowding)
            new = poses[count[0]]
            new[X], new[Y], new[HEADING], new[GEAR], new[GAP] = x, y, heading, gear, gap
            new[_COST] = old[_COST] + effort + _GEAR_COST * (gear != old[GEAR])
            new[_PARENT], new[_BIN] = at, place
            push(queue, new[_COST] + _GREED * (left + _RADIAN_COST * askew), count[0])
            count[0] += 1
    return _SEARCHING
