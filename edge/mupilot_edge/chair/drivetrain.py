"""The power that a velocity should take, from the profile alone: speed control's feedforward."""

import math
from typing import NamedTuple

from mupilot_edge.safety.geometry.pose import wrap
from mupilot_edge.safety.profile import Profile

# A chair that has not been measured is taken to have the least dead bands of any brushed motor.
_ASSUMED_DEAD_BAND = 0.04
_ASSUMED_TURN_DEAD_BAND = 0.06
# One caster of a usual size stands for all of them.
_CASTER_LEVER_M = 0.35  # ahead of the axle
_CASTER_TRAIL_M = 0.05
_CASTER_PLAY = 0.2  # radians. Nearer to its line than this, its friction is faded out


class Axis(NamedTuple):
    """One way that the chair moves: rolling, in m/s, or turning on the spot, in rad/s."""

    gain: float  # the velocity that each unit of power beyond the dead band adds
    dead_band: float  # power
    fastest: float  # the most velocity that the gate asks for
    most_power: float


def axes(profile: Profile) -> tuple[Axis, Axis]:
    """The rolling and the turning axis of the profile's chair.

    With no [motors] table, the power stays within [limits], and the chair is taken to make the
    profile's speed at that power.
    """
    chair, limits = profile.chair, profile.drive_limits
    if (motors := chair.motors) is None:
        return (
            _assumed(chair.top_speed, limits.speed, _ASSUMED_DEAD_BAND),
            _assumed(chair.top_turn, limits.turn, _ASSUMED_TURN_DEAD_BAND),
        )
    return (
        _measured(chair.top_speed, limits.speed, motors.dead_band, motors.max_power),
        _measured(chair.top_turn, limits.turn, motors.turn_dead_band, motors.max_power),
    )


def _assumed(top: float, limit: float, dead_band: float) -> Axis:
    dead_band = min(dead_band, limit / 3)
    gain = top * limit / (limit - dead_band) if limit else top
    return Axis(gain, dead_band, top * limit, limit)


def _measured(top: float, limit: float, dead_band: float, most_power: float) -> Axis:
    return Axis(top / (1 - dead_band), dead_band, top * limit, most_power)


def friction_shares(roll: float, turn: float) -> tuple[float, float]:
    """How much of each axis's dead band a motion meets, from -1 to 1.

    `roll` and `turn` are the wheels' mean speed and half their difference, in any one unit.
    Friction opposes each wheel's own direction, so a gentle arc meets only the rolling dead band,
    and a turn on the spot only the turning one.
    """
    if not (roll or turn):
        return 0.0, 0.0
    turning = abs(turn) / (abs(roll) + abs(turn))
    rolling_share = min(max(2 - 3 * turning, 0.0), 1.0)
    turning_share = min(1.5 * turning, 1.0) ** 1.5
    return math.copysign(rolling_share, roll), math.copysign(turning_share, turn)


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
    force = min(max(crosswise / _CASTER_PLAY, -1.0), 1.0)
    return -force * math.sin(angle), force * math.cos(angle)
