"""One trip on a simulated clock: the world, the range guard and the gate."""

import math
from typing import NamedTuple

from mupilot_edge.safety.gate import SETTLE_S, Gate, State
from mupilot_edge.safety.geometry.pose import Pose
from mupilot_edge.safety.geometry.scan import Scan
from mupilot_edge.safety.profile import Profile
from mupilot_edge.safety.range_guard import RangeGuard
from mupilot_edge.simulation.trips import TIME_LIMIT_S, Trip
from mupilot_edge.simulation.world import World

FRAME_S = 0.05  # between frames to the motors


class Asked(NamedTuple):
    """One question on the way."""

    pose: Pose
    options: tuple[str, ...]
    wanted: str
    answer: str | None
    seconds: float


class Journey:
    """`seconds` is the trip's own time, which includes the waits that `sit` skips."""

    def __init__(self, trip: Trip, profile: Profile, seed: int, guarded: bool = True) -> None:
        self.trip, self.profile = trip, profile
        self.world = World(trip.floor, profile.chair, trip.start_for(profile.chair), seed)
        self.guard = RangeGuard(profile.chair)
        self.gate = Gate(profile, 0.0, [self.guard] if guarded else [])
        self.gate.settling = None
        self._guarded = guarded
        self.now = self.seconds = 0.0
        self.limit_s = TIME_LIMIT_S
        self.arrived = False
        self.asked: list[Asked] = []
        while self.gate.state is not State.ARMED and self.now < 3 * SETTLE_S:
            self.step()
        self.seconds = 0.0

    @property
    def over(self) -> bool:
        return self.arrived or self.seconds >= self.limit_s

    @property
    def at_rest(self) -> bool:
        return self.gate.action is None and not self.world.moving

    @property
    def stops(self) -> list[list[Asked]]:
        """The questions, gathered by where they were asked."""
        stops: list[list[Asked]] = []
        for asked in self.asked:
            if not stops or math.dist(stops[-1][0].pose.point, asked.pose.point) > 0.2:
                stops.append([])
            stops[-1].append(asked)
        return stops

    def step(self) -> Scan | None:
        """One frame. Returns the scan that came in it. After a fault, a helper arms it again."""
        self.now += FRAME_S
        self.seconds += FRAME_S
        scan = self.world.advance(self.now, self.gate.drive)
        if scan is not None and self._guarded:
            self.guard.see(scan)
        self.gate.hear(self.now)
        self.gate.arm(self.now)
        self.gate.tick(self.now)
        self.arrived |= self.seconds <= self.limit_s and self.trip.arrived(self.world.pose.point)
        return scan

    def sit(self, seconds: float) -> None:
        """Let time pass. Once the chair is at rest nothing changes, so the rest is skipped."""
        until = min(self.seconds + seconds, self.limit_s)
        while self.seconds < until - FRAME_S / 2 and not self.arrived and not self.at_rest:
            self.step()
        if not self.arrived:
            self.seconds = max(self.seconds, until)
