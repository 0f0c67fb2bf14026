"""The guide asks which way, drives that way to the next fork, and asks again. It does no I/O.

This part runs in the live loop at each scan, so it only steers and keeps count. The navigator
does all that takes time, and its result is picked up at a later scan.
"""

import math
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

from mupilot_edge.base.arrays import Array
from mupilot_edge.base.errors import MupilotError
from mupilot_edge.chair.guide.navigator import (
    BLOCKED,
    DEAD_END,
    WHICH_WAY,
    Course,
    Halt,
    Navigator,
    Offer,
    Sight,
)
from mupilot_edge.chair.guide.steering import Steering
from mupilot_edge.choice.question import Question
from mupilot_edge.safety.gate import STILL, Drive, Gate, State
from mupilot_edge.safety.geometry.pose import Pose, wrap
from mupilot_edge.safety.geometry.scan import Scan
from mupilot_edge.safety.profile import Profile, load_profile
from mupilot_edge.safety.profile_keys import read_keys
from mupilot_edge.safety.range_guard.guard import LOST_S, RangeGuard

__all__ = ["BLOCKED", "DEAD_END", "WHICH_WAY", "Guide", "Settings", "without_lidar"]

_LOOK_M = 0.2  # of a corner's travel between the scans that the navigator is given
_SETTLE_S = 0.8  # for the chair to halt, before a question
_START_WITHIN_S = 3.0  # an answer waits this long for a blink to pass. Later would be a surprise
_STALL_S = 1.0  # the chair has stalled if the guard holds it for this long
_HEADWAY_M = 0.03  # before a corner has gone this far

_Result: TypeAlias = Offer | Course | Halt


@dataclass(frozen=True)
class Settings:
    """A profile's [guide] table."""

    metres: float = 10.0  # the furthest that one answer takes the chair
    seconds: float = 90.0  # and the longest
    ways: int = 3  # the most options in a question, besides the way back


def read_settings(profile: Profile) -> Settings:
    """The profile's [guide] table, checked."""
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


@dataclass
class _Allowance:
    """What the chair has used of the distance and time that one answer allows."""

    began: float  # seconds
    headway_from: Pose  # where the chair last was when it had made headway
    metres: float = 0.0
    held_s: float = 0.0  # how long the guard has held it since then
    stalled_in: int | None = None  # the gear, until the navigator has been told


class Guide:
    """Call `see` with each scan, after `guard` has seen it, and `request` before each frame.

    While `question` is set, it waits for `answer`. `setpoint` is the drive that it wants, and is
    None unless an answer is being carried out.

    The navigator runs inside `see`, except within `planning_in_background`.
    """

    def __init__(self, profile: Profile, guard: RangeGuard) -> None:
        self._chair = profile.chair
        self._guard = guard
        self._worker: Executor | None = None
        self._lockstep = False
        self._settings = read_settings(profile)
        limits = profile.drive_limits
        self._top_speed, top_spin = self._chair.velocity(limits.speed, limits.turn)
        self._top_spin = abs(top_spin)
        self._navigator = Navigator(self._chair, self._settings.ways)
        self._job: Future[_Result] | None = None

        self.setpoint: Drive | None = None
        self._offer: Offer | None = None
        self._allowance: _Allowance | None = None
        self._steering: Steering | None = None
        self._pose = self._looked_from = Pose(0.0, 0.0, 0.0)
        self._now = self._halted_at = -math.inf
        self._text = WHICH_WAY  # of the next question
        self._afresh = True  # the next question takes no account of the way that the chair came
        self._lidar_was_lost = False

    @property
    def question(self) -> Question | None:
        """The open question, if there is one."""
        offer = self._offer
        return None if offer is None else offer.question

    @property
    def ways(self) -> dict[str, list[Array]]:
        """Where each option leads: routes of [n, 2] metres in the chair's frame."""
        pose, offer = self._pose, self._offer
        if offer is None:
            return {}
        return {
            name: [pose.inward(route.points) for route in routes]
            for name, routes in offer.routes.items()
        }

    @contextmanager
    def planning_in_background(self, lockstep: bool = False) -> Iterator[None]:
        """Run the navigator on a thread of its own, so that no scan waits for it.

        `lockstep` is for a simulated clock, which may run far ahead of any thread. Each scan then
        waits for the work that the last one started, and the chair drives as it does with none.
        """
        with ThreadPoolExecutor(1, "navigator") as worker:
            worker.submit(int).result()  # starts the thread, which then gets the helpers' priority
            self._worker = worker
            self._lockstep = lockstep
            try:
                yield
            finally:
                self._worker = None

    def stop(self) -> None:
        """Drop the question, or the rest of an answer's drive. A new question follows."""
        self._halt(WHICH_WAY)
        self._afresh = True

    def answer(self, option: str | None) -> None:
        """With no option, or one that leads nowhere, it looks again and asks again."""
        offer = self._offer
        self._halt(self._text)
        if offer is not None and option is not None and offer.routes.get(option):
            self._text = WHICH_WAY
            self._allowance = _Allowance(self._now, self._pose)
            self._start(self._navigator.choose, offer, option)

    def see(self, scan: Scan) -> None:
        """Take in the navigator's last result, steer, and give the navigator its next work."""
        if scan.time != self._guard.scanned_at:
            return  # the guard refused it, and will stop the chair
        # A shorter gap is bridged, since the chair backs only over floor that it remembers.
        self._lidar_was_lost |= scan.time - self._now > LOST_S
        self._pose = self._guard.pose
        self._now = scan.time
        if self._job is not None and (self._lockstep or self._job.done()):
            job = self._job
            self._job = None
            self._take(job.result())
        if self._allowance is not None:
            self._drive(self._allowance, scan)
        elif self._offer is None and self._job is None and self._now - self._halted_at >= _SETTLE_S:
            self._start(self._navigator.ask, self._sight(scan), self._text, self._afresh)
            self._afresh = False

    def request(self, gate: Gate, now: float) -> None:
        """Pass the setpoint to the gate. A gate that has stopped ends the answer's drive."""
        if gate.state is not State.ARMED:
            self.stop()
        elif self.setpoint is None:
            gate.brake()
        elif gate.follow(now, self.setpoint) is not None and self._allowance is not None:
            self._allowance.held_s = 0.0  # waiting for a clean signal is not a stall
            if self._now - self._allowance.began > _START_WITHIN_S:
                self._halt(WHICH_WAY)

    def _start(self, work: Callable[..., _Result], *arguments: Any) -> None:
        if self._worker is not None:
            self._job = self._worker.submit(work, *arguments)
        else:
            self._job = Future()
            self._job.set_result(work(*arguments))

    def _take(self, result: _Result) -> None:
        if isinstance(result, Offer):
            self._offer = result
            self._allowance = self.setpoint = None
        elif isinstance(result, Halt):
            self._halt(result.text)
        elif result.manoeuvre is not None:
            self._steering = None
            if len(result.manoeuvre):
                self._steering = Steering(result.manoeuvre, self._top_speed, self._top_spin)

    def _halt(self, text: str) -> None:
        """Whatever the navigator is working on is dropped too."""
        self.setpoint = None
        self._offer = self._allowance = self._steering = self._job = None
        self._text = text
        self._halted_at = self._now

    def _sight(self, scan: Scan) -> Sight:
        guard = self._guard
        sight = Sight(self._pose, scan, guard.obstacles, guard.gaps, self._lidar_was_lost)
        self._lidar_was_lost = False
        self._looked_from = self._pose
        return sight

    def _moved(self, since: Pose) -> float:
        """About how far a corner of the chair has gone, in metres."""
        turned = abs(wrap(self._pose.heading - since.heading))
        return math.dist(self._pose.point, since.point) + turned * self._chair.radius

    def _drive(self, allowance: _Allowance, scan: Scan) -> None:
        step, seconds = self._guard.motion[:2]
        allowance.metres += abs(step.x)
        settings = self._settings
        if allowance.metres >= settings.metres or self._now - allowance.began >= settings.seconds:
            self._halt(WHICH_WAY)
            return
        self._watch_for_stall(allowance, seconds)
        self.setpoint = self._steer(step.x / seconds, step.heading / seconds)
        steering = self._steering
        if self._job is None and (steering is None or self._moved(self._looked_from) >= _LOOK_M):
            rest = None if steering is None else steering.rest
            self._start(self._navigator.steer, self._sight(scan), rest, allowance.stalled_in)
            allowance.stalled_in = None

    def _watch_for_stall(self, allowance: _Allowance, seconds: float) -> None:
        if self._moved(allowance.headway_from) > _HEADWAY_M:
            allowance.headway_from = self._pose
            allowance.held_s = 0.0
        elif self._steering is not None and self._guard.share == 0:
            allowance.held_s += seconds
            if allowance.held_s > _STALL_S:
                allowance.held_s = 0.0
                allowance.stalled_in = self._steering.gear
                self._steering = None

    def _steer(self, speed: float, spin: float) -> Drive:
        """The drive that follows the manoeuvre, from the measured velocity in m/s and rad/s."""
        velocity = None if self._steering is None else self._steering.steer(self._pose, speed, spin)
        if velocity is None:
            self._steering = None
            return STILL
        speed, spin = velocity
        if speed and not self._guard.share_of(speed, spin):
            # Between jambs, a sharp correction would swing a corner too near. A gentler may do.
            gentler = (spin / 2, spin / 4, 0.0)
            spin = next((each for each in gentler if self._guard.share_of(speed, each)), spin)
        return Drive(speed / self._chair.top_speed, -spin / self._chair.top_turn)
