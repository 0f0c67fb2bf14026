"""How a simulated chair moves: late, unevenly, against friction, and not quite as described."""

import math
from collections import deque
from collections.abc import Sequence
from typing import Protocol

import numpy as np

from mupilot_edge.safety.geometry.pose import Pose, wrap
from mupilot_edge.safety.geometry.shape import Chair, Motors
from mupilot_edge.safety.profile import Limits

DELAY_S = 0.05  # from an order to the motors
MOTOR_LAG_S = 0.15  # the time constant of each wheel's speed
MOTOR_SPREAD = 0.08  # one wheel is up to this much weaker than the other
PROFILE_ERROR = 0.15  # the speeds and dead bands are off from the profile's by up to this share
DEAD_BAND = 0.07  # the power at which a chair of 140 kg starts to roll on a hard floor
TURN_DEAD_BAND = 0.11  # and to turn on the spot
STICTION = 1.15  # starting takes this multiple of the dead band
SILL_POWER = 0.08  # what a driven wheel needs besides to climb a sill
CASTER_TRAIL_M = 0.06  # a caster comes round to a new direction in a few times this distance
CASTER_PUSH = 0.35  # radians that the chair is turned for each metre with its casters crosswise
CASTER_DRAG = 0.3  # the share of the speed that crosswise casters take


class Moving(Protocol):
    """What a `World` needs of a chair's body."""

    @property
    def pose(self) -> Pose:
        """The middle of the driven axle."""

    @property
    def moving(self) -> bool:
        """False once nothing would change without power."""

    @property
    def speed(self) -> float:
        """Forward, in m/s."""

    def step(self, speed: float, turn: float, seconds: float) -> None:
        """Roll on under the driver's power, as fractions of full power with a clockwise turn."""

    def stop_at(self, pose: Pose) -> None:
        """The chair has touched something, and `pose` is where it last was clear."""


class Body:
    """Two driven wheels. Neither changes its speed faster than the chair's `braking`.

    It is wired as `chair.motors` says. `random` draws its faults. `sills` are rectangles on the
    floor, each as x0, y0, x1, y1 in metres.
    """

    def __init__(
        self,
        chair: Chair,
        pose: Pose,
        random: np.random.Generator,
        sills: Sequence[tuple[float, float, float, float]] = (),
    ) -> None:
        self.pose = pose
        self._braking = chair.braking
        self._sills = sills
        self._motors = chair.motors or Motors(dead_band=DEAD_BAND, turn_dead_band=TURN_DEAD_BAND)
        # A chair that was described by hand was timed at the power that it is driven with.
        timed_at = Limits() if chair.motors is None else Limits(speed=1.0, turn=1.0)
        gain = chair.top_speed * timed_at.speed / (timed_at.speed - self._motors.dead_band)
        turn_gain = chair.top_turn * timed_at.turn / (timed_at.turn - self._motors.turn_dead_band)
        speed_error, turn_error, friction_error = (
            1 + random.uniform(-PROFILE_ERROR, PROFILE_ERROR, 3)
        ).tolist()
        self._half_track = gain * speed_error / (turn_gain * turn_error)
        self._dead_band = self._motors.dead_band * friction_error
        self._turn_dead_band = self._motors.turn_dead_band * friction_error
        unequal = float(random.choice([-1, 1]) * random.uniform(MOTOR_SPREAD / 4, MOTOR_SPREAD))
        self._left_gain = gain * speed_error * min(1, 1 + unequal)
        self._right_gain = gain * speed_error * min(1, 1 - unequal)
        self._caster = random.uniform(-math.pi, math.pi)
        self._left = self._right = 0.0  # m/s
        self._time = 0.0
        self._under_way: deque[tuple[float, float, float]] = deque()  # when due, left and right
        self._powers = 0.0, 0.0

    @property
    def moving(self) -> bool:
        """Whether a wheel turns, or an order has yet to reach the motors."""
        return bool(self._left or self._right or self._under_way or any(self._powers))

    @property
    def speed(self) -> float:
        """Forward, in m/s."""
        return (self._left + self._right) / 2

    def stop_at(self, pose: Pose) -> None:
        """Halt at once, as against a wall."""
        self.pose = pose
        self._left = self._right = 0.0

    def step(self, speed: float, turn: float, seconds: float) -> None:
        """Roll on under the driver's power, as fractions of full power with a clockwise turn."""
        left, right = self._delayed(self._motors.to_wheels(speed, turn), seconds)
        # The tyres scrub in a turn, so the more the wheels differ, the more power each loses.
        turning = abs(left - right) / (abs(left) + abs(right)) if left or right else 0.0
        friction = self._dead_band + (self._turn_dead_band - self._dead_band) * turning
        drag = 1 - CASTER_DRAG * abs(math.sin(self._crosswise()))
        left = _beyond(left, friction + self._sill_power(1), self._left)
        right = _beyond(right, friction + self._sill_power(-1), self._right)
        self._left = self._follow(self._left, left * self._left_gain * drag, seconds)
        self._right = self._follow(self._right, right * self._right_gain * drag, seconds)

        ahead = self.speed * seconds
        turned = (self._right - self._left) / (2 * self._half_track) * seconds
        rolled = math.hypot(ahead, turned * self._half_track)
        crosswise = self._crosswise()
        turned += CASTER_PUSH * math.sin(crosswise) * rolled
        self._caster -= crosswise * (1 - math.exp(-rolled / CASTER_TRAIL_M))
        x, y, heading = self.pose
        midway = heading + turned / 2
        self.pose = Pose(
            x + ahead * math.cos(midway), y + ahead * math.sin(midway), wrap(heading + turned)
        )

    def _delayed(self, powers: tuple[float, float], seconds: float) -> tuple[float, float]:
        under_way = self._under_way
        if powers != (under_way[-1][1:] if under_way else self._powers):
            under_way.append((self._time + DELAY_S, *powers))
        while under_way and under_way[0][0] <= self._time + seconds / 2:
            self._powers = under_way.popleft()[1:]
        self._time += seconds
        return self._powers

    def _sill_power(self, side: int) -> float:
        """For the left wheel if `side` is 1, and for the right if it is -1."""
        if not self._sills:
            return 0.0
        x, y = self.pose.place(0.0, side * self._half_track)
        on_sill = any(x0 <= x <= x1 and y0 <= y <= y1 for x0, y0, x1, y1 in self._sills)
        return SILL_POWER if on_sill else 0.0

    def _crosswise(self) -> float:
        """The angle from the way that the casters should point to the way that they do."""
        return wrap(self._caster - math.atan2((self._right - self._left) / 2, self.speed))

    def _follow(self, speed: float, target: float, seconds: float) -> float:
        """A wheel's speed after it has made for `target` for so long."""
        most = self._braking * seconds
        if not target:  # a driver brakes a wheel with no power, and does not let it coast
            return math.copysign(abs(speed) - most, speed) if abs(speed) > most else 0.0
        change = (target - speed) * (1 - math.exp(-seconds / MOTOR_LAG_S))
        return speed + min(max(change, -most), most)


def _beyond(power: float, friction: float, wheel_speed: float) -> float:
    """The part of a wheel's power that friction leaves."""
    if abs(power) <= (friction if wheel_speed else STICTION * friction):
        return 0.0
    return power - math.copysign(friction, power)
