"""How sharply the chair has lately turned with no order to, as with one wheel on a sill.

The guard plays each motion forward with this veer too. A stop does not clear it. Otherwise each new
try would be taken for a straight one, and would inch the chair closer to a jamb.
"""

import math
from collections import deque

from mupilot_edge.safety.geometry.pose import Pose
from mupilot_edge.safety.range_guard.odometry import Motion

KEPT_S = 10.0  # at rest. Then the chair may try again, so that a chance reading cannot strand it
_SHARPEST = 3.5  # 1/m: a pivot about one wheel
_GENTLEST = 0.4  # 1/m. The odometry's noise and unequal motors explain this much
_AVERAGED_M = 0.05  # of a corner's travel
_LAG_S = 0.4  # the lidar shows a motion up to this long after its order
_SLOWEST_M_S = 0.03  # a slower motion is lost in the lidar's noise


class Veer:
    """Give it each scan's motion through `see`. `radius` is the chair's, in metres.

    `gear` is 1 if the chair last rolled forward, -1 if backward, and 0 until it has rolled.
    `ordered_at` is when it last had an order to move.
    """

    def __init__(self, radius: float) -> None:
        self.gear = 0.0
        self._radius = radius
        self._orders: deque[tuple[float, float, float]] = deque()  # when, m/s and rad/s
        self._curvature = 0.0  # radians for each metre rolled, counter-clockwise
        self.ordered_at = -math.inf

    def see(self, now: float, motion: Motion, ordered: Pose) -> None:
        """`ordered` is the step that the orders alone would have made in place of `motion`."""
        speed, spin = motion.step.x / motion.seconds, motion.step.heading / motion.seconds
        orders = self._orders
        orders.append((now, ordered.x / motion.seconds, ordered.heading / motion.seconds))
        while orders[0][0] < now - _LAG_S:
            orders.popleft()
        _, speeds, spins = zip(*orders, strict=True)
        told = max(speeds, key=abs)
        is_roll = abs(told) > _SLOWEST_M_S / 2
        if not is_roll and max(map(abs, spins)) * self._radius < _SLOWEST_M_S:
            if now - self.ordered_at > KEPT_S:
                self._curvature = 0.0
            return
        self.ordered_at = now
        pace = abs(speed) + abs(spin) * self._radius
        if not motion.sees_turn or pace < _SLOWEST_M_S:
            return
        curvature = 0.0  # a turn on the spot puts the wheels somewhere new
        if is_roll:
            gear = math.copysign(1.0, told)
            if gear * speed < -_SLOWEST_M_S:
                return  # it has yet to reverse, or it rolls back off a sill
            if gear != self.gear:
                self._curvature = 0.0
                self.gear = gear
            untold = spin - min(max(spin, min(*spins, 0.0)), max(*spins, 0.0))
            curvature = untold / max(abs(speed), abs(untold) / _SHARPEST, _SLOWEST_M_S)
        weight = 1 - math.exp(-pace * motion.seconds / _AVERAGED_M)
        self._curvature += weight * (curvature - self._curvature)

    def spin_at(self, speed: float) -> float:
        """The rad/s that it would add to a roll of `speed` m/s. It is 0 for the way back."""
        if speed * self.gear <= 0 or abs(self._curvature) < _GENTLEST:
            return 0.0
        return self._curvature * abs(speed)
