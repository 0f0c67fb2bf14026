"""Speed control's feedforward for the casters, which resist until they have swung round."""

import math

from mupilot_edge.chair.drivetrain import clip
from mupilot_edge.safety.geometry.pose import wrap
from mupilot_edge.safety.geometry.shape import Motors
from mupilot_edge.safety.range_guard.odometry import Motion

# One caster of a usual size stands for all of them.
_CASTER_LEVER_M = 0.35  # ahead of the axle
_CASTER_TRAIL_M = 0.05
_CASTER_PLAY = 0.2  # radians. Nearer to its line than this, its friction is faded out
_PREDICTED = 0.3  # of the lag: how far the casters are taken to have swung since the last scan
_SWIVEL_LEARNING = 1.0  # of the lacking power, each second
_HEAVIEST_FLOOR = 3.5  # times the measured swivel friction: a deep carpet after a hard floor
_STEADY_SWING_S = 0.4  # of swinging one way, before a lack of power is put down to the casters


class Casters:
    """`friction` is the power that swings them, which is learned on the way."""

    def __init__(self, motors: Motors) -> None:
        self.friction = motors.swivel
        self._lag_s = motors.lag_s
        self._most = min(_HEAVIEST_FLOOR * motors.swivel, motors.boost)
        self._angle = 0.0  # at the last scan
        self._lagged_share = 0.0  # of the turning axis, as the lidar should be showing it
        self._swinging_s = 0.0  # since that share was last against the present one

    def powers(self, speed: float, spin: float, seconds: float) -> tuple[float, float]:
        """The power to add to each axis, for a frame of `seconds` at this velocity."""
        ahead_s = _PREDICTED * self._lag_s  # they have swung further than the lidar has shown
        angle = swing_caster(self._angle, speed * ahead_s, spin * ahead_s)
        rolling, turning = caster_shares(angle, speed, spin)
        self._lagged_share += (turning - self._lagged_share) * min(seconds / self._lag_s, 1.0)
        self._swinging_s = self._swinging_s + seconds if turning * self._lagged_share > 0 else 0.0
        return self.friction * rolling, self.friction * turning

    def see(self, motion: Motion, turn_error: float) -> None:
        """`turn_error` is the power that the turn lacked, by the least-mean-squares rule."""
        self._angle = swing_caster(self._angle, motion.step.x, motion.step.heading)
        change = _SWIVEL_LEARNING * turn_error * self._lagged_share * motion.seconds
        # Steering that swings to and fro always lags, and more friction would only feed it.
        if change < 0 or self._swinging_s >= _STEADY_SWING_S:
            self.friction = min(max(self.friction + change, 0.0), self._most)


def swing_caster(angle: float, ahead: float, turned: float) -> float:
    """Where a front caster points, in radians, after the chair has rolled and turned so far."""
    sideways = turned * _CASTER_LEVER_M
    travel = math.hypot(ahead, sideways)
    if not travel:
        return angle
    # A trailing wheel follows a tractrix: the tangent of half its angle decays with distance.
    toward = math.atan2(sideways, ahead)
    decay = math.exp(-travel / _CASTER_TRAIL_M)
    return toward + 2 * math.atan(math.tan(wrap(angle - toward) / 2) * decay)


def caster_shares(angle: float, speed: float, spin: float) -> tuple[float, float]:
    """How much of the casters' swivel friction each axis meets at this velocity, from -1 to 1.

    Until its casters have swung round, a chair on a carpet keeps to the curve that it was on.
    They resist with a steady force across the way that they point, which is `angle`.
    """
    if not (speed or spin):
        return 0.0, 0.0
    crosswise = math.sin(math.atan2(spin * _CASTER_LEVER_M, speed) - angle)
    force = clip(crosswise / _CASTER_PLAY, 1.0)
    return -force * math.sin(angle), force * math.cos(angle)
