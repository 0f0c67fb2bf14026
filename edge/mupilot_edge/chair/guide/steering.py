"""Following a manoeuvre with late scans, unequal motors and casters that push."""

import math

from mupilot_edge.base.arrays import Array
from mupilot_edge.chair.guide.search import (
    EASY_M,
    GAP,
    GEAR,
    HEADING,
    HEADING_GAIN,
    OFFSET_GAIN,
    SPIN,
    X,
    Y,
)
from mupilot_edge.safety.geometry.pose import Pose, wrap
from mupilot_edge.safety.range_guard.outline import CRAWL

_LEAD_S = 0.25  # from a beam to the wheels' answer. Steering is for where the chair will be
_ROLLING_LEAD_S = 0.1  # for the heading while it rolls. More would set speed control oscillating
_TIGHT_M = 0.08  # through a gap as tight as this, it crawls
_SLOWEST_SPIN = 0.12  # radians a second
_SLOWING = 0.35  # m/s lost each second before a change of gear
_SPIN_GAIN = 2.0  # radians a second for each radian left to turn
_FACING = 0.02  # radians: a spin is over
_CORRECTING_SPEED = 0.25  # m/s, at which the gains' curvature gives the correcting turn
_NOSE_M = HEADING_GAIN / OFFSET_GAIN  # ahead of the axle: the point that the gains hold on the line
_SPARE_M = 0.015  # of the manoeuvre's gap, which the nose may never use
_SLOWING_SHARE = 1.6  # it slows once the nose has used 1 - 1 / this of the rest
_LOST_SHARE = 1.5  # and at this much of the rest, a new manoeuvre is needed
_SLOWEST_ROLL = 0.05  # m/s
_SHARPEST = 1.4  # 1/m. The guard takes this for a nearly straight roll
_LOST_M = 0.15  # further than this from the manoeuvre, or further askew, a new one is needed
_LOST_RADIANS = 0.5


class Steering:
    """Follows one manoeuvre. `top_speed` is in m/s, and `top_spin` in radians a second."""

    def __init__(self, manoeuvre: Array, top_speed: float, top_spin: float) -> None:
        self._manoeuvre = manoeuvre
        self._poses = manoeuvre.tolist()
        self._top_speed = top_speed
        self._top_spin = top_spin
        self._next = 1

    @property
    def rest(self) -> Array:
        """The manoeuvre from the last pose that the chair has passed."""
        return self._manoeuvre[self._next - 1 :]

    @property
    def gear(self) -> int:
        """FORWARD, SPIN or REVERSE."""
        return int(self._poses[min(self._next, len(self._poses) - 1)][GEAR])

    def steer(self, pose: Pose, speed: float, spin: float) -> tuple[float, float] | None:
        """The velocity to ask for, from the measured one. Both are in m/s and rad/s.

        It is None at the end, or when the chair is off course.
        """
        turned = spin * (_LEAD_S if self.gear == SPIN else _ROLLING_LEAD_S)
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
        """`short` is the way to the next pose, `aside` and `askew` are the chair's errors, and
        `curvature` and `length` are those of the move."""
        if abs(aside) > _LOST_M or abs(askew) > _LOST_RADIANS:
            return None
        stretch = self._stretch(round(0.45 / length))
        ease = (min(pose[GAP] for pose in stretch[:6]) - _TIGHT_M) / (EASY_M - _TIGHT_M)
        speed = min(
            self._top_speed,
            CRAWL + max(ease, 0.0) * self._top_speed,
            math.sqrt(2 * _SLOWING * (short + (len(stretch) - 1) * length)) + 0.02,
        )
        # A heavy chair follows a turn late, and hardly follows a very slow one. So the correction
        # is the same at any speed: stronger would weave when fast, and weaker drift at a crawl.
        correction = -_CORRECTING_SPEED * (OFFSET_GAIN * aside + HEADING_GAIN * askew)
        # Where there is little room, it turns back to its line before it rolls on.
        nose_off = abs(aside + _NOSE_M * askew)
        used = nose_off / max(min(pose[GAP] for pose in stretch[:4]) - _SPARE_M, _SPARE_M)
        if used > _LOST_SHARE:
            return None
        speed = max(speed * min(_SLOWING_SHARE * (1 - used), 1.0), min(speed, _SLOWEST_ROLL))
        # Much sharper than it rolls, a correction would reverse a wheel, and the chair would shake.
        correction = math.copysign(min(abs(correction), _SHARPEST * speed), correction)
        spin = speed * curvature + correction
        slowing = min(self._top_spin / max(abs(spin), 1e-6), 1.0)
        return self.gear * speed * slowing, spin * slowing
