"""How a simulated chair moves: late, unevenly, and pushed aside by its casters."""

import math

import numpy as np

from mupilot_edge.safety.geometry.pose import Pose, wrap
from mupilot_edge.safety.geometry.shape import Chair

MOTOR_LAG_S = 0.15  # the time constant of each wheel's speed
MOTOR_SPREAD = 0.08  # one wheel is up to this much weaker than the other
CASTER_TRAIL_M = 0.06  # a caster comes round to a new direction in a few times this distance
CASTER_PUSH = 0.35  # radians that the chair is turned for each metre with its casters crosswise
CASTER_DRAG = 0.3  # the share of the speed that crosswise casters take


class Body:
    """Two driven wheels. Neither changes its speed faster than the chair's `braking`."""

    def __init__(self, chair: Chair, pose: Pose, random: np.random.Generator) -> None:
        self.pose = pose
        self._chair = chair
        self._half_track = chair.top_speed / chair.top_turn
        unequal = random.choice([-1, 1]) * random.uniform(MOTOR_SPREAD / 4, MOTOR_SPREAD)
        self._gains = float(min(1, 1 + unequal)), float(min(1, 1 - unequal))
        self._caster = random.uniform(-math.pi, math.pi)
        self._left = self._right = 0.0

    @property
    def moving(self) -> bool:
        return bool(self._left or self._right)

    @property
    def speed(self) -> float:
        """Forward, in m/s."""
        return (self._left + self._right) / 2

    def stop_at(self, pose: Pose) -> None:
        self.pose, self._left, self._right = pose, 0.0, 0.0

    def step(self, speed: float, turn: float, seconds: float) -> None:
        """Roll on under a drive, given as fractions of full power with a clockwise turn."""
        drag = 1 - CASTER_DRAG * abs(math.sin(self._crosswise()))
        top = self._chair.top_speed * drag
        self._left = self._spin(self._left, (speed + turn) * top * self._gains[0], seconds)
        self._right = self._spin(self._right, (speed - turn) * top * self._gains[1], seconds)
        ahead = self.speed * seconds
        turned = (self._right - self._left) / (2 * self._half_track) * seconds
        rolled, crosswise = math.hypot(ahead, turned * self._half_track), self._crosswise()
        turned += CASTER_PUSH * math.sin(crosswise) * rolled
        self._caster -= crosswise * (1 - math.exp(-rolled / CASTER_TRAIL_M))
        x, y, heading = self.pose
        midway = heading + turned / 2
        self.pose = Pose(
            x + ahead * math.cos(midway), y + ahead * math.sin(midway), wrap(heading + turned)
        )

    def _crosswise(self) -> float:
        """The angle from the way that the casters should point to the way that they do."""
        return wrap(self._caster - math.atan2((self._right - self._left) / 2, self.speed))

    def _spin(self, speed: float, target: float, seconds: float) -> float:
        most = self._chair.braking * seconds
        if not target:  # a driver brakes a wheel with no power, and does not let it coast
            return math.copysign(abs(speed) - most, speed) if abs(speed) > most else 0.0
        change = (target - speed) * (1 - math.exp(-seconds / MOTOR_LAG_S))
        return speed + min(max(change, -most), most)
