"""The guide's slow work: the map, the options, and the manoeuvre to drive next.

It may run on a thread of its own, so it shares nothing with the loop. It is handed a `Sight`, and
hands back an `Offer`, a `Course` or a `Halt`.
"""

import math
from itertools import compress
from typing import NamedTuple

import numpy as np

from mupilot_edge.base.arrays import Array
from mupilot_edge.chair.guide import options
from mupilot_edge.chair.guide.doorway import WIDEST_M, Doorway, fit_doorway
from mupilot_edge.chair.guide.leg import NOWHERE, Leg, distances
from mupilot_edge.chair.guide.manoeuvre import Obstacles, Planner
from mupilot_edge.chair.guide.memory import Memory
from mupilot_edge.chair.guide.options import Group, middlemost, sets_off_ahead, shared_metres
from mupilot_edge.chair.guide.search import FORWARD, GEAR, SPIN, TIGHTEST_M
from mupilot_edge.chair.guide.survey import STEP_M, Route, Survey
from mupilot_edge.choice.question import Question
from mupilot_edge.safety.geometry.pose import Pose, wrap
from mupilot_edge.safety.geometry.scan import Scan
from mupilot_edge.safety.geometry.shape import Chair
from mupilot_edge.safety.range_guard.blind_space import ROOM_AT_START_M
from mupilot_edge.safety.range_guard.dark_space import Gaps

WHICH_WAY = "Which way?"
DEAD_END = "This way ends here. Which way?"
BLOCKED = "That way is blocked. Which way?"

_FORK_M = 0.7  # it stops this far before routes part, with room to turn into any
_DOOR_M = 1.1  # and this far before a door
_AHEAD_M = 2.2  # how far a manoeuvre is planned
_SURVEY_M = 0.5  # of travel between surveys
_HALL_M, _HALL_SHARE = 5.0, 0.35  # in a hall, this share of the beams go further than this
_SHORT_OF_END_M = 0.5
_KEPT_M = 0.25  # of the manoeuvre under way, which the chair follows while the next is planned
_MOST_SETBACKS = 8  # a stall counts 1 and a failed search 3, until the chair makes headway
_BARRIER_QUESTIONS = 4  # a way that was blocked is not offered for this many questions


class Sight(NamedTuple):
    """One scan, with what the range guard made of it."""

    pose: Pose
    scan: Scan
    obstacles: Array  # [n, 2] metres, in the chair's frame
    gaps: Gaps
    after_loss: bool  # the lidar was lost for so long that the chair may have been moved


class Offer(NamedTuple):
    """A question, and the routes that each of its options leads to."""

    question: Question
    routes: dict[str, Group]


class Course(NamedTuple):
    """Drive on. `manoeuvre` replaces the one under way, unless it is None. It may be empty."""

    manoeuvre: Array | None = None


class Halt(NamedTuple):
    """Stop, and then ask with this text."""

    text: str


_WAIT = Course(np.empty((0, 5)))


class Navigator:
    """`most_ways` is the most options in a question, besides the way back."""

    def __init__(self, chair: Chair, most_ways: int) -> None:
        self._chair = chair
        self._most_ways = most_ways
        self._memory = Memory(chair)
        self._planner = Planner(chair)
        self._pose = Pose(0.0, 0.0, 0.0)
        self._dark_points = NOWHERE
        self._in_hall = False
        self._barriers: list[tuple[Array, int]] = []  # a point, and the questions that it has left
        self._survey = self._new_survey()  # which also compiles the kernels, before the stream
        self._leg: Leg | None = None  # the latest, which tells the ways on from the way back
        self._standing: tuple[Pose, Offer] | None = None  # a question that has had no answer
        self._remark = ""  # on what the lidar cannot see
        self._lead_in: Array | None = None  # the poses that lead to the search's start

    def ask(self, sight: Sight, text: str, afresh: bool) -> Offer:
        """The ways from here. With `afresh`, it forgets where the chair came from."""
        if afresh:
            self._leg = self._standing = None
        self._look(sight)
        self._remark = options.remark_on(sight.gaps)
        self._survey = survey = self._new_survey()
        self._barriers = [(point, left - 1) for point, left in self._barriers if left > 1]
        if self._standing is not None and self._still_stands(*self._standing):
            question, routes = self._standing[1]
            text = f"{self._remark} {text}".strip()
            return Offer(Question(text, question.options, question.priors, "way"), routes)
        leg = self._leg
        onward = leg.onward(survey) if leg else []
        others = survey.others(onward) or survey.others(onward, near=0.6)
        if not onward:
            onward = others
            others = []
        # A way ahead that leads out of sight is worth an option, even if it was turned down.
        is_way_on = [route.leads_on and sets_off_ahead(self._pose, route) for route in others]
        onward += compress(others, is_way_on)
        others = [route for route, way_on in zip(others, is_way_on, strict=True) if not way_on]
        return self._offer(text, onward or self._nudges(), others)

    def choose(self, offer: Offer, option: str) -> Offer | Course:
        """Take an answer. If its routes part at once, a further question follows."""
        chosen = offer.routes[option]
        declined = [
            route for name in offer.routes if name != option for route in offer.routes[name]
        ]
        self._leg = Leg(chosen, declined, self._pose)
        self._standing = None
        self._planner.searching = False
        if len(chosen) > 1 and shared_metres(chosen, fanning=True) < _FORK_M:
            return self._offer(WHICH_WAY, chosen, declined)
        return _WAIT

    def steer(self, sight: Sight, rest: Array | None, stalled_in: int | None) -> Course | Halt:
        """Renew the map, the routes and the manoeuvre, each only as often as needed.

        `rest` is what is left of the manoeuvre under way. `stalled_in` is the gear, if the guard
        has held the chair for some time.
        """
        leg = self._leg
        assert leg is not None
        if self._planner.searching:
            return self._search(leg)
        self._look(sight)
        leg.trail.append(self._pose.point)
        if stalled_in is not None:
            self._note_hidden(leg, sight)
            if self._set_back(leg, 1):
                return Halt(BLOCKED)
        if rest is not None and self._planner.least_gap(rest[5::2], self._points(leg)) < 0.015:
            rest = None

        door = self._door_again(leg)
        gone = math.dist(self._pose.point, leg.surveyed_at)
        if rest is None or gone >= leg.survey_after_m:
            if (halt := self._renew_routes(leg)) is not None:
                return halt
            door = self._door_on(leg, door)
            serves = door is not None or self._still_serves(leg, rest)
        else:
            serves = True
        if rest is not None and serves and not self._door_has_moved(leg, door):
            return Course()
        if door is not None and door.width < self._chair.width + 2 * TIGHTEST_M:
            if door.offsets(*self._pose.point)[0] > -1.6:  # from further off, it looks narrower
                self._set_back(leg, _MOST_SETBACKS)
                return Halt(BLOCKED)
            door = None
        leg.door = door
        self._begin_search(leg, sight, rest, stalled_in)
        return self._search(leg)

    def _look(self, sight: Sight) -> None:
        if sight.after_loss:
            self._memory.forget()
        self._pose = sight.pose
        far = np.mean(sight.scan.echoes & (sight.scan.ranges > _HALL_M)) + sight.gaps.open.mean()
        self._in_hall = bool(far > _HALL_SHARE)
        self._memory.look(sight.pose, sight.scan, sight.gaps)
        dark = self._memory.dark_points
        if sight.gaps.may_turn:
            room = self._chair.radius + ROOM_AT_START_M
            dark = dark[np.hypot(*(dark - sight.pose.point).T) > room]
        self._dark_points = dark

    def _points(self, leg: Leg) -> Array:
        return np.concatenate([self._memory.points, self._dark_points, leg.hidden])

    def _new_survey(self) -> Survey:
        barriers = np.array([point for point, _ in self._barriers]).reshape(-1, 2)
        barriers = np.concatenate([barriers, self._dark_points])
        return Survey(self._memory, self._chair, self._pose, barriers)

    def _still_stands(self, pose: Pose, offer: Offer) -> bool:
        """Whether nothing has changed since a question, so that it may be asked as it was."""
        if math.dist(pose.point, self._pose.point) + abs(pose.heading - self._pose.heading) > 0.1:
            return False
        routes = [route for group in offer.routes.values() for route in group]
        if not all(self._survey.route_to(route.points[-1]) for route in routes):
            return False
        return not self._survey.others(routes, near=2.0)

    def _nudges(self) -> Group:
        """In a space with no route at all, a little way forward or back may still be had."""
        line = np.outer(np.arange(5) * STEP_M, (1.0, 0.0))
        return [Route(self._pose.outward(way * line), False, np.zeros(5, bool)) for way in (1, -1)]

    def _offer(self, text: str, onward: Group, others: Group) -> Offer:
        routes, priors = options.offer(self._pose, onward, others, self._most_ways)
        text = f"{self._remark} {text}".strip()
        offer = Offer(Question(text, list(routes), priors, "way"), routes)
        self._standing = self._pose, offer
        return offer

    def _note_hidden(self, leg: Leg, sight: Sight) -> None:
        """The guard holds the chair, perhaps for something that the map does not show."""
        if sight.gaps.may_turn and (sight.gaps.dark < self._chair.radius).any():
            leg.hidden = NOWHERE  # a dark gap's edge would bar the turn that leads away from it
            return
        near = self._pose.outward(sight.obstacles[self._chair.clearance(sight.obstacles) < 0.12])
        known = self._memory.points
        known = known[np.hypot(*(known - self._pose.point).T) < self._chair.radius + 0.3]
        leg.hidden = near[distances(near, known) > 0.05] if len(known) else near

    def _set_back(self, leg: Leg, setbacks: int) -> bool:
        """Count a setback. Returns whether the way is given up, in which case it is barred."""
        if math.dist(self._pose.point, leg.setback_at) > 0.5:
            leg.setbacks = 0
            leg.setback_at = self._pose.point
        leg.setbacks += setbacks
        if leg.setbacks < _MOST_SETBACKS:
            return False
        ahead = leg.routes[0].points[4 : round(_AHEAD_M / STEP_M)]
        if len(ahead):
            self._barriers.append((ahead[self._survey.room_at(ahead).argmin()], _BARRIER_QUESTIONS))
        return True

    def _renew_routes(self, leg: Leg) -> Halt | None:
        """Survey again, and move the goal on. Gives a `Halt` if a question is due."""
        self._survey = self._new_survey()
        leg.surveyed_at = self._pose.point
        committed = math.dist(self._pose.point, leg.trail[0]) < _SURVEY_M - 0.1
        routes = self._routes(leg, committed)
        if not routes:
            return Halt(DEAD_END)
        main = middlemost(routes)
        leg.routes = [main, *(route for route in routes if route is not main)]
        shared = shared_metres(routes, fanning=True)
        free = shared - (_FORK_M if len(routes) > 1 else 0.25)
        if main.door is not None and not leg.covers(main.points[main.door]):
            free = min(free, main.door * STEP_M - _DOOR_M)
        if free <= 0 and not (committed and len(main.points) > 3):
            return Halt(WHICH_WAY if len(routes) > 1 or main.door else DEAD_END)
        leg.survey_after_m = min(max(free, 0.15), _SURVEY_M)
        reach = min(max(shared, 1.0), _AHEAD_M)
        leg.goal = main.points[min(round(reach / STEP_M), len(main.points) - 1)]
        return None

    def _routes(self, leg: Leg, committed: bool) -> Group:
        """Just after an answer, its own routes stand, so that every answer moves the chair.

        In a hall the way stands as far as it was seen, since every step there is a fork.
        """
        survey = self._survey
        if self._in_hall and leg.open_end is not None:
            route = survey.route_to(leg.open_end)
            if route and route.door is None and len(route.points) * STEP_M > _SHORT_OF_END_M:
                return [route]
            leg.open_end = None
        if committed:
            routes = [route for old in leg.routes if (route := survey.route_to(old.points[-1]))]
            if len(routes) == len(leg.routes):
                return routes
        if routes := leg.onward(survey):
            return routes
        last = survey.route_to(leg.routes[0].points[-1])
        return [last] if last and len(last.points) * STEP_M < 2.5 else []

    def _door_again(self, leg: Leg) -> Doorway | None:
        """The door that the chair is making for, measured anew. None once the axle is through."""
        if leg.door is None:
            return None
        if leg.door.offsets(*self._pose.point)[0] > 0:
            leg.door = None
            leg.survey_after_m = 0.0  # the manoeuvre ends just past the door
            return None
        return fit_doorway(self._memory.points, *leg.door[:3])

    def _door_on(self, leg: Leg, known: Doorway | None) -> Doorway | None:
        """The first narrow gap on the way to the goal. If there is one, the goal moves past it."""
        points = leg.routes[0].points
        to_goal = int(np.hypot(*(points - leg.goal).T).argmin())
        door = None
        if known is not None and distances(np.array([known[:2]]), points[:30])[0] < 0.3:
            door = known
        elif (at := _narrowest(self._survey.room_at(points[: to_goal + 6]))) is not None:
            east, north = points[min(at + 3, len(points) - 1)] - points[max(at - 3, 0)]
            x, y = points[at]
            door = fit_doorway(self._memory.points, x, y, math.atan2(north, east))
        if door is None or door.offsets(*self._pose.point)[0] > 0:
            return None
        at = int(np.hypot(*(points - door[:2]).T).argmin())
        if at + 2 >= len(points):
            return None
        leg.goal = points[min(at + 4, len(points) - 1)]
        return door

    def _door_has_moved(self, leg: Leg, door: Doorway | None) -> bool:
        """Whether the manoeuvre was planned for another door, or for a worse measure of this."""
        if door is None or leg.door is None:
            return (door is None) != (leg.door is None)
        facing = abs(wrap(self._pose.heading - door.heading)) < 0.2
        return door.differs_from(leg.door) > (0.012 if facing else 0.05)

    def _still_serves(self, leg: Leg, rest: Array | None) -> bool:
        """Changing a manoeuvre in the middle would make the chair dither."""
        if rest is None:
            return False
        end = rest[-1, :2]
        long_enough = math.dist(end, self._pose.point) > 1.2 or math.dist(end, leg.goal) < 0.3
        return long_enough and distances(end[None], leg.routes[0].points)[0] < 0.35

    def _begin_search(
        self, leg: Leg, sight: Sight, rest: Array | None, stalled_in: int | None
    ) -> None:
        mount, obstacles = self._chair.lidar, sight.obstacles
        unseen = mount.hides(np.arctan2(obstacles[:, 1] - mount.y, obstacles[:, 0] - mount.x))
        # The edge of what the guard knows retreats as the chair backs, unless it is close.
        behind = self._pose.outward(obstacles[unseen & (self._chair.clearance(obstacles) < 1.0)])
        start = self._pose
        gear = SPIN if stalled_in is None else stalled_in
        self._lead_in = None
        if rest is not None and len(rest) > 1:
            gear = int(rest[1, GEAR])
            if gear == FORWARD:
                self._lead_in = _lead_in(rest, _KEPT_M if leg.door is None else _KEPT_M / 2)
                start = Pose(*self._lead_in[-1, :3].tolist())
        around = Obstacles(self._points(leg), behind)
        stalled = stalled_in is not None
        self._planner.begin(self._survey, start, gear, stalled, leg.goal, leg.door, around)

    def _search(self, leg: Leg) -> Course | Halt:
        manoeuvre = self._planner.resume()
        lead_in = self._lead_in
        if manoeuvre is not None:
            return Course(manoeuvre if lead_in is None else np.vstack([lead_in, manoeuvre[1:]]))
        if self._planner.searching:
            return _WAIT if lead_in is None else Course(lead_in)
        return Halt(BLOCKED) if self._set_back(leg, 3) else _WAIT


def _lead_in(manoeuvre: Array, metres: float) -> Array:
    """The start of a manoeuvre: about so far, and no further than it runs forward."""
    travelled = np.hypot(*np.diff(manoeuvre[:, :2], axis=0).T).cumsum()
    ends = np.append((travelled > metres) | (manoeuvre[1:, GEAR] != FORWARD), True)
    return manoeuvre[: max(int(ends.argmax()), 1) + 1]


def _narrowest(room: Array) -> int | None:
    """The tightest point of the first narrow stretch of a route that still lies ahead."""
    narrow = np.concatenate([[False], room < WIDEST_M / 2, [False]])
    ends = np.flatnonzero(narrow[1:] != narrow[:-1])
    for first, last in zip(ends[::2], ends[1::2], strict=True):
        if (at := int(first + room[first:last].argmin())) >= 2:
            return at
    return None
