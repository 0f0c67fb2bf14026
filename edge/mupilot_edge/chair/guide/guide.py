"""The guide asks which way, drives that way to the next fork, and asks again. It does no I/O."""

import math
from dataclasses import dataclass, replace

import numpy as np

from mupilot_edge.base.arrays import Array
from mupilot_edge.base.errors import MupilotError
from mupilot_edge.chair.guide.manoeuvre import SPIN, Planner
from mupilot_edge.chair.guide.memory import Memory
from mupilot_edge.chair.guide.options import Group, middlemost, offer, shared_metres
from mupilot_edge.chair.guide.steering import Steering
from mupilot_edge.chair.guide.survey import STEP_M, Route, Survey
from mupilot_edge.choice.question import Question
from mupilot_edge.safety.gate import STILL, Drive, Gate, State
from mupilot_edge.safety.geometry.pose import Pose, wrap
from mupilot_edge.safety.geometry.scan import Scan
from mupilot_edge.safety.profile import Profile, load_profile
from mupilot_edge.safety.profile_keys import read_keys
from mupilot_edge.safety.range_guard.guard import LOST_S, RangeGuard

WHICH_WAY = "Which way?"
DEAD_END = "This way ends here. Which way?"
BLOCKED = "That way is blocked. Which way?"

_FORK_M = 0.7  # it stops this far before routes part, with room to turn into any
_DOOR_M = 1.1  # and this far before a door
_AHEAD_M = 2.2  # how far a manoeuvre is planned
_LOOK_M, _SURVEY_M = 0.2, 0.5  # of a corner's travel between looks, and between surveys
_SETTLE_S = 0.8  # for the chair to halt, before a question
_START_WITHIN_S = 3.0  # an answer waits this long for a blink to pass. Later would be a surprise
_STALL_S, _STALL_M = 1.5, 0.03  # it has stalled if no corner moves this far in this time
_MOST_SETBACKS = 6  # stalls and failed searches, with no headway between them
_BARRIER_QUESTIONS = 4  # a way that was blocked is not offered for this many questions
_NOWHERE = np.empty((0, 2))


@dataclass(frozen=True)
class Settings:
    """A profile's [guide] table."""

    metres: float = 10.0  # the furthest that one answer takes the chair
    seconds: float = 90.0  # and the longest
    ways: int = 3  # the most options in a question, besides the way back


def read_settings(profile: Profile) -> Settings:
    try:
        return Settings(**read_keys(profile.tables.get("guide", {}), "guide"))
    except MupilotError as error:
        raise MupilotError(f"profile {profile.name}: {error}") from None


def without_lidar(profile: Profile) -> Profile:
    """A guided profile's own questions, or else the shipped steps, take the guide's place."""
    if "guide" not in profile.tables:
        return profile
    tables = {name: table for name, table in profile.tables.items() if name != "guide"}
    return replace(
        profile, questions=profile.questions or load_profile("steps").questions, tables=tables
    )


class _Leg:
    """What one answer has bought, and what has happened since."""

    def __init__(self, chosen: Group, declined: Group, pose: Pose, now: float) -> None:
        self.routes, self.began = chosen, now
        self.chosen = np.concatenate([route.points for route in chosen])
        others = np.concatenate([_NOWHERE, *(route.points[::2] for route in declined)])
        self.declined = others[_distances(others, self.chosen[::2]) > 0.5]
        self.trail = [pose.point]
        self.metres = 0.0
        self.setbacks, self.setback_at = 0, pose.point
        self.felt = _NOWHERE  # what the guard stopped for
        self.stalled_in: int | None = None  # the gear, until the next manoeuvre is planned


class Guide:
    """Call `see` with each scan, after the guard has seen it.

    While `question` is set, it waits for `answer`. `wish` is the drive that it wants, and is None
    unless an answer is being carried out.
    """

    def __init__(self, profile: Profile, guard: RangeGuard) -> None:
        self._chair, self._guard = profile.chair, guard
        self._settings = read_settings(profile)
        self._top_speed, top_spin = self._chair.velocity(
            profile.drive_limits.speed, profile.drive_limits.turn
        )
        self._top_spin = abs(top_spin)
        self._memory, self._planner = Memory(self._chair), Planner(self._chair)
        self._pose = self._looked_from = Pose(0.0, 0.0, 0.0)
        self._now = -math.inf
        self._barriers: list[tuple[Array, int]] = []  # a point, and the questions that it has left
        self._survey = self._new_survey()  # which also compiles the kernels, before the stream
        self.question: Question | None = None
        self.wish: Drive | None = None
        self._options: dict[str, Group] = {}
        self._leg: _Leg | None = None  # the one under way
        self._last_leg: _Leg | None = None  # which tells the ways on from the way back
        self._steering: Steering | None = None
        self._text, self._halted_at = WHICH_WAY, -math.inf

    @property
    def ways(self) -> dict[str, list[Array]]:
        """Where each option of the question leads: routes of [n, 2] in the chair's frame."""
        pose = self._pose
        return {
            name: [pose.inward(route.points) for route in routes]
            for name, routes in self._options.items()
        }

    def stop(self) -> None:
        """Drop the question, and whatever an answer had bought. A new question follows."""
        self._halt(WHICH_WAY)
        self._last_leg = None

    def answer(self, option: str | None) -> None:
        """With no option, or one that leads nowhere, it looks again and asks again."""
        options = self._options
        if option is None or not options.get(option):
            self._halt(self._text)
            return
        chosen = options[option]
        declined = [route for name in options if name != option for route in options[name]]
        leg = _Leg(chosen, declined, self._pose, self._now)
        if len(chosen) > 1 and shared_metres(chosen, fanning=True) < _FORK_M:
            self._last_leg, self._text = leg, WHICH_WAY
            self._ask(chosen, declined)
        else:
            self._leg, self.question, self._options = leg, None, {}
            self._surveyed_from = self._headway_from = self._pose
            self._headway_at, self._survey_after = self._now, _SURVEY_M

    def see(self, scan: Scan) -> None:
        if scan.time != self._guard.scanned_at:
            return  # the guard refused it, and will stop the chair
        before, seconds = self._pose, max(scan.time - self._now, 0.05)
        # A shorter gap is bridged, since the chair backs only over floor that it remembers.
        if seconds > LOST_S:
            self._memory.forget()
        self._pose, self._now = Pose(*self._guard.pose), scan.time
        if self._leg is not None:
            pose, (x, y, heading) = self._pose, before
            ahead = (pose.x - x) * math.cos(heading) + (pose.y - y) * math.sin(heading)
            self._leg.metres += abs(ahead)
            self._drive(self._leg, scan, ahead / seconds, wrap(pose.heading - heading) / seconds)
        elif self.question is None and self._now - self._halted_at >= _SETTLE_S:
            self._look(scan)
            self._find_options()

    def request(self, gate: Gate, now: float) -> None:
        """Pass the wish to the gate. A gate that has stopped ends what the answer bought."""
        if gate.state is not State.ARMED:
            self.stop()
        elif self.wish is None:
            gate.brake()
        elif gate.follow(now, self.wish) is not None:
            self._headway_at = self._now  # waiting for a clean signal is not a stall
            if self._leg is not None and self._now - self._leg.began > _START_WITHIN_S:
                self._end(self._leg, WHICH_WAY)

    def _halt(self, text: str) -> None:
        self.question = self.wish = self._leg = self._steering = None
        self._options = {}
        self._planner.searching = False
        self._text, self._halted_at = text, self._now

    def _end(self, leg: _Leg, text: str) -> None:
        self._halt(text)
        self._last_leg = leg

    def _look(self, scan: Scan) -> None:
        self._memory.look(self._pose, scan)
        self._looked_from = self._pose

    def _new_survey(self) -> Survey:
        barriers = np.array([point for point, _ in self._barriers]).reshape(-1, 2)
        return Survey(self._memory, self._chair, self._pose, barriers)

    def _moved(self, since: Pose) -> float:
        """About how far a corner of the chair has gone."""
        turned = abs(wrap(self._pose.heading - since.heading))
        return math.dist(self._pose.point, since.point) + turned * self._chair.radius

    def _find_options(self) -> None:
        self._survey = survey = self._new_survey()
        self._barriers = [(point, left - 1) for point, left in self._barriers if left > 1]
        leg = self._last_leg
        onward = survey.onward(np.array(leg.trail), leg.chosen, leg.declined) if leg else []
        others = survey.others(onward) or survey.others(onward, near=0.6)
        if not onward:
            onward, others = others, []
        self._ask(onward or self._nudges(), others)

    def _nudges(self) -> Group:
        """In a space with no route at all, a little way forward or back may still be had."""
        line = np.outer(np.arange(5) * STEP_M, (1.0, 0.0))
        return [Route(self._pose.outward(way * line), False, np.zeros(5, bool)) for way in (1, -1)]

    def _ask(self, onward: Group, others: Group) -> None:
        self._options, priors = offer(self._pose, onward, others, self._settings.ways)
        self.question = Question(self._text, list(self._options), priors, "way")

    def _drive(self, leg: _Leg, scan: Scan, speed: float, spin: float) -> None:
        self.wish = STILL
        if leg.metres >= self._settings.metres or self._now - leg.began >= self._settings.seconds:
            return self._end(leg, WHICH_WAY)
        if not self._planner.searching:
            self._review(leg, scan)
        if self._planner.searching:
            self._headway_at = self._now
            if (manoeuvre := self._planner.resume()) is not None:
                self._steering = Steering(manoeuvre, self._top_speed, self._top_spin)
            elif not self._planner.searching:
                self._steering = None
                self._set_back(leg, 2)
        if self._steering is not None:
            if (velocity := self._steering.steer(self._pose, speed, spin)) is None:
                self._steering = None
            else:
                chair = self._chair
                self.wish = Drive(velocity[0] / chair.top_speed, -velocity[1] / chair.top_turn)
        return None

    def _review(self, leg: _Leg, scan: Scan) -> None:
        """Renew the memory, the routes and the manoeuvre, each only as often as needed."""
        if self._moved(self._headway_from) > _STALL_M:
            self._headway_from, self._headway_at = self._pose, self._now
        elif self._now - self._headway_at > _STALL_S:
            self._feel(leg)
            if self._leg is None:
                return
        if self._steering is None or self._moved(self._looked_from) >= _LOOK_M:
            self._look(scan)
            leg.trail.append(self._pose.point)
            steering = self._steering
            if (
                steering
                and self._planner.least_gap(steering.rest[4::2], self._memory.points) < 0.02
            ):
                self._steering = None
        gone = math.dist(self._pose.point, self._surveyed_from.point)
        if self._steering is None or gone >= self._survey_after:
            self._choose_goal(leg)

    def _feel(self, leg: _Leg) -> None:
        """The guard holds the chair, perhaps for something that gives no echo."""
        obstacles = self._guard.obstacles
        leg.felt = self._pose.outward(obstacles[self._chair.clearance(obstacles) < 0.12])
        leg.stalled_in = self._steering.gear if self._steering else None
        self._steering, self._headway_at = None, self._now
        self._set_back(leg, 1)

    def _set_back(self, leg: _Leg, setbacks: int) -> None:
        if math.dist(self._pose.point, leg.setback_at) > 0.5:
            leg.setbacks, leg.setback_at = 0, self._pose.point
        leg.setbacks += setbacks
        if leg.setbacks >= _MOST_SETBACKS:
            ahead = leg.routes[0].points[4 : round(_AHEAD_M / STEP_M)]
            if len(ahead):
                room = self._survey.room.ravel()[self._survey.cells(ahead)]
                self._barriers.append((ahead[room.argmin()], _BARRIER_QUESTIONS))
            self._end(leg, BLOCKED)

    def _choose_goal(self, leg: _Leg) -> None:
        """Stop if a question is due. Otherwise see that the manoeuvre leads along the way."""
        self._survey, self._surveyed_from = self._new_survey(), self._pose
        committed = math.dist(self._pose.point, leg.trail[0]) < _SURVEY_M - 0.1
        routes = self._routes(leg, committed)
        if not routes:
            return self._end(leg, DEAD_END)
        main = middlemost(routes)
        leg.routes = [main, *(route for route in routes if route is not main)]
        shared = shared_metres(routes, fanning=True)
        free = shared - (_FORK_M if len(routes) > 1 else 0.25)
        if main.door is not None and _distances(main.points[[main.door]], leg.chosen)[0] > 0.6:
            free = min(free, main.door * STEP_M - _DOOR_M)
        if free <= 0 and not (committed and len(main.points) > 3):
            return self._end(leg, WHICH_WAY if len(routes) > 1 or main.door else DEAD_END)
        self._survey_after = min(max(free, 0.15), _SURVEY_M)
        reach = min(max(shared, 1.0), _AHEAD_M)
        goal = main.points[min(round(reach / STEP_M), len(main.points) - 1)]
        if not self._still_serves(main, goal):
            self._plan(leg, goal)
        return None

    def _routes(self, leg: _Leg, committed: bool) -> Group:
        """Just after an answer, its own routes stand, so that every answer moves the chair."""
        survey = self._survey
        if committed:
            routes = [route for old in leg.routes if (route := survey.route_to(old.points[-1]))]
            if len(routes) == len(leg.routes):
                return routes
        if routes := survey.onward(np.array(leg.trail), leg.chosen, leg.declined):
            return routes
        last = survey.route_to(leg.routes[0].points[-1])
        return [last] if last and len(last.points) * STEP_M < 2.5 else []

    def _still_serves(self, route: Route, goal: Array) -> bool:
        """Changing a manoeuvre in the middle would make the chair dither."""
        if self._steering is None or not len(rest := self._steering.rest):
            return False
        end = rest[-1:, :2]
        long_enough = math.dist(end[0], self._pose.point) > 1.2 or math.dist(end[0], goal) < 0.3
        return long_enough and _distances(end, route.points)[0] < 0.35

    def _plan(self, leg: _Leg, goal: Array) -> None:
        mount, obstacles = self._chair.lidar, self._guard.obstacles
        unseen = mount.hides(np.arctan2(obstacles[:, 1] - mount.y, obstacles[:, 0] - mount.x))
        # The edge of what the guard knows retreats as the chair backs, unless it is close.
        behind = self._pose.outward(obstacles[unseen & (self._chair.clearance(obstacles) < 1.0)])
        points = np.concatenate([self._memory.points, leg.felt])
        gear, stalled = self._steering.gear if self._steering else SPIN, False
        if leg.stalled_in is not None:
            gear, stalled, leg.stalled_in = leg.stalled_in, True, None
        self._planner.begin(self._survey, self._pose, gear, goal, points, behind, stalled)


def _distances(points: Array, others: Array) -> Array:
    """From each point to the nearest of the others."""
    return np.asarray(np.sqrt(((points[:, None] - others) ** 2).sum(axis=2).min(axis=1)))
