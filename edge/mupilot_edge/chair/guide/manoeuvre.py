"""How the chair's whole outline gets a couple of metres along a route, or through a door.

A manoeuvre is [n, 5]: x and y in metres, the heading in radians, the gear that leads there, and
the gap in metres to the nearest obstacle.
"""

from typing import NamedTuple

import numpy as np

from mupilot_edge.base.arrays import Array
from mupilot_edge.base.compiling import compile_kernel
from mupilot_edge.chair.guide import search
from mupilot_edge.chair.guide.dijkstra import Spread
from mupilot_edge.chair.guide.doorway import Doorway
from mupilot_edge.chair.guide.memory import CELL_M
from mupilot_edge.chair.guide.search import COST, FAILED, PARENT, STRIP_M, STRIPS, TIGHTEST_M
from mupilot_edge.chair.guide.survey import Survey
from mupilot_edge.safety.geometry.pose import Pose
from mupilot_edge.safety.geometry.shape import Chair

_MOST_POSES = 200_000  # a narrow door in a corner takes a long shuffle
_FURTHEST_GOAL_M = 9.0


class _Attempt(NamedTuple):
    margin: float  # metres kept about the outline
    detour: float  # how many metres further from the goal it may go, to find room for a turn
    door_margin: float = 0.0  # metres kept in a door; 0 if it makes for the goal alone


_ATTEMPTS = (_Attempt(0.09, 1.2), _Attempt(0.06, 3.5), _Attempt(0.04, 1.2))


class Obstacles(NamedTuple):
    """What a manoeuvre keeps clear of. Each is [n, 2], in metres."""

    points: Array  # these bar every move
    behind: Array  # the edge of the unseen, which bars only reversing


class Planner:
    """One search at a time. After `begin`, call `resume` until `searching` is false."""

    def __init__(self, chair: Chair) -> None:
        self._width = chair.width
        self._shape = np.array([chair.front, chair.back, chair.width / 2, chair.radius])
        self._poses = np.empty((_MOST_POSES, 8))
        self._queue = np.empty(_MOST_POSES + 1, np.int64)
        self._count = np.empty(1, np.int64)
        self._visited = np.empty(search.TABLE_SIZE, bool)
        self._search = compile_kernel(search.search, search.SEARCH)
        self._least_gap = compile_kernel(search.least_gap, search.LEAST_GAP)
        self.searching = False

    def least_gap(self, manoeuvre: Array, points: Array) -> float:
        """Metres from the outline to the nearest of the points, anywhere along a manoeuvre."""
        return float(self._least_gap(np.array(manoeuvre), np.array(points), self._shape))

    def begin(
        self,
        survey: Survey,
        start: Pose,
        gear: int,
        stalled: bool,
        goal: Array,
        door: Doorway | None,
        obstacles: Obstacles,
    ) -> None:
        """Start a search for `goal`, which is a point, by way of `door` if there is one.

        The chair comes to `start` in `gear`. If it has `stalled` in it, it goes on in another.
        """
        self._origin = origin = survey.origin
        points = obstacles.points
        points = points[np.abs(points - start.point).max(axis=1) < search.FURTHEST_M + 1] - origin
        column, row = (points // STRIP_M).astype(np.int64).clip(0, STRIPS - 1).T
        strips = row * STRIPS + column
        order = strips.argsort()
        firsts = np.searchsorted(strips[order], np.arange(STRIPS**2 + 1)).astype(np.int64)
        gentle_cost = np.where(survey.step_cost < np.inf, 2 * CELL_M, np.inf)
        to_goal = Spread(np.minimum(survey.step_cost, gentle_cost))
        to_goal.add(survey.cells(goal[None]), _FURTHEST_GOAL_M)
        self._poses[0] = *(start.point - origin), start.heading, gear, 0, 0, -1, 0
        self._attempts = list(_ATTEMPTS) if door is None else self._door_attempts(door)
        line = np.zeros(3) if door is None else np.array(door[:3]) - (*origin, 0.0)
        self._restart()
        self._arguments = (
            self._poses,
            self._count,
            self._queue,
            self._visited,
            np.ascontiguousarray(points[order].T),
            firsts,
            np.ascontiguousarray((obstacles.behind - origin).T),
            self._shape,
            survey.room,
            survey.seen,
            to_goal.cost,
            to_goal.parent,
            goal - origin,
            line,
            stalled,
        )
        self.searching = True

    def _door_attempts(self, door: Doorway) -> list[_Attempt]:
        """First nearly down the door's middle, and then with whatever fits."""
        spare = (door.width - self._width) / 2
        centred = min(max(spare - 0.015, TIGHTEST_M), 0.1)
        roughly = min(max(spare - 0.03, TIGHTEST_M), 0.06)
        return [_Attempt(0.07, 1.5, centred), _Attempt(0.055, 2.0, roughly), *_ATTEMPTS[1:]]

    def _restart(self) -> None:
        self._count[0] = 1
        self._queue[:2] = 1, 0  # a heap that holds only the first pose
        self._visited[:] = False

    def resume(self) -> Array | None:
        """The manoeuvre, once it is found. None while searching, and if there is none."""
        while (last := self._search(*self._arguments, *self._attempts[0])) == FAILED:
            del self._attempts[0]
            if not self._attempts:
                self.searching = False
                return None
            self._restart()
        if last < 0:
            return None
        self.searching = False
        chain = [last]
        while chain[-1]:
            chain.append(int(self._poses[chain[-1], PARENT]))
        manoeuvre = self._poses[chain[::-1], :COST]
        manoeuvre[:, :2] += self._origin
        return manoeuvre
