"""The power that a velocity should take, from the profile alone: speed control's feedforward."""

import math
from typing import NamedTuple

from mupilot_edge.safety.profile import Profile

# A chair that has not been measured is taken to have the least dead bands of any brushed motor.
_ASSUMED_DEAD_BAND = 0.04
_ASSUMED_TURN_DEAD_BAND = 0.06
_HEAVY_CHAIR_FACTOR = 1.8  # a chair of 140 kg has this many times those
_TRACK_SHARE = 0.85  # of the chair's width, between the middles of its driven wheels


class Axis(NamedTuple):
    """One way that the chair moves: rolling, in m/s, or turning on the spot, in rad/s."""

    gain: float  # the velocity that each unit of power beyond the dead band adds
    dead_band: float  # power
    fastest: float  # the most velocity that the gate asks for
    most_power: float
    likely_dead_band: float  # more than `dead_band` if that is only the least that it could be


def axes(profile: Profile) -> tuple[Axis, Axis]:
    """The rolling and the turning axis of the profile's chair.

    With no [motors] table, the power stays within [limits], and the chair is taken to make the
    profile's speed at that power.
    """
    chair, limits = profile.chair, profile.drive_limits
    if (motors := chair.motors) is None:
        rolling = _assumed(chair.top_speed, limits.speed, _ASSUMED_DEAD_BAND)
        turning = _assumed(chair.top_turn, limits.turn, _ASSUMED_TURN_DEAD_BAND)
        # A turn on the spot loses much to the tyres' scrub, and a curve does not. There the turn
        # follows from the wheels' speeds, and from how far apart the wheels are.
        in_a_curve = rolling.gain / (_TRACK_SHARE * chair.width / 2)
        return rolling, turning._replace(gain=max(turning.gain, in_a_curve))
    return (
        _measured(chair.top_speed, limits.speed, motors.dead_band, motors.max_power),
        _measured(chair.top_turn, limits.turn, motors.turn_dead_band, motors.max_power),
    )


def _assumed(top: float, limit: float, dead_band: float) -> Axis:
    dead_band = min(dead_band, limit / 3)
    gain = top * limit / (limit - dead_band) if limit else top
    return Axis(gain, dead_band, top * limit, limit, _HEAVY_CHAIR_FACTOR * dead_band)


def _measured(top: float, limit: float, dead_band: float, most_power: float) -> Axis:
    return Axis(top / (1 - dead_band), dead_band, top * limit, most_power, dead_band)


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
    turning_share = min(1.5 * turning, 1.0) ** 2.5
    return math.copysign(rolling_share, roll), math.copysign(turning_share, turn)


def clip(value: float, most: float) -> float:
    """`value`, brought to within `most` of 0."""
    return min(max(value, -most), most)
