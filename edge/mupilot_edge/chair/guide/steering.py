"""Following a manoeuvre with late scans, unequal motors and casters that push."""

import math

from mupilot_edge.base.arrays import Array
from mupilot_edge.chair.guide.manoeuvre import EASY_M, GAP, GEAR, HEADING, SPIN, X, Y
from mupilot_edge.safety.geometry.pose import Pose, wrap

_LEAD_S = 0.25  # from a beam to the wheels' answer. Steering is for where the chair will be
_CRAWL, _TIGHT_M = 0.12, 0.065  # m/s, through a gap as tight as this
_SLOWEST_SPIN = 0.12  # radians a second
_SLOWING = 0.35  # m/s lost each second before a change of gear
_SPIN_GAIN = 2.0  # radians a second for each radian left to turn
_FACING = 0.03  # radians: a spin is over
_OFFSET_GAIN, _HEADING_GAIN = 12.0, 6.0  # curvature for a metre aside, and for a radian
_LOST_M, _LOST_RADIANS = 0.15, 0.5


class Steering:
    """`top_speed` is in m/s, and `top_spin` in radians a second."""

    def __init__(self, manoeuvre: Array, top_speed: float, top_spin: float) -> None:
        self._manoeuvre, self._poses = manoeuvre, manoeuvre.tolist()
        self._top_speed, self._top_spin = top_speed, top_spin
        self._next = 1

    @property
    def rest(self) -> Array:
        """The poses still to come."""
        return self._manoeuvre[self._next :]

    @property
    def gear(self) -> int:
        return int(self._poses[min(self._next, len(self._poses) - 1)][GEAR])

    def steer(self, pose: Pose, speed: float, spin: float) -> tuple[float, float] | None:
        """The velocity to ask for, from the measured one. None at the end, or when off course."""
        turned = spin * _LEAD_S
        ahead = speed * _LEAD_S
        pose = Pose(*pose.place(ahead, ahead * turned / 2), pose.heading + turned)
        while self._next < len(self._poses):
            before, target = self._poses[self._next - 1 : self._next + 1]
            bend = target[HEADING] - before[HEADING]
            if target[GEAR] == SPIN:
                if math.copysign(1, bend) * wrap(target[HEADING] - pose.heading) > _FACING:
                    return self._spin(pose, bend)
            else:
                east, north = target[X] - before[X], target[Y] - before[Y]
                length = math.hypot(east, north)
                short = ((target[X] - pose.x) * east + (target[Y] - pose.y) * north) / length
                if short > 0.01:
                    aside = ((pose.y - target[Y]) * east - (pose.x - target[X]) * north) / length
                    askew = wrap(pose.heading - target[HEADING] + bend * min(short / length, 1))
                    return self._roll(short, aside, askew, bend / length, length)
            self._next += 1
        return None

    def _stretch(self, most: int) -> list[list[float]]:
        """The next poses in the present gear."""
        poses = self._poses[self._next : self._next + most]
        changes = (at for at, pose in enumerate(poses) if pose[GEAR] != poses[0][GEAR])
        return poses[: next(changes, most)]

    def _spin(self, pose: Pose, bend: float) -> tuple[float, float]:
        left = abs(wrap(self._stretch(12)[-1][HEADING] - pose.heading))
        return 0.0, math.copysign(min(max(_SPIN_GAIN * left, _SLOWEST_SPIN), self._top_spin), bend)

    def _roll(
        self, short: float, aside: float, askew: float, curvature: float, length: float
    ) -> tuple[float, float] | None:
        if abs(aside) > _LOST_M or abs(askew) > _LOST_RADIANS:
            return None
        stretch = self._stretch(5)
        ease = (min(pose[GAP] for pose in stretch) - _TIGHT_M) / (EASY_M - _TIGHT_M)
        speed = min(
            self._top_speed,
            _CRAWL + max(ease, 0.0) * self._top_speed,
            math.sqrt(2 * _SLOWING * (short + (len(stretch) - 1) * length)) + 0.02,
        )
        curvature -= _OFFSET_GAIN * aside + _HEADING_GAIN * askew
        speed = min(speed, self._top_spin / max(abs(curvature), 1e-6))
        return self.gear * speed, speed * curvature
