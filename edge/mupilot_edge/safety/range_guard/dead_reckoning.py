"""The chair's motion as its orders alone would have it, for between scans and along blind axes."""

import math

from mupilot_edge.safety.geometry.pose import Pose
from mupilot_edge.safety.geometry.shape import Chair
from mupilot_edge.safety.range_guard.odometry import ORIGIN, compose

_ORDER_LASTS_S = 0.12  # a drive that the gate has not offered again by now has ended
AT_REST_S = 30.0  # any chair has coasted to a halt by then


class DeadReckoning:
    """A chair that changes its velocity no faster than it brakes. Times are in seconds.

    `ordered` is the last order and `expected` the present velocity, each as m/s and rad/s.
    """

    def __init__(self, chair: Chair) -> None:
        self.ordered = (0.0, 0.0)
        self.expected = (0.0, 0.0)
        self._chair = chair
        self._ordered_at = -math.inf
        self._step = ORIGIN
        self._advanced_to = -math.inf

    def order(self, now: float, velocity: tuple[float, float]) -> None:
        """The motors are told to make this velocity. Call `advance` first."""
        self.ordered = velocity
        self._ordered_at = now

    def advance(self, now: float) -> None:
        """Bring `expected` up to `now`."""
        self._follow(self.ordered, min(self._ordered_at + _ORDER_LASTS_S, now))
        self._follow((0.0, 0.0), now)

    def take_step(self, now: float) -> Pose:
        """The chair's pose at `now`, in its frame when this was last called."""
        self.advance(now)
        step = self._step
        self._step = ORIGIN
        return step

    def _follow(self, target: tuple[float, float], until: float) -> None:
        if until <= self._advanced_to:
            return
        seconds = min(until - self._advanced_to, AT_REST_S)
        self._advanced_to = until
        speed, ahead = _ramp(self.expected[0], target[0], self._chair.braking, seconds)
        spin, turned = _ramp(self.expected[1], target[1], self._chair.turn_braking, seconds)
        self.expected = speed, spin
        self._step = compose(self._step, Pose(ahead, 0.0, turned))


def _ramp(value: float, target: float, rate: float, seconds: float) -> tuple[float, float]:
    """A velocity after it has moved toward its target for so long, and the distance covered."""
    changing = min(abs(target - value) / rate, seconds)
    end = target if changing < seconds else value + math.copysign(rate * seconds, target - value)
    return end, (value + end) / 2 * changing + end * (seconds - changing)
