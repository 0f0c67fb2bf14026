"""Speed control's feedback on one axis: rolling, or turning on the spot. It does no I/O.

A PI loop compares the chair with a reference model, which lags as the chair does, so that the loop
does not wind up while the chair gathers speed. A correction that lasts is the floor's friction.
"""

import math
from typing import NamedTuple

from mupilot_edge.chair.drivetrain import Axis, clip, part_of
from mupilot_edge.safety.geometry.shape import Motors

_PROPORTIONAL = 0.5  # of the error in velocity
_INTEGRAL = 0.65  # of that error, in each lag. At 1.5 the loop would oscillate
_BREAKAWAY = 0.15  # power added each second while the chair is stuck
_LEARNING_S = 0.7  # a correction that lasts this long at full speed is the floor's friction
_CRAWL_LEARNING = 0.5  # of that rate, so that a crawl over a sill is not taken for a carpet
_LEAST_FRICTION = 0.5  # of the dead band. Any less is a wrong gain, and no smooth floor
_LEADING = 0.5  # an axis that meets this share of its friction leads the motion
_IDLE = 0.25  # and with less than this, it has stopped leading


class Tuning(NamedTuple):
    """What bounds the correction on one axis."""

    surge: float  # times its fastest velocity, if all that holds the chair gave way at once
    trim: float  # the most correction while the axis is told to stand still, as power


class AxisLoop:
    """Velocities are in the axis's own unit, and powers are fractions of full power."""

    def __init__(self, axis: Axis, motors: Motors, tuning: Tuning) -> None:
        self.axis = axis
        self.setpoint = 0.0
        self.share = 0.0  # of the friction, with the sign of the motion
        self.friction = axis.dead_band  # the power that this floor takes; it outlasts a stop
        self.swivel = 0.0  # the power that swings the casters
        self.correction = 0.0  # the integral term, as power
        self.withheld = 0.0  # the part of `power` that the profile's ramp has yet to allow
        self.reference = 0.0  # the velocity that the lidar should be showing
        self.way = 0.0  # the sign of the last motion, if this axis led it
        self._half_lagged = 0.0
        self._reference_step = 0.0  # the reference's travel since the last scan
        self._reference_s = 0.0
        self._proportional = 0.0
        self._lag_s = motors.lag_s
        self._boost = motors.boost
        self._fastest_surge = tuning.surge * axis.fastest
        self._trim = tuning.trim

    @property
    def leads(self) -> bool:
        """Whether the ordered motion is mostly along this axis."""
        return abs(self.share) > _LEADING

    @property
    def power(self) -> float:
        """What the axis should be given now."""
        feedforward = self.setpoint / self.axis.gain + self.axis.dead_band * self.share
        learned = (self.friction - self.axis.dead_band) * self.share + self.swivel
        added = clip(learned + self._capped(self.correction + self._proportional), self._boost)
        return clip(feedforward + added, self.axis.most_power)

    @property
    def heaviness(self) -> float:
        """The friction beyond that of a hard floor."""
        return max(self.friction - self.axis.likely_dead_band, 0.0)

    @property
    def surge(self) -> float:
        """The velocity that the chair would reach if whatever the correction meets gave way."""
        return self.setpoint + self.correction * self.axis.gain

    def _capped(self, correction: float) -> float:
        gain = self.axis.gain
        surge = clip(self.setpoint + correction * gain, self._fastest_surge)
        return (surge - self.setpoint) / gain

    def advance(self, seconds: float) -> None:
        """Move the reference model on: two first-order lags, which add up to the chair's."""
        part = 1 - math.exp(-2 * seconds / self._lag_s)
        before = self.reference
        reachable = part_of(self.setpoint, self.setpoint - self.withheld * self.axis.gain)
        self._half_lagged += part * (reachable - self._half_lagged)
        self.reference += part * (self._half_lagged - self.reference)
        self._reference_step += (before + self.reference) / 2 * seconds
        self._reference_s += seconds

    def take_reference(self) -> float:
        """The reference's mean since this was last called."""
        mean = self._reference_step / self._reference_s if self._reference_s else self.reference
        self._reference_step = self._reference_s = 0.0
        return mean

    def order(self, setpoint: float, share: float) -> None:
        """Take part in a new motion, with this velocity and this share of the friction."""
        self.setpoint = setpoint
        self.share = share
        if self.way and self.way * share < _IDLE:
            self.rest()  # what pushed one motion along would disturb the next
            self.way = 0.0
        if self.leads:
            self.way = math.copysign(1.0, share)

    def pause(self) -> None:
        """The power is cut, perhaps only for a frame."""
        self.setpoint = self.share = self.withheld = 0.0

    def rest(self) -> None:
        """Drop the correction. One that held the chair back showed the friction to be too high."""
        if self.correction * self.way < 0:
            self.friction -= min(abs(self.correction), self.heaviness)
        self.correction = self._proportional = 0.0

    def shed(self) -> None:
        """Let go of half of the correction."""
        self.correction /= 2
        self._proportional = 0.0

    def correct(
        self, reference: float, measured: float, seconds: float, stuck: bool, trust: float
    ) -> None:
        """One step of the PI loop, from the velocities that a scan should and does show.

        `trust` is 1 for a precise measurement, and less for a noisy one.
        """
        error = trust * (reference - measured) / self.axis.gain
        change = _INTEGRAL * error * seconds / self._lag_s
        if stuck:
            change += _BREAKAWAY * self.share * seconds
        saturated = abs(self.power) >= self.axis.most_power and change * self.power > 0
        if not saturated:
            most = min(self._trim + self._boost * abs(self.share), self._boost)
            self.correction = clip(self._capped(self.correction + change), most)
        self._proportional = _PROPORTIONAL * error
        if not self.leads:
            return
        if not (stuck or saturated):
            rate = max(abs(reference) / self.axis.fastest, _CRAWL_LEARNING)
            self._learn(rate * seconds, self.axis.dead_band + self._boost)
        elif stuck and self.friction < self.axis.likely_dead_band:
            # Any heavy chair takes this much, so it is no push that would need room to surge.
            self._learn(seconds, self.axis.likely_dead_band)

    def _learn(self, seconds: float, most: float) -> None:
        """Move some of the correction to the friction, up to `most`. The power stays the same."""
        dead_band = self.axis.dead_band
        wanted = self.friction + self.correction * self.share * min(seconds / _LEARNING_S, 1.0)
        friction = min(max(wanted, _LEAST_FRICTION * dead_band), most)
        self.correction -= (friction - self.friction) * self.share
        self.friction = friction
