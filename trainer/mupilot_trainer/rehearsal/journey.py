"""One trip on a simulated clock: a live loop's control, gate and range guard, and a world."""

import math
from dataclasses import dataclass
from typing import NamedTuple, cast

import numpy as np

from mupilot_edge.base.arrays import Array, Samples
from mupilot_edge.chair.speed_control import SpeedControl
from mupilot_edge.choice.question import Answer
from mupilot_edge.live.control import Control, LoopAccess
from mupilot_edge.safety.gate import SETTLE_S, STILL, Fault, Gate, Limiter, State
from mupilot_edge.safety.geometry.pose import Pose
from mupilot_edge.safety.geometry.scan import Scan
from mupilot_edge.safety.monitor import SignalMonitor
from mupilot_edge.safety.profile import Action, Profile
from mupilot_edge.safety.range_guard import RangeGuard
from mupilot_edge.simulation.trips import TIME_LIMIT_S, Trip
from mupilot_edge.simulation.world import World

FRAME_S = 0.05  # between frames to the motors
ATTENDANT_S = 20.0  # for someone to come and arm the chair again after a latched stop
NO_SAMPLES = np.empty((0, 0), np.float32)
_SAME_PLACE_M = 0.2


class Asked(NamedTuple):
    """One question on the way: where the chair stood, and how long the rider took."""

    pose: Pose
    options: tuple[str, ...]
    wanted: str
    answer: str | None
    seconds: float
    text: str = ""


@dataclass
class CleanSignal:
    """What a control reads of the signal monitor, for EEG with no fault between its trials."""

    time: float = 0.0  # seconds of signal
    count: int = 0  # samples
    spoiled: bool = False
    holding: str | None = None
    stale_until: float = -math.inf


class Journey:
    """A simulated chair on one trip, under the control that a rider passes to `begin`.

    `seed` draws the chair's faults and the lidar's noise. A chair that is not `guarded` has no
    lidar. With no `attendant`, the trip is over at the first touch or latched stop. `world`
    takes the place of our own simulated chair.

    There are two clocks, both in seconds. `seconds` is the trip's, and the signal's. `now` is the
    gate's and the world's. It stands still while a chair at rest waits for its rider, since
    nothing would change, and that makes a trip several times cheaper to simulate.
    """

    def __init__(
        self,
        trip: Trip,
        profile: Profile,
        seed: int,
        guarded: bool = True,
        attendant: bool = True,
        world: World | None = None,
    ) -> None:
        self.trip = trip
        self.profile = profile
        self.limit_s = TIME_LIMIT_S
        self.now = 0.0
        self.seconds = 0.0
        self.arrived = False
        self.asked: list[Asked] = []
        self.faults: list[Fault] = []  # each latched stop
        self.wakes = 0  # how often the rider had to wake the chair
        self.fired: list[str] = []  # the commands of the last block, even those withheld
        self.last_action: Action | None = None  # the latest that the control started
        self.signal = CleanSignal()
        self._attendant = attendant

        self.world = world or World(trip.floor, profile.chair, trip.start_for(profile.chair), seed)
        self.guard = RangeGuard(profile.chair)
        self._speed_control = SpeedControl(profile, self.guard if guarded else None)
        self._power = STILL
        self.listeners = [self.guard.see] if guarded else []  # each is given every scan, in order
        limiters: list[Limiter] = [self.guard, self._speed_control] if guarded else []
        self.gate = Gate(profile, 0.0, limiters)
        self.gate.settling = None
        self._access = LoopAccess(self.gate, cast(SignalMonitor, self.signal))
        self._told = State.DISARMED
        self.begin(Control())

        self.gate.arm(0.0, 3 * SETTLE_S)
        while self.gate.arming_until is not None:
            self.step()
        self.seconds = 0.0

    @property
    def over(self) -> bool:
        """Whether it has arrived, run out of time, or met trouble with no attendant."""
        if not self._attendant and (self.faults or self.world.collisions):
            return True
        return self.arrived or self.seconds >= self.limit_s

    @property
    def at_rest(self) -> bool:
        """Whether the chair stands still, and has no order to move."""
        return self.gate.action is None and not self.world.moving

    @property
    def halts(self) -> list[list[Asked]]:
        """The questions, gathered by where they were asked."""
        halts: list[list[Asked]] = []
        for asked in self.asked:
            if not halts or math.dist(halts[-1][0].pose.point, asked.pose.point) > _SAME_PLACE_M:
                halts.append([])
            halts[-1].append(asked)
        return halts

    def begin(self, control: Control) -> None:
        """Hand the chair to a control, as a live loop does when it starts and is armed."""
        self.control = control
        control.begin(self._access)
        if self.gate.state is State.ARMED:
            control.armed(self.now)

    def hear(self, samples: Samples, probabilities: Array = NO_SAMPLES) -> list[Answer]:
        """Give the control a block of signal. Returns the answers since the last block."""
        access = self._access
        self.signal.time = self.seconds
        self.signal.count += len(samples)
        self.control.hear(self.now, samples, probabilities)
        if len(probabilities):
            self.control.review(probabilities)
            self.gate.settling = self.control.holding
        answers = [message for message in access.messages if isinstance(message, Answer)]
        self.fired = [event.label for event in access.events if event.label is not None]
        if access.allowed:
            self.last_action = access.allowed[-1][1]
        for news in (access.messages, access.events, access.allowed, access.brakes):
            news.clear()
        return answers

    def step(self) -> Scan | None:
        """One frame, in the live loop's order. Returns the scan that came in it."""
        gate = self.gate
        self.now += FRAME_S
        self.seconds += FRAME_S
        scan = self.world.advance(self.now, self._power)
        gate.hear(self.now)
        if scan is not None:
            for listener in self.listeners:
                listener(scan)
        self.control.tick(self.now)
        gate.tick(self.now)
        self._power = self._speed_control.to_driver(self._speed_control.power(self.now, gate.drive))
        if gate.state is not self._told:
            self._tell()
        if gate.state is State.STOPPED and self._attendant:
            gate.arm(self.now)
        if self.seconds <= self.limit_s and self.trip.arrived(self.world.pose.point):
            self.arrived = True
        return scan

    def sit(self, seconds: float) -> None:
        """Let time pass. Once the chair is at rest, the remainder is skipped."""
        until = min(self.seconds + seconds, self.limit_s)
        while self.seconds < until - FRAME_S / 2 and not self.over and not self._may_skip():
            self.step()
        if not self.over:
            self.seconds = max(self.seconds, until)

    def _may_skip(self) -> bool:
        return self.at_rest and self.gate.state is State.ARMED

    def _tell(self) -> None:
        """Pass the gate's new state on to the control, and count a stop."""
        fault = self.gate.fault
        was_armed = self._told is State.ARMED
        self._told = self.gate.state
        if fault is None:
            self.control.armed(self.now)
            return
        self.control.stopped(self.now, fault.reason)
        self.faults.append(fault)
        if was_armed and self._attendant:
            self.seconds += ATTENDANT_S
