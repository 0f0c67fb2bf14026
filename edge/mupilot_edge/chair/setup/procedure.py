"""What the chair does to measure itself, step by step. It does no I/O.

Each step is a generator that sets `power` or `question`, and yields to wait for the next scan.
Orders go to the driver as they are, since the wiring is among the things to be found.
"""

import math
from collections.abc import Callable, Generator
from dataclasses import replace
from typing import NamedTuple, TypeAlias, TypeVar

import numpy as np

from mupilot_edge.base.arrays import Array
from mupilot_edge.base.errors import MupilotError
from mupilot_edge.chair.setup import fits
from mupilot_edge.chair.setup.tracker import Tracker, beyond_outline
from mupilot_edge.safety.gate import STILL, Drive
from mupilot_edge.safety.geometry.pose import wrap
from mupilot_edge.safety.geometry.scan import Scan
from mupilot_edge.safety.geometry.shape import Chair, Motors
from mupilot_edge.safety.profile import Profile

MOST_POWER = 0.5  # a chair that needs more to creep has its brakes on
RUNWAY_M = 1.8  # clear floor ahead of the toes, for the straight run
PAUSE_AFTER_ANSWER_S = 1.5  # for the attendant to step back, and take hold of the stop switch

_CREEP_SPEED = 0.13  # m/s
_CREEP_SPIN = 0.35  # rad/s
_FASTEST_SPEED = 1.0  # beyond these, something is badly wrong
_FASTEST_SPIN = 2.0
_CREEP_RAMP = 0.06  # power each second
_PROBE_M = 0.3  # the first two moves, whose direction is not known, go no further
_PROBE_RADIANS = 0.6
_ROLL_STEP = 0.13  # power added for the faster run
_TURN_STEP = 0.08
_SWIVEL_RADIANS = 0.15  # of the chair, in which its casters swing about half way round
_SETTLE_S = 0.7  # after a change of power, before a velocity is taken as steady
_STEADY_S = 0.9
_NEAREST_M = 0.2  # between the outline and anything else
_OWN_M = 0.06  # an echo this near the outline is the chair's or the rider's
_SHORTEST_LEVER_M = 0.15  # a lidar nearer the axle than this does not show which end is the front
_MOST_LOST_SCANS = 8
_LONGEST_MOVE_S = 45.0
_LONGEST_WAIT_S = 900.0  # for an answer
_TRIES = 3

Result = TypeVar("Result")
Step: TypeAlias = Generator[None, None, Result]


class SetupError(MupilotError):
    """The set-up cannot go on. The profile is left as it was."""


class SetupQuestion(NamedTuple):
    """Something that only the attendant can tell."""

    text: str
    options: tuple[str, ...]


WHICH_TURN = SetupQuestion(
    "Which way did the chair just turn, as its rider would say?", ("left", "right", "again")
)
WHICH_ROLL = SetupQuestion("Which way did the chair just roll?", ("forward", "backward"))
SEAT_RIDER = SetupQuestion(
    "The chair will not move again. Seat the rider with their feet on the footrest, and stand "
    "back, so that the lidar can find what they hide.",
    ("seated", "nobody"),
)


class Procedure:
    """Call `advance` after each scan that `tracker` has taken. It raises `SetupError`.

    `power` is what the driver should be sent. While `question` is set, it waits for `answer`.
    `doing` says what it is at, and `parked` that it will not move again. At the end
    `measured` is the chair, and `notes` has any advice.
    """

    def __init__(self, profile: Profile, tracker: Tracker) -> None:
        self.power = STILL
        self.question: SetupQuestion | None = None
        self.answer: str | None = None
        self.doing = "Looking around"
        self.parked = False
        self.measured: Chair | None = None
        self.notes: list[str] = []
        self._profile = profile
        self._tracker = tracker
        self._chair = profile.chair  # as far as it is known
        self._mounted = False  # whether the lidar's facing has been found
        self._steps = self._all_steps()

    def advance(self) -> None:
        """Take the newest scan into account."""
        try:
            next(self._steps, None)
        except SetupError:
            self.power = STILL
            raise

    @property
    def _now(self) -> float:
        return self._tracker.scans[-1].time

    def _all_steps(self) -> Step[None]:
        tracker = self._tracker
        yield from self._wait(PAUSE_AFTER_ANSWER_S)
        forward, left, ahead = yield from self._find_directions()
        self.doing = "Measuring its turn"
        turned_from = len(tracker.scans)
        turning = yield from self._measure(lambda: self._spin_run(left), "turn")
        self.doing = "Measuring its speed and braking"
        rolling = yield from self._measure(lambda: self._straight_run(forward, left), "speed")
        self.doing = "Measuring its casters"
        swivel = yield from self._swivel_run(left, turning)
        self.parked = True
        ahead, lever = fits.refine_forward(tracker.track, ahead)
        self._face(ahead, self._chair.lidar.mirrored)
        self._check_lever(lever)

        # Over a whole turn, every direction that is not hidden has seen something of the room.
        sees_room = beyond_outline(self._chair, tracker.scans[turned_from:]) > _OWN_M
        hidden = sees_room.mean(axis=0) < 0.2
        self.doing = "Looking at the rider"
        empty = tracker.scans[-10:]
        if (yield from self._ask(SEAT_RIDER)) == "seated":
            hidden |= yield from self._find_rider(empty)
        else:
            hidden |= fits.hidden_degrees(self._profile.chair.lidar)
            self.notes.append(
                "Nobody was seated, so lidar.blind keeps its sectors. Add what the rider hides."
            )
        motors = replace(fits.wiring(forward, left), swivel=swivel)
        self.measured = self._describe(motors, rolling, turning, hidden)
        self.doing = "Done"

    def _find_directions(self) -> Step[tuple[Drive, Drive, float]]:
        """The orders that roll forward and turn left, and forward in the lidar's own frame."""
        self.doing = "Trying the motors"
        together, opposed = Drive(1.0, 0.0), Drive(0.0, 1.0)
        twists = {}
        for order in (together, opposed):
            twists[order] = yield from self._probe(order)
        roll, spin = sorted(twists, key=lambda order: fits.curvature(twists[order]))
        if fits.curvature(twists[roll]) > 0.6 * fits.curvature(twists[spin]):
            raise SetupError(
                "the chair moved alike with its motors together and opposed, as if only one "
                "turned: check each motor's leads, brake and clutch"
            )
        ahead, lever = fits.rolling_direction(twists[roll], twists[spin])
        described_lever = self._chair.lidar.x
        if min(abs(lever), abs(described_lever)) >= _SHORTEST_LEVER_M:
            backward = lever * described_lever < 0
        else:
            yield from self._probe(roll)
            backward = (yield from self._ask(WHICH_ROLL)) == "backward"
        if backward:
            roll = _opposite(roll)
            ahead = ahead + math.pi

        # A mirrored lidar and swapped motors look alike from the chair, so someone must watch.
        self.doing = "Turning once: watch which way"
        answer = "again"
        while answer == "again":
            yield from self._turn_by(spin, math.pi / 3)
            answer = yield from self._ask(WHICH_TURN)
        lidar_says_left = bool(twists[spin][2] > 0)
        self._face(ahead, mirrored=lidar_says_left != (answer == "left"))
        return roll, spin if answer == "left" else _opposite(spin), ahead

    def _face(self, ahead: float, mirrored: bool) -> None:
        facing = wrap(ahead if mirrored else -ahead)
        mount = replace(self._chair.lidar, facing=facing, mirrored=mirrored, blind=())
        self._chair = replace(self._chair, lidar=mount)
        self._mounted = True

    def _probe(self, order: Drive) -> Step[Array]:
        """Creep a little way. Gives the twist of the second half, when the casters have swung."""
        track = self._tracker.track
        start = track[-1]

        def progress() -> float:
            rolled = math.dist(start.point, track[-1].point) / _PROBE_M
            return max(rolled, abs(track[-1].heading - start.heading) / _PROBE_RADIANS)

        power = yield from self._creep(order, lambda: progress() >= 0.5)
        halfway = track[-1]
        yield from self._creep(order, lambda: progress() >= 1, power)
        motion = fits.twist(halfway, track[-1])
        yield from self._halt()
        return motion

    def _turn_by(self, order: Drive, radians: float) -> Step[None]:
        yield from self._creep(order, self._has_turned(radians))
        yield from self._halt()

    def _has_turned(self, radians: float) -> Callable[[], bool]:
        track = self._tracker.track
        start = track[-1].heading
        return lambda: abs(track[-1].heading - start) >= radians

    def _measure(
        self, run: Callable[[], Step[fits.Response | None]], name: str
    ) -> Step[fits.Response]:
        for _ in range(_TRIES):
            if (response := (yield from run())) is not None:
                return response
        raise SetupError(
            f"the chair's {name} did not follow its power in {_TRIES} tries: use a level floor "
            "with no sills or rugs, and charge the battery"
        )

    def _spin_run(self, left: Drive) -> Step[fits.Response | None]:
        track = self._tracker.track
        start = track[-1].heading
        power = yield from self._creep(left, self._has_turned(1.3 * math.pi))
        return (
            yield from self._two_speeds(
                left, power, _TURN_STEP, lambda: abs(track[-1].heading - start)
            )
        )

    def _straight_run(self, forward: Drive, left: Drive) -> Step[fits.Response | None]:
        whole_turn = self._has_turned(math.tau)
        if not self._has_runway():
            yield from self._creep(left, lambda: self._has_runway() or whole_turn())
            yield from self._halt()
        if whole_turn():
            raise SetupError(
                f"no direction has {RUNWAY_M:g} m of clear floor ahead of the chair: move it to "
                "a larger room, or nearer to one end of this one"
            )
        track = self._tracker.track
        start = track[-1].point

        def rolled() -> float:
            return math.dist(start, track[-1].point)

        power = yield from self._creep(forward, lambda: rolled() >= _PROBE_M)
        return (yield from self._two_speeds(forward, power, _ROLL_STEP, rolled))

    def _swivel_run(self, left: Drive, turning: fits.Response) -> Step[float]:
        """Turn on the spot just after a roll, when the casters stand crosswise to the turn."""
        track = self._tracker.track
        start = track[-1].heading
        power = turning.dead_band
        samples = []
        while (turned := abs(track[-1].heading - start)) < _SWIVEL_RADIANS and power < MOST_POWER:
            before = self._now
            samples.append((before, power, turned))
            yield from self._drive(left, power)
            power += _CREEP_RAMP * (self._now - before)
        yield from self._halt()
        return fits.fit_swivel(samples, turning)

    def _has_runway(self) -> bool:
        chair = self._chair
        x, y = chair.lidar.points(self._tracker.scans[-1]).T
        ahead = x - chair.front
        # The lane widens, since unequal motors bend the run.
        in_lane = np.abs(y) < chair.width / 2 + _NEAREST_M + 0.2 * ahead
        return not np.any(in_lane & (ahead > _OWN_M) & (ahead < RUNWAY_M))

    def _two_speeds(
        self, order: Drive, power: float, step: float, travel: Callable[[], float]
    ) -> Step[fits.Response | None]:
        """Hold `power`, then hold `step` more, then cut it."""
        powers = power, min(power + step, MOST_POWER)
        slow = yield from self._hold(order, powers[0], travel)
        stepped_at = self._now
        fast = yield from self._hold(order, powers[1], travel)
        cut_at = self._now
        yield from self._halt()
        if powers[1] - powers[0] < step / 2:
            return None
        return fits.fit_response(powers, (slow, fast), stepped_at, travel() - fast.at(cut_at))

    def _hold(self, order: Drive, power: float, travel: Callable[[], float]) -> Step[fits.Line]:
        began = self._now
        samples = []
        while self._now - began < _SETTLE_S + _STEADY_S:
            yield from self._drive(order, power)
            if self._now - began >= _SETTLE_S:
                samples.append((self._now, travel()))
        return fits.fit_line(samples)

    def _creep(self, order: Drive, done: Callable[[], bool], power: float = 0.02) -> Step[float]:
        """Move slowly until `done`, with whatever power that takes. Gives that power."""
        began = self._now
        while not done():
            before = self._now
            yield from self._drive(order, power)
            speed, spin = self._tracker.pace()
            pace = max(speed / _CREEP_SPEED, spin / _CREEP_SPIN)
            if spin > speed:  # it turns on the spot, where the lidar's speed is only its swing
                pace = spin / _CREEP_SPIN
            change = _CREEP_RAMP * (self._now - before) * max(1 - pace, -2.0)
            power = max(power + change, 0.0)
            if power > MOST_POWER or self._now - began > _LONGEST_MOVE_S:
                raise SetupError(
                    f"the chair does not move, even at {min(power, MOST_POWER):.0%} power: take "
                    "it off its stands, and check its stop switch, battery, brakes and leads"
                )
        return power

    def _drive(self, order: Drive, power: float) -> Step[None]:
        """Drive for one scan, if that is safe."""
        tracker = self._tracker
        if tracker.lost_scans > _MOST_LOST_SCANS:
            raise SetupError(
                "the lidar cannot follow the chair here: use a room with walls or furniture on "
                f"every side, between {tracker.reach + 0.5:.1f} and 6 m away"
            )
        speed, spin = tracker.pace()
        if speed > _FASTEST_SPEED or spin > _FASTEST_SPIN:
            raise SetupError(
                f"the chair ran away at {power:.0%} power: use a level floor, and check that the "
                "driver's switches are set for serial control"
            )
        if self._mounted:
            gaps = beyond_outline(self._chair, tracker.scans[-1:])
            if np.count_nonzero((gaps > _OWN_M) & (gaps < _NEAREST_M)) >= 3:
                raise SetupError(
                    f"something came within {_NEAREST_M:g} m of the chair: clear the floor and "
                    "stand back, or enlarge [chair] if it is part of the chair"
                )
        self.power = Drive(order.speed * power, order.turn * power)
        yield

    def _halt(self) -> Step[None]:
        self.power = STILL
        yield from self._wait(1.2)

    def _wait(self, seconds: float) -> Step[None]:
        until = self._now + seconds
        while self._now < until or len(self._tracker.scans) < 5:
            yield

    def _ask(self, question: SetupQuestion) -> Step[str]:
        self.answer = None
        self.question = question
        asked_at = self._now
        while (answer := self.answer) is None:
            if self._now - asked_at > _LONGEST_WAIT_S:
                raise SetupError(f"nobody answered for {_LONGEST_WAIT_S / 60:g} minutes")
            yield
        self.question = None
        yield from self._wait(PAUSE_AFTER_ANSWER_S)
        return answer

    def _find_rider(self, empty: list[Scan]) -> Step[Array]:
        """The directions that the seated rider hides, [360], given scans of the empty chair."""
        scans = self._tracker.scans
        first = len(scans)
        yield from self._wait(2.0)
        now = beyond_outline(self._chair, scans[first:])
        # Dark trousers give no echo, where the room gave one before the rider sat down.
        before = beyond_outline(self._chair, empty)
        gone_dark = np.isnan(now).all(axis=0) & (np.isnan(before).mean(axis=0) < 0.3)
        return np.asarray(((now <= _OWN_M).mean(axis=0) > 0.3) | gone_dark)

    def _check_lever(self, lever: float) -> None:
        described = self._chair.lidar.x
        if abs(lever - described) > 0.08:
            self.notes.append(
                f"The lidar seems to be {lever:.2f} m ahead of the driven axle, but lidar.x is "
                f"{described:g}. Measure it again."
            )

    def _describe(
        self, wired: Motors, rolling: fits.Response, turning: fits.Response, hidden: Array
    ) -> Chair:
        if hidden.mean() > 0.6:
            raise SetupError(
                f"the chair and its rider hide {hidden.mean():.0%} of the lidar's view: mount it "
                "higher, or further forward"
            )
        if hidden[np.arange(-20, 21)].any():
            self.notes.append(
                "Something hides the view ahead, so the chair will hardly drive forward. Mount "
                "the lidar ahead of the rider's shins, or above their knees."
            )
        described, limits = self._profile.chair, self._profile.limits
        # The caps keep the speeds that the profile meant, however fast the chair turns out to be.
        caps = described.motors or Motors(
            max_speed=described.top_speed * limits.speed, max_turn=described.top_turn * limits.turn
        )
        motors = replace(
            caps,
            swapped=wired.swapped,
            left_reversed=wired.left_reversed,
            right_reversed=wired.right_reversed,
            dead_band=rolling.dead_band,
            turn_dead_band=turning.dead_band,
            swivel=wired.swivel,
            lag_s=(rolling.lag_s + turning.lag_s) / 2,
        )
        return replace(
            self._chair,
            top_speed=rolling.top,
            top_turn=turning.top,
            braking=fits.braking_with_rider(rolling.braking),
            lidar=replace(self._chair.lidar, blind=fits.sectors(hidden)),
            motors=motors,
        )


def _opposite(order: Drive) -> Drive:
    return Drive(0.0 - order.speed, 0.0 - order.turn)
