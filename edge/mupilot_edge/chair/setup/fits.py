"""The arithmetic of the set-up: from the lidar's track to the figures of a profile."""

import itertools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mupilot_edge.base.arrays import Array
from mupilot_edge.safety.geometry.pose import Pose
from mupilot_edge.safety.geometry.shape import Motors, Mount
from mupilot_edge.safety.range_guard.odometry import relative
from mupilot_edge.safety.range_guard.outline import LATENCY_S

RIDER_ALLOWANCE = 0.7  # of the empty chair's braking. A rider adds about 40 % to its inertia
BEST_BRAKING = 1.5  # m/s lost each second. More would rest on a stop of a few millimetres
WORST_BRAKING = 0.2

_TURN_BEGUN = 0.02  # radians
_SPARE_DEGREES = 1  # added to each side of a blind sector
_BRIDGED_DEGREES = 4  # a narrower chink between two blind sectors is of no use


class Line(NamedTuple):
    """Travel at a steady velocity, in metres or radians."""

    velocity: float
    at_zero: float

    def at(self, time: float) -> float:
        """The travel at `time`, in seconds."""
        return self.at_zero + self.velocity * time


class Response(NamedTuple):
    """How one axis answers to power."""

    top: float  # m/s or rad/s at full power, on the straight line through two lower ones
    dead_band: float
    lag_s: float
    braking: float  # velocity lost each second


def fit_line(samples: Sequence[tuple[float, float]]) -> Line:
    """The least-squares line through pairs of seconds and travel."""
    times, travel = np.array(samples).T
    slope, middle = np.polyfit(times - times.mean(), travel, 1)
    return Line(float(slope), float(middle - slope * times.mean()))


def fit_response(
    powers: tuple[float, float], lines: tuple[Line, Line], stepped_at: float, coasted: float
) -> Response | None:
    """From a slow run, a faster one that began at `stepped_at`, and the travel after the cut.

    None if the runs do not fit a motor, as when one of them crossed a sill.
    """
    slow, fast = lines
    gain = (fast.velocity - slow.velocity) / (powers[1] - powers[0])
    if gain <= 0 or slow.velocity <= 0:
        return None
    dead_band = powers[0] - slow.velocity / gain
    # The two lines cross where a chair with a pure delay would have changed its speed.
    lag_s = (slow.at(stepped_at) - fast.at(stepped_at)) / (fast.velocity - slow.velocity)
    if dead_band < -0.03 or not -0.1 < lag_s < 1.0:
        return None
    dead_band = max(dead_band, 0.0)
    # Part of the coast is the lidar's and the link's delay, which the guard allows for apart.
    stopping = max(coasted - fast.velocity * LATENCY_S / 2, 1e-3)
    braking = fast.velocity**2 / (2 * stopping)
    return Response(gain * (1 - dead_band), dead_band, max(lag_s, 0.1), braking)


def fit_swivel(samples: Sequence[tuple[float, float, float]], turning: Response) -> float:
    """The power that swung the casters, from the seconds, power and radians of a turn's start.

    It is what the turn took beyond that of a steady turn at the same rate.
    """
    times, powers, turned = np.array(samples).reshape(-1, 3).T
    moving = np.flatnonzero(turned > _TURN_BEGUN)
    if len(moving) < 2:
        return 0.0
    rate = fit_line(list(zip(times[moving], turned[moving], strict=True))).velocity
    steady = turning.dead_band + rate * (1 - turning.dead_band) / turning.top
    taken = np.interp(times[moving] - turning.lag_s, times, powers).mean()
    return float(min(max(taken - steady, 0.0), Motors.boost))


def braking_with_rider(empty: float) -> float:
    """The figure for the profile, from the empty chair's, both in m/s lost each second."""
    return min(max(RIDER_ALLOWANCE * empty, WORST_BRAKING), BEST_BRAKING)


def twist(start: Pose, end: Pose) -> Array:
    """The steady motion that leads from one pose to another: travel along x and y, and turn."""
    x, y, turned = relative(start, end)
    arc_over_chord = 1 / np.sinc(turned / math.tau)
    along = Pose(0.0, 0.0, -turned / 2).place(x * arc_over_chord, y * arc_over_chord)
    return np.array([*along, turned])


def curvature(motion: Array) -> float:
    """Of a twist, in radians for each metre."""
    return float(abs(motion[2]) / max(math.hypot(motion[0], motion[1]), 1e-6))


def rolling_direction(roll: Array, spin: Array) -> tuple[float, float]:
    """From the twists of a roll and of a turn on the spot, both in the lidar's frame.

    Returns the direction in which the chair rolled, in radians, and how many metres the lidar
    lies from the axle in that direction.
    """
    straight = roll - spin * roll[2] / spin[2]
    direction = math.atan2(straight[1], straight[0])
    sideways = spin[1] * math.cos(direction) - spin[0] * math.sin(direction)
    return direction, float(sideways / spin[2])


def refine_forward(track: Sequence[Pose], forward: float) -> tuple[float, float]:
    """A better `forward` direction in the lidar's frame, and the lidar's metres ahead of the axle.

    An axle does not slide sideways, so all the lidar's sideways travel is its lever times the turn.
    """
    twists = np.array([twist(*pair) for pair in itertools.pairwise(track[::5])])
    ahead, sideways = Pose(0.0, 0.0, forward).inward(twists[:, :2]).T
    (error, lever), *_ = np.linalg.lstsq(np.column_stack([ahead, twists[:, 2]]), sideways)
    return forward + math.atan(error), float(lever)


def wiring(forward: tuple[float, float], left: tuple[float, float]) -> Motors:
    """The wiring under which these orders to the driver mean forward, and a turn to the left."""
    candidates = (Motors(*flags) for flags in itertools.product((False, True), repeat=3))
    return next(
        motors
        for motors in candidates
        if motors.to_driver(1, 0) == forward and motors.to_driver(0, -1) == left
    )


def sectors(hidden: Array) -> tuple[tuple[float, float], ...]:
    """Blind sectors in radians, from a flag for each whole degree, [360]. Some must be false."""

    def widened(flags: Array, degrees: int) -> Array:
        return np.any([np.roll(flags, by) for by in range(-degrees, degrees + 1)], axis=0)

    reach = _BRIDGED_DEGREES // 2
    hidden = ~widened(~widened(hidden, reach + _SPARE_DEGREES), reach)
    starts = np.flatnonzero(hidden & ~np.roll(hidden, 1)).tolist()
    ends = [(start + int(np.argmin(np.roll(hidden, -start))) - 1) % 360 for start in starts]
    return tuple(
        (math.radians(start), math.radians(end)) for start, end in zip(starts, ends, strict=True)
    )


def hidden_degrees(mount: Mount) -> Array:
    """The flags, [360], from which `sectors` gives a mount's blind sectors again."""
    degrees = np.arange(360)
    inset = _SPARE_DEGREES - 0.1  # a little less, so that rounding cannot lose a sector's edge
    before, after = (mount.hides(np.radians(degrees + by)) for by in (-inset, inset))
    return np.asarray(before & after)
