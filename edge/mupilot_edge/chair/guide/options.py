"""Routes gathered into a few options, each with a name that a rider understands."""

import math
from itertools import combinations, permutations

import numpy as np

from mupilot_edge.base.arrays import Array
from mupilot_edge.chair.guide.survey import STEP_M, Route
from mupilot_edge.safety.geometry.pose import Point, Pose, wrap
from mupilot_edge.safety.range_guard.dark_space import HINDERING_DEGREES, Gaps

BACK = "back"
ELSEWHERE = "another way"
STAY = "stay here"
_TOGETHER_M = 0.35  # routes this close have not parted yet
_FAN_WIDTH = 1.2  # a fan of routes is narrow up to this many times its length
_FAN_M = 2.4  # and up to this wide
_LATER_FORK_M = 4.5  # routes that part after this are one option, and a later question
_NEAR_FORK_M = 1.4  # a way that parts from the rest after this is named for where it lies
_COMPARED = 30  # points, over which routes are judged alike
_FORK = 7  # a route is named for its direction from this point
_AIM = 20  # to this one
_DOOR_WITHIN = 45  # points
_ONE_DOOR_M = 0.5
_BEHIND = 0.6 * math.pi  # radians from ahead
_ONWARD_WEIGHT = 3.0  # a way out of sight is wanted more often than a corner in plain view
_BACK_SHARE = 0.08  # riders seldom want what they have just turned down
_LEAST_SHARE = 0.12

# Each direction's bearing in degrees, its name, and its name as a door.
_DIRECTIONS = (
    (0, "ahead", "door ahead"),
    (90, "left", "door on the left"),
    (-90, "right", "door on the right"),
    (180, BACK, "door behind"),
    (45, "ahead left", "door ahead left"),
    (-45, "ahead right", "door ahead right"),
    (135, "behind left", "door behind left"),
    (-135, "behind right", "door behind right"),
)
_TWO_WORDS_COST = 0.25  # in radians squared: "left" serves from about 50 to 130 degrees

CANNOT_SEE = "It cannot see the floor"
OUT_OF_RANGE = "are out of range"
_SIDES = ("ahead", "on the left", "behind", "on the right")
_REMARKED_M = 2.0  # dark floor further off than this hinders nothing yet

Group = list[Route]  # the routes of one option


def remark_on(gaps: Gaps) -> str:
    """A sentence on what the lidar cannot see, to put before a question. It may be empty."""
    if (dark := gaps.dark < _REMARKED_M).sum() >= HINDERING_DEGREES:
        return f"{CANNOT_SEE} {_side_of(dark)}."
    if gaps.open.sum() >= HINDERING_DEGREES:
        return f"The walls {_side_of(gaps.open)} {OUT_OF_RANGE}."
    return ""


def _side_of(marked: Array) -> str:
    """The quarter that holds most of the marked directions, which are [360] from ahead."""
    return _SIDES[int(np.roll(marked, 45).reshape(4, 90).sum(axis=1).argmax())]


def bearing_of(name: str) -> int | None:
    """Degrees counter-clockwise from ahead for an option's name, or None if it has no direction."""
    return next((bearing for bearing, *names in _DIRECTIONS if name in names), None)


def _starts(routes: Group, count: int) -> Array:
    """The first points of each route, with a short route's last repeated: [routes, count, 2]."""
    return np.array([route.points.take(range(count), axis=0, mode="clip") for route in routes])


def shared_metres(routes: Group, fanning: bool = False) -> float:
    """How far the routes run together. With `fanning`, a narrow fan across open floor counts."""
    count = min(len(route.points) for route in routes)
    apart = np.hypot(*np.ptp(_starts(routes, count), axis=0).T)
    together = apart <= _TOGETHER_M
    if fanning:
        roomy = np.all([route.roomy[:count] for route in routes], axis=0)
        together |= roomy & (apart <= np.minimum(_FAN_WIDTH * STEP_M * np.arange(count), _FAN_M))
    return STEP_M * float(count - 1 if together.all() else together.argmin())


def middlemost(routes: Group) -> Route:
    """The route that runs nearest to the middle of their fan."""
    aims = _starts(routes, _AIM)[:, -1]
    return routes[int(np.hypot(*(aims - (aims.min(axis=0) + aims.max(axis=0)) / 2).T).argmin())]


def weight(routes: Group) -> float:
    """How often an option is wanted. Routes come in fans, so each one more counts for less."""
    return float(sum(_ONWARD_WEIGHT if route.leads_on else 1.0 for route in routes) ** 0.8)


def gather(routes: Group, most: int) -> list[Group]:
    """Join routes that fork later, and then the most alike, until `most` groups are left."""
    groups = [[route] for route in routes]

    def join(one: int, other: int) -> None:
        groups[one] = groups[one] + groups.pop(other)

    def unlikeness(pair: tuple[int, int]) -> float:
        one, other = (groups[index] for index in pair)
        apart = _starts(one, _COMPARED).mean(axis=0) - _starts(other, _COMPARED).mean(axis=0)
        return float((apart**2).sum() / (1 / weight(one) + 1 / weight(other)))

    for other in reversed(range(len(groups))):
        for one in range(other):
            if _forks_later(groups[one] + groups[other]):
                join(one, other)
                break
    while len(groups) > most:
        join(*min(combinations(range(len(groups)), 2), key=unlikeness))
    return groups


def _forks_later(routes: Group) -> bool:
    """Whether they part far off, or beyond a door, where the rider cannot see them yet."""
    shared = shared_metres(routes)
    return shared >= _LATER_FORK_M or (shared >= _NEAR_FORK_M and _door_of(routes) is not None)


def offer(
    pose: Pose, onward: Group, others: Group, most: int
) -> tuple[dict[str, Group], list[float]]:
    """The options from left to right, with the way back last, and how likely each is wanted.

    The `onward` routes make at most `most` options, and the `others` make one more.
    """
    groups = gather(onward, most)
    bearings = [_bearing_among(pose, group, onward) for group in groups]
    order = np.argsort(bearings)[::-1]
    groups = [groups[index] for index in order]
    behind = any(_is_behind(pose, route) for route in others)
    names = _names(groups, [bearings[index] for index in order], back_taken=behind)
    options = dict(zip(names, groups, strict=True))
    total = sum(map(weight, groups))
    priors = [max(weight(group) / total, _LEAST_SHARE) for group in groups]
    if others:
        options[BACK if behind else ELSEWHERE] = others
    elif len(groups) == 1:
        options[STAY] = []
    return options, [*priors, _BACK_SHARE][: len(options)]


def _bearing(pose: Pose, routes: Group) -> float:
    """The way that the routes run once past the fork, which lies a little way off."""
    forks = [route.points[min(_FORK, len(route.points) // 3)] for route in routes]
    east, north = (_starts(routes, _AIM)[:, -1] - forks).sum(axis=0)
    return wrap(math.atan2(north, east) - pose.heading)


def _bearing_among(pose: Pose, group: Group, routes: Group) -> float:
    """`_bearing`, or for a way that first runs along with others, the bearing of where it leads."""
    others = [route for route in routes if not any(route is own for own in group)]
    shared = max((shared_metres([*group, other]) for other in others), default=0.0)
    if shared < _NEAR_FORK_M:
        return _bearing(pose, group)
    past_fork = _starts(group, round(shared / STEP_M) + _AIM - _FORK)[:, -1].mean(axis=0)
    ahead, left = pose.inward(past_fork[None])[0]
    return math.atan2(left, ahead)


def sets_off_ahead(pose: Pose, route: Route) -> bool:
    """Whether a route starts ahead of the chair, and does not turn back."""
    first_stretch = pose.inward(_starts([route], _FORK)[0, -1:])
    return bool(first_stretch[0, 0] > 0) and not _is_behind(pose, route)


def _is_behind(pose: Pose, route: Route) -> bool:
    return abs(_bearing(pose, [route])) > _BEHIND


def _names(groups: list[Group], bearings: list[float], back_taken: bool) -> list[str]:
    """A different direction for each group, as near to its bearing as can be."""
    directions = [entry for entry in _DIRECTIONS if not (back_taken and entry[1] == BACK)]
    costs = [[_misnaming(bearing, *entry[:2]) for entry in directions] for bearing in bearings]
    every_naming = np.array(list(permutations(range(len(directions)), len(groups))))
    totals = np.array(costs)[np.arange(len(groups)), every_naming].sum(axis=1)
    doors = [_door_of(group) for group in groups]
    names = []
    for door, index in zip(doors, every_naming[totals.argmin()], strict=True):
        _, name, as_door = directions[index]
        # Ways that part only beyond a door are named for their directions alone.
        sharing = [each for each in doors if door and each and math.dist(door, each) < _ONE_DOOR_M]
        names.append(as_door if len(sharing) == 1 else name)
    return names


def _misnaming(bearing: float, degrees: int, name: str) -> float:
    """The cost of giving a way at `bearing`, in radians, the name of another direction."""
    error = wrap(bearing - math.radians(degrees)) ** 2
    return error + _TWO_WORDS_COST if " " in name else error


def _door_of(routes: Group) -> Point | None:
    """The door that they all pass through, if there is one and it is near."""
    doors = [route.points[route.door] for route in routes if 0 < (route.door or 0) < _DOOR_WITHIN]
    if len(doors) < len(routes) or np.ptp(doors, axis=0).max() >= _ONE_DOOR_M:
        return None
    return float(doors[0][0]), float(doors[0][1])
