"""Speed control's feedback on one axis: rolling, or turning on the spot. It does no I/O.

A PI loop compares the chair with a reference model, which lags as the chair does, so that the loop
does not wind up while the chair gathers speed. A correction that lasts is the floor's friction.
"""

import math
from typing import NamedTuple

from mupilot_edge.chair.drivetrain import Axis, clip
from mupilot_edge.safety.gate import part_of
from mupilot_edge.safety.geometry.shape import Motors

_PROPORTIONAL = 0.5  # of the error in velocity
_INTEGRAL = 0.65  # of that error, in each lag. At 1.5 the loop would oscillate
_BREAKAWAY = 0.15  # power added each second while the chair is stuck
_OVERSPEED = 0.2  # of the reference. Beyond it the chair has broken free, and the push is dropped
_DROPPING = 3.0  # times the power that explains the excess, since the chair is still speeding up
_JITTER_SCANS = 10  # over which the measurement's noise is averaged
_LEARNING_S = 0.7  # a correction that lasts this long at full speed is the floor's friction
_CRAWL_LEARNING = 0.5  # of that rate, so that a crawl over a sill is not taken for a carpet
_KNOWN_S = 1.5  # of motion, after which the friction is known
_LEAST_FRICTION = 0.5  # of the dead band. Any less is a wrong gain, and no smooth floor
_LEADING = 0.5  # an axis that meets this share of its friction leads the motion
_IDLE = 0.25  # and with less than this, it has stopped leading


class Tuning(NamedTuple):
    """What bounds the correction on one axis."""

    surge: float  # times its fastest velocity, if all that holds the chair gave way at once
    noise: float  # of a measured velocity, at the least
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
        self.ramped_to: float | None = None  # its power, while the profile's ramp holds that back
        self.reference = 0.0  # the velocity that the lidar should be showing
        self.direction = 0.0  # the sign of the last motion, if this axis led it
        self._moved_s = 0.0  # in all, while it led
        self._half_lagged = 0.0
        self._reference_step = 0.0  # the reference's travel since the last scan
        self._reference_s = 0.0
        self._proportional = 0.0
        self._lag_s = motors.lag_s
        self._boost = motors.boost
        self._fastest_surge = tuning.surge * axis.fastest
        self._noise = tuning.noise
        self._last_surplus = 0.0
        self._jitter = 0.0  # the mean change in that from scan to scan. Far walls make it large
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
    def _heaviness(self) -> float:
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
        reachable = self.setpoint
        if self.ramped_to is not None:
            beyond_friction = self.ramped_to - self.friction * self.share
            reachable = part_of(self.setpoint, beyond_friction * self.axis.gain)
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
        if self.direction and self.direction * share < _IDLE:
            self.settle()  # what pushed one motion along would disturb the next
            self.direction = 0.0
        if self.leads:
            self.direction = math.copysign(1.0, share)

    def pause(self) -> None:
        """The power is cut, perhaps only for a frame."""
        self.setpoint = self.share = 0.0
        self.ramped_to = None

    def settle(self) -> None:
        """Drop the correction. One that held the chair back lowers a heavy floor's friction."""
        if self.correction * self.direction < 0:
            self.friction -= min(abs(self.correction), self._heaviness)
        self.correction = self._proportional = 0.0

    def shed(self) -> None:
        """Let go of half of the correction."""
        self.correction /= 2
        self._proportional = 0.0

    def ease_off(self, reference: float, surplus: float) -> None:
        """Drop the push if the velocity is well beyond the reference. `surplus` is by how much."""
        allowed = _OVERSPEED * abs(reference) + max(self._noise, self._jitter)
        self._jitter += (abs(surplus - self._last_surplus) - self._jitter) / _JITTER_SCANS
        excess = self.direction * surplus - allowed
        push = self.direction * self.correction
        # A scan's noise lengthens one step and shortens the next, so two in a row leave no doubt.
        if self.direction * self._last_surplus > allowed:
            push += self._heaviness
        self._last_surplus = surplus
        self.correction -= self.direction * max(min(_DROPPING * excess / self.axis.gain, push), 0.0)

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
        at_limit = abs(self.power) >= self.axis.most_power or self.ramped_to is not None
        saturated = at_limit and change * self.power > 0
        if not saturated:
            most = min(self._trim + self._boost * abs(self.share), self._boost)
            self.correction = clip(self._capped(self.correction + change), most)
        # Noise passes straight through this term, and the rider would feel it as a tremble.
        self._proportional = _PROPORTIONAL * error * self._noise / max(self._noise, self._jitter)
        if not self.leads:
            return
        if not (stuck or saturated):
            self._moved_s += seconds
            rate = max(abs(reference) / self.axis.fastest, _CRAWL_LEARNING)
            self._learn(rate * seconds, self.axis.dead_band + self._boost)
        elif stuck and self._moved_s < _KNOWN_S and self.friction < self.axis.likely_dead_band:
            # Until it has shown that it takes less, this much is no push that needs room to surge.
            self._learn(seconds, self.axis.likely_dead_band)

    def _learn(self, seconds: float, most: float) -> None:
        """Move some of the correction to the friction, up to `most`. The power stays the same."""
        dead_band = self.axis.dead_band
        wanted = self.friction + self.correction * self.share * min(seconds / _LEARNING_S, 1.0)
        friction = min(max(wanted, _LEAST_FRICTION * dead_band), most)
        self.correction -= (friction - self.friction) * self.share
        self.friction = friction
