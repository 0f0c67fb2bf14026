"""Kernels: a hybrid A* search over the chair's poses, with its whole outline kept clear.

Each pose leads to a few short moves: forward, in reverse or on the spot. Poses are continuous, but
only the first to reach each small bin is taken further. A search for a door ends at the first pose
from which the steering, left to itself, would take the chair through the door's middle.

Lengths are metres from the corner of the memory's square, and angles are radians. `shape` is the
chair's front, back, half width and turning radius.
"""

import math

import numpy as np

from mupilot_edge.base.arrays import Array
from mupilot_edge.base.compiling import kernel_helper, releases_gil
from mupilot_edge.chair.guide.dijkstra import pop, push
from mupilot_edge.chair.guide.memory import CELL_M, CELLS

# A pose's columns. GEAR is the one that leads there, and GAP is to the nearest obstacle.
X, Y, HEADING, GEAR, GAP, COST, PARENT, BIN = range(8)
FORWARD, SPIN, REVERSE = 1, 0, -1
SEARCHING, FAILED = -1, -2
EASY_M = 0.2  # a gap this wide costs nothing
# Steering asks for this much curvature, in 1/m, for each metre and each radian off its line.
OFFSET_GAIN = 12.0
HEADING_GAIN = 6.0

STRIP_M = 0.25  # points are sorted into squares of this size, row by row
STRIPS = math.ceil(CELLS * CELL_M / STRIP_M)
FURTHEST_M = 3.2  # along either axis from the start
# Poses in one bin count as the same. The table wraps round, since far poses seldom meet in it.
_BIN_M = 0.025
_BINS = 96
_HEADINGS = 128
TABLE_SIZE = _BINS * _BINS * _HEADINGS

_THERE_M = 0.15
_ROLL_M = 0.1
_TURN = math.tau / 64
_FINE_M = 0.15  # closer than this to anything, moves and bins are half the size
# Each move's gear, and how many times _TURN it turns.
_MOVES = np.array(
    [(FORWARD, turns) for turns in (0, 0.5, -0.5, 1.5, -1.5)]
    + [(SPIN, turns) for turns in (1, -1)]
    + [(REVERSE, turns) for turns in (0, 1, -1)],
    float,
)
# Costs are in metres of easy forward travel.
_RADIAN_COST = 0.45
_REVERSE_COST = 3.0
_GEAR_COST = 0.3
_TIGHT_COST = 5.0
_HEURISTIC_WEIGHT = 1.7  # over 1, it trades the best manoeuvre for a quick search
_RETREAT_M = 0.2  # of a corner's travel, before a gear that stalled may be used again
_SLICE = 6000  # poses for one call, so that a long search can be called off
# The guard lets a move be made only if it could go on for this far, with this much to spare.
_OVERRUN_M = 0.05
_OVERRUN_GAP_M = 0.05

# The run through a door:
TIGHTEST_M = 0.025  # beside the chair. It is a little more than the guard keeps
_LEEWAY_M = 0.03
_RUN_STEP_M = 0.04
_LONGEST_RUN_M = 2.6
_RUN_POSES = math.ceil(_LONGEST_RUN_M / _RUN_STEP_M) + 20
_PAST_DOOR_M = 0.35  # where the axle ends, if there is room
_SHARPEST = 1.2  # 1/m
_SHARPEST_IN_DOOR = 0.45
_ASKEW = 0.5  # radians; from further off, or further aside, the run is not tried
_ASIDE_M = 0.4

SEARCH = (
    "i8(f8[:,::1], i8[::1], i8[::1], b1[::1], f8[:,::1], i8[::1], f8[:,::1], f8[::1], "
    "f8[:,::1], b1[:,::1], f8[::1], i4[::1], f8[::1], f8[::1], b1, f8, f8, f8)"
)
LEAST_GAP = "f8(f8[:,::1], f8[:,::1], f8[::1])"


@kernel_helper
def _gap(xs: Array, ys: Array, x: float, y: float, cos: float, sin: float, shape: Array) -> float:
    """To the outline with square corners, as the guard measures it, up to EASY_M."""
    front = shape[0]
    back = shape[1]
    side = shape[2]
    least = EASY_M
    for index in range(len(xs)):
        east, north = xs[index] - x, ys[index] - y
        ahead, left = cos * east + sin * north, cos * north - sin * east
        least = min(least, max(ahead - front, -back - ahead, abs(left) - side))
    return least


@releases_gil
def least_gap(poses: Array, points: Array, shape: Array) -> float:
    """From the outline to the nearest of `points`, [n, 2], at any of the poses."""
    least = EASY_M
    for pose in poses:
        cos, sin = math.cos(pose[HEADING]), math.sin(pose[HEADING])
        least = min(least, _gap(points[:, 0], points[:, 1], pose[X], pose[Y], cos, sin, shape))
    return least


@kernel_helper
def _gap_nearby(
    points: Array, firsts: Array, x: float, y: float, heading: float, shape: Array
) -> float:
    """`_gap`, over only the squares that the outline could reach."""
    cos, sin = math.cos(heading), math.sin(heading)
    half_length = (shape[0] + shape[1]) / 2 + EASY_M
    half_width = shape[2] + EASY_M
    middle_x = x + (shape[0] - shape[1]) / 2 * cos
    middle_y = y + (shape[0] - shape[1]) / 2 * sin
    across = half_length * abs(cos) + half_width * abs(sin)
    up = half_length * abs(sin) + half_width * abs(cos)
    left = min(max(int((middle_x - across) / STRIP_M), 0), STRIPS)
    right = min(max(int((middle_x + across) / STRIP_M) + 1, 0), STRIPS)
    bottom = max(int((middle_y - up) / STRIP_M), 0)
    top = min(int((middle_y + up) / STRIP_M) + 1, STRIPS)
    least = EASY_M
    for row in range(bottom, top):
        first, last = firsts[row * STRIPS + left], firsts[row * STRIPS + right]
        xs, ys = points[0, first:last], points[1, first:last]
        least = min(least, _gap(xs, ys, x, y, cos, sin, shape))
    return least


@kernel_helper
def _wrapped(angle: float) -> float:
    return (angle + math.pi) % math.tau - math.pi


@kernel_helper
def _heuristic(
    x: float, y: float, heading: float, cost: Array, parent: Array
) -> tuple[float, float]:
    """What is left: the way for a disc, in metres, and the turn to face along it."""
    best = math.inf
    nearest = 0
    if not (min(x, y) > CELL_M and max(x, y) < (CELLS - 1) * CELL_M):
        return best, 0.0
    for row in range(int(y / CELL_M - 0.5), int(y / CELL_M - 0.5) + 2):
        for column in range(int(x / CELL_M - 0.5), int(x / CELL_M - 0.5) + 2):
            off = math.sqrt(((column + 0.5) * CELL_M - x) ** 2 + ((row + 0.5) * CELL_M - y) ** 2)
            if cost[row * CELLS + column] + off < best:
                nearest = row * CELLS + column
                best = cost[nearest] + off
    if best == math.inf:
        return best, 0.0
    for _ in range(6):
        nearest = parent[nearest] if parent[nearest] >= 0 else nearest
    east = (nearest % CELLS + 0.5) * CELL_M - x
    north = (nearest // CELLS + 0.5) * CELL_M - y
    return best, abs(_wrapped(math.atan2(north, east) - heading))


@kernel_helper
def _bin(east: float, north: float, turned: float, size: int) -> int:
    """The place in the table of visits for a pose, from the start. `size` is 1 or 2 bins."""
    column = math.floor(east / (size * _BIN_M) + 0.5) * size % _BINS
    row = math.floor(north / (size * _BIN_M) + 0.5) * size % _BINS
    turns = math.floor(turned / (size * _TURN / 2) + 0.25) * size % _HEADINGS
    return (row * _BINS + column) * _HEADINGS + turns


@kernel_helper
def _run_through(
    poses: Array,
    at: int,
    free_row: int,
    points: Array,
    firsts: Array,
    shape: Array,
    door: Array,
    margin: float,
    door_margin: float,
) -> int:
    """Steer from the pose `at` onto the door's line and along it, writing from `free_row` on.

    Returns the last pose, or FAILED if the outline would come too near to anything first.
    """
    x = poses[at, X]
    y = poses[at, Y]
    heading = poses[at, HEADING]
    cos, sin = math.cos(door[HEADING]), math.sin(door[HEADING])
    gap = poses[at, GAP]
    for row in range(free_row, free_row + _RUN_POSES):
        along = cos * (x - door[X]) + sin * (y - door[Y])
        aside = cos * (y - door[Y]) - sin * (x - door[X])
        askew = _wrapped(heading - door[HEADING])
        if abs(askew) > _ASKEW or abs(aside) > _ASIDE_M or along < -_LONGEST_RUN_M:
            return FAILED
        if along >= _PAST_DOOR_M and row > free_row:
            return at
        in_door = along + shape[0] > -EASY_M
        sharpest = _SHARPEST_IN_DOOR if in_door else _SHARPEST
        curvature = min(max(-OFFSET_GAIN * aside - HEADING_GAIN * askew, -sharpest), sharpest)
        x += _RUN_STEP_M * math.cos(heading + curvature * _RUN_STEP_M / 2)
        y += _RUN_STEP_M * math.sin(heading + curvature * _RUN_STEP_M / 2)
        heading += curvature * _RUN_STEP_M
        needed = door_margin if in_door else max(min(margin, gap), door_margin)
        gap = _gap_nearby(points, firsts, x, y, heading, shape)
        if gap < needed:
            # A wall may face the door. Then the run ends short of it, where the chair can turn.
            return at - 3 if along > 4 * _RUN_STEP_M and at - 3 >= free_row else FAILED
        new = poses[row]
        new[X], new[Y], new[HEADING] = x, y, heading
        new[GEAR] = FORWARD
        new[GAP] = gap
        new[PARENT] = at
        at = row
    return FAILED


@kernel_helper
def _may_reverse_to(
    x: float, y: float, heading: float, behind: Array, shape: Array, margin: float
) -> bool:
    cos, sin = math.cos(heading), math.sin(heading)
    return _gap(behind[0], behind[1], x, y, cos, sin, shape) >= margin


@kernel_helper
def _tail_is_on(seen: Array, x: float, y: float, heading: float, shape: Array) -> bool:
    row = int((y - shape[1] * math.sin(heading)) / CELL_M)
    column = int((x - shape[1] * math.cos(heading)) / CELL_M)
    return 0 <= row < CELLS and 0 <= column < CELLS and bool(seen[row, column])


@releases_gil
def search(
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
    door: Array,
    stalled: bool,
    margin: float,
    detour: float,
    door_margin: float,
) -> int:
    """Try one slice of poses. Returns the row of the last pose, SEARCHING or FAILED.

    `poses`, `count`, `queue` and `visited` carry the search from call to call, and it starts at
    the first pose. `points` are the obstacles, [2, n], sorted by square, and `firsts` gives each
    square's first. `behind` are points that bar only reversing. `room` and `seen` are a survey's,
    and `cost` and `parent` are the spread from `goal`.

    `margin` is kept about the outline, and `detour` is how much further from the goal the chair
    may go. With a `door_margin` above 0, the end is a run through `door`, which is x, y and
    heading. If the chair has `stalled` in the first pose's gear, it starts in another.
    """
    start = poses[0]
    start[GAP] = _gap_nearby(points, firsts, start[X], start[Y], start[HEADING], shape)
    furthest = _heuristic(start[X], start[Y], start[HEADING], cost, parent)[0] + detour
    tried = 0
    while tried < _SLICE:
        if not queue[0] or count[0] + len(_MOVES) + _RUN_POSES > len(poses):
            return FAILED
        at = pop(queue)
        old = poses[at]
        if visited[int(old[BIN])]:
            continue
        visited[int(old[BIN])] = True
        tried += 1
        gone = math.hypot(old[X] - start[X], old[Y] - start[Y])
        retreated = gone + abs(old[HEADING] - start[HEADING]) * shape[3] >= _RETREAT_M
        barred_gear = start[GEAR] if stalled and not retreated else math.nan
        if door_margin > 0:
            if barred_gear != FORWARD:
                # A chair that is on its way in goes on if it can. A shuffle swings its casters.
                rolling_in = at == 0 and start[GEAR] == FORWARD
                needed = max(door_margin - _LEEWAY_M, TIGHTEST_M) if rolling_in else door_margin
                last = _run_through(
                    poses, at, count[0], points, firsts, shape, door, margin, needed
                )
                if last != FAILED:
                    return last
        elif at and (old[X] - goal[0]) ** 2 + (old[Y] - goal[1]) ** 2 < _THERE_M**2:
            return at

        size = 1 if old[GAP] < _FINE_M else 2
        roll = _ROLL_M * size / 2
        for move in range(len(_MOVES)):
            gear = _MOVES[move, 0]
            turn = _MOVES[move, 1] * _TURN * size / 2
            if gear == barred_gear:
                continue
            heading = old[HEADING] + turn
            east = gear * roll * math.cos(old[HEADING] + turn / 2)
            north = gear * roll * math.sin(old[HEADING] + turn / 2)
            x, y = old[X] + east, old[Y] + north
            place = _bin(x - start[X], y - start[Y], heading - start[HEADING], size)
            if visited[place] or max(abs(x - start[X]), abs(y - start[Y])) > FURTHEST_M:
                continue
            left, askew = _heuristic(x, y, heading, cost, parent)
            if left >= furthest:
                continue
            gap = _gap_nearby(points, firsts, x, y, heading, shape)
            # From inside the margin, any move that comes no closer will do.
            if gap < min(margin, max(old[GAP] - 0.002, start[GAP] - 0.006)):
                continue
            if gap < _OVERRUN_M + _OVERRUN_GAP_M and gap < old[GAP] - 0.002:
                more = _OVERRUN_M / (abs(gear) * roll + abs(turn) * shape[3])
                further = x + more * east, y + more * north, heading + more * turn
                if _gap_nearby(points, firsts, *further, shape) < _OVERRUN_GAP_M:
                    continue
            if gear == REVERSE:  # the guard backs only over floor that it has seen
                if gone > 0.3 and not _tail_is_on(seen, x, y, heading, shape):
                    continue
                if not _may_reverse_to(x, y, heading, behind, shape, min(margin, _OVERRUN_GAP_M)):
                    continue

            if gear == FORWARD:
                effort = roll + 0.4 * _RADIAN_COST * abs(turn)
            elif gear == REVERSE:
                effort = _REVERSE_COST * roll + _RADIAN_COST * abs(turn)
            else:
                effort = _RADIAN_COST * abs(turn)
            crowding = max(0.75 - room[int(y / CELL_M), int(x / CELL_M)], 0.0)
            effort += roll * (_TIGHT_COST * (1 - gap / EASY_M) ** 3 + crowding)
            if gear != old[GEAR]:
                effort += _GEAR_COST
            new = poses[count[0]]
            new[X], new[Y], new[HEADING] = x, y, heading
            new[GEAR] = gear
            new[GAP] = gap
            new[COST] = old[COST] + effort
            new[PARENT] = at
            new[BIN] = place
            push(queue, new[COST] + _HEURISTIC_WEIGHT * (left + _RADIAN_COST * askew), count[0])
            count[0] += 1
    return SEARCHING
