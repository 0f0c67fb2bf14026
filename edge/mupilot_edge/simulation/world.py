"""A simulated chair on a floor, with its lidar. The time is passed in."""

import math
from collections import deque

import numpy as np

from mupilot_edge.safety.geometry.pose import Pose
from mupilot_edge.safety.geometry.scan import Scan
from mupilot_edge.safety.geometry.shape import Chair
from mupilot_edge.simulation.body import Body, Moving
from mupilot_edge.simulation.floor import Floor
from mupilot_edge.simulation.lidar_model import BEAMS, TURN_S, Pedestrian, measure

STEP_S = 0.025  # at 0.4 m/s the outline is tested every centimetre
_INSTANT_S = 1e-6  # less than this is left by rounding
LATE_S = 0.06  # half a turn, which is a beam's mean age when its scan ends, and the link's delay
_CLEAR_M = 0.02  # a touch is over once the chair is this far from everything
_ANGLES = np.arange(BEAMS) * math.tau / BEAMS


class World:
    """A chair that touches something stops there, and `collisions` counts it.

    `chair` gives the outline and the lidar's mounting. `body` is how it moves, and by default is
    a `Body` at `start` that `chair` describes only roughly. `seed` draws that body's faults and
    the lidar's noise. `now` is the time to start from, in seconds.
    """

    def __init__(
        self,
        floor: Floor,
        chair: Chair,
        start: Pose,
        seed: int = 0,
        now: float = 0.0,
        body: Moving | None = None,
    ) -> None:
        self.floor = floor
        self.chair = chair
        self.time = now
        self.people: list[Pedestrian] = []
        self.collisions = 0
        self.metres = 0.0
        self.trail = [start]  # a pose for every 10 cm or 10 degrees
        self._random = np.random.default_rng(seed)
        self._body = body or Body(chair, start, self._random, floor.sills)
        self._touching = False
        self._measures_at = now
        self._under_way: deque[Scan] = deque()

    @property
    def pose(self) -> Pose:
        """Where the chair truly is."""
        return self._body.pose

    @property
    def moving(self) -> bool:
        """False once nothing would change without power."""
        return self._body.moving

    @property
    def speed(self) -> float:
        """Forward, in m/s."""
        return self._body.speed

    def advance(self, now: float, drive: tuple[float, float]) -> Scan | None:
        """Send the motor driver a speed and a turn until `now`. Returns the newest scan since."""
        while self.time < now - _INSTANT_S:
            if self.time >= self._measures_at - _INSTANT_S:
                self._measure()
            until = min(now, self._measures_at)
            if self.moving or any(drive):
                until = min(until, self.time + STEP_S + _INSTANT_S)
                self._roll(drive, until - self.time)
            self.time = until
        scan = None
        while self._under_way and self._under_way[0].time <= now:
            scan = self._under_way.popleft()
        return scan

    def _measure(self) -> None:
        # The motor is not in step with the beams, so each turn samples other angles.
        angles = _ANGLES + self._random.random() * _ANGLES[1]
        ranges = measure(self.floor, self.chair.lidar, self.pose, angles, self._random, self.people)
        self._under_way.append(Scan(self.time + LATE_S, angles, ranges))
        self._measures_at = self.time + TURN_S

    def _roll(self, drive: tuple[float, float], seconds: float) -> None:
        before = self.pose
        self._body.step(*drive, seconds)
        if self._touches(0.0):
            if not self._touching:
                self.collisions += 1
            self._touching = True
            self._body.stop_at(before)
            return
        self._touching = self._touching and self._touches(_CLEAR_M)
        self.metres += abs(self.speed) * seconds
        pose = self.pose
        last = self.trail[-1]
        if math.dist(pose.point, last.point) > 0.1 or math.cos(pose.heading - last.heading) < 0.985:
            self.trail.append(pose)

    def _touches(self, margin: float) -> bool:
        chair = self.chair
        pose = self.pose
        outline = chair.front + margin, chair.back + margin, chair.width / 2 + margin
        if self.floor.touches(pose, *outline):
            return True
        if not self.people:
            return False
        discs = np.array(self.people)
        return bool((chair.clearance(pose.inward(discs[:, :2])) <= discs[:, 2] + margin).any())
