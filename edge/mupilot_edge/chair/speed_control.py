"""Speed control: the motor power that makes the chair move at the velocity that the gate allows.

The dead band and the casters' swivel are fed forward, and a PI loop on the lidar's odometry adds
what the floor takes. The loop compares the chair with a reference model, which lags as the chair
does, so that it does not wind up while the chair gathers speed. It does no I/O.
"""

import math
from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

from mupilot_edge.chair.drivetrain import Axis, axes, caster_shares, friction_shares, swing_caster
from mupilot_edge.chair.motion_watch import MotionWatch
from mupilot_edge.chair.wiring_trial import WiringTrial
from mupilot_edge.outputs.base import Output
from mupilot_edge.safety.gate import STILL, Drive, Fault, Limiter
from mupilot_edge.safety.geometry.scan import Scan
from mupilot_edge.safety.geometry.shape import Motors
from mupilot_edge.safety.profile import Profile
from mupilot_edge.safety.range_guard import RangeGuard
from mupilot_edge.safety.range_guard.odometry import Motion

# If all that holds a wheel gave way at once, the chair would reach at most this multiple of its
# fastest speed, and of its fastest turn. That is what caps the power at a sill.
SURGE = 1.25
TURN_SURGE = 1.5

_PROPORTIONAL = 0.5  # of the error in velocity
_INTEGRAL = 0.65  # of that error, in each lag. At 1.5 the loop would oscillate
_BREAKAWAY = 0.15  # power added each second while the chair is stuck
_LEARNING_S = 1.0  # a correction that lasts this long while the chair moves is the floor's friction
_SMALL_PUSH = 0.05  # its surge fits in the guard's margin. For more, the guard is asked
_OVERSPEED = 1.2  # of the reference. Beyond it a wheel has broken free, and the push is dropped
_DROPPING = 4.0  # times the power that explains the excess, since the chair is still speeding up
_SHEDDING = 0.5  # the share of a push that is kept from one scan to the next, when it must go
_LONGEST_FRAME_S = 0.3  # after a longer gap between scans, their step says little of the present
_PREDICTED = 0.3  # of the lag: how far the casters are taken to have swung since the last scan
_SWIVEL_LEARNING = 1.0  # of the lacking power, each second
_HEAVIEST_FLOOR = 3.5  # times the measured swivel friction: a deep carpet after a hard floor
_STEADY_SWING_S = 0.4  # of swinging one way, before a lack of power is put down to the casters
_PRECISE_M = 0.005  # of noise on a step. With more, the gains are lowered in proportion
_PAUSE_S = 0.3  # the correction outlasts a shorter stop, as when the guard cuts in for a frame


class _Tuning(NamedTuple):
    surge: float
    noise: float  # of a measured velocity
    trim: float  # the most correction while the axis is told to stand still


# Holding a line over a sill may take much power. Staying on the spot in a turn must not, or the
# loop could turn a chair with a reversed motor, and hide the fault.
_ROLLING = _Tuning(SURGE, noise=0.04, trim=0.03)
_TURNING = _Tuning(TURN_SURGE, noise=0.06, trim=0.15)


class _AxisLoop:
    """The feedback on one axis. Velocities are in the axis's own unit."""

    def __init__(self, axis: Axis, motors: Motors, tuning: _Tuning) -> None:
        self.axis = axis
        self.setpoint = 0.0
        self.share = 0.0  # of the friction, with the sign of the motion
        self.friction = axis.dead_band  # the power that this floor takes; it outlasts a stop
        self.swivel = 0.0  # the power that swings the casters
        self.correction = 0.0  # the integral term, as power
        self.reference = 0.0  # the velocity that the lidar should be showing
        self._way = 0.0  # the sign of its last motion
        self._half_lagged = 0.0
        self._reference_step = 0.0  # the reference's travel since the last scan
        self._reference_s = 0.0
        self._proportional = 0.0
        self._lag_s = motors.lag_s
        self._boost = motors.boost
        self._fastest_surge = tuning.surge * axis.fastest
        self._noise = tuning.noise
        self._trim = tuning.trim

    @property
    def power(self) -> float:
        """As a fraction of full power."""
        feedforward = self.setpoint / self.axis.gain + self.axis.dead_band * self.share
        learned = (self.friction - self.axis.dead_band) * self.share + self.swivel
        added = _clip(learned + self._capped(self.correction + self._proportional), self._boost)
        return _clip(feedforward + added, self.axis.most_power)

    @property
    def surge(self) -> float:
        """The velocity that the chair would reach if whatever the correction meets gave way."""
        return self.setpoint + self.correction * self.axis.gain

    def _capped(self, correction: float) -> float:
        gain = self.axis.gain
        surge = _clip(self.setpoint + correction * gain, self._fastest_surge)
        return (surge - self.setpoint) / gain

    def advance(self, seconds: float) -> None:
        """Move the reference model on: two first-order lags, which add up to the chair's."""
        part = 1 - math.exp(-2 * seconds / self._lag_s)
        before = self.reference
        self._half_lagged += part * (self.setpoint - self._half_lagged)
        self.reference += part * (self._half_lagged - self.reference)
        self._reference_step += (before + self.reference) / 2 * seconds
        self._reference_s += seconds

    def take_reference(self) -> float:
        """The reference's mean since this was last called."""
        mean = self._reference_step / self._reference_s if self._reference_s else self.reference
        self._reference_step = self._reference_s = 0.0
        return mean

    def order(self, setpoint: float, share: float) -> None:
        """Take a new velocity, and the share of the friction that it meets."""
        if abs(share) > 0.5:
            if self._way * share < 0:
                self.rest()  # what pushed one way must not hold back the other
            self._way = share
        self.setpoint = setpoint
        self.share = share

    def rest(self) -> None:
        """Drop the correction, and keep the friction."""
        self.correction = self._proportional = 0.0

    def shed(self) -> None:
        """Let go of part of the correction."""
        self.correction *= _SHEDDING
        self._proportional = 0.0

    def correct(
        self, reference: float, measured: float, seconds: float, stuck: bool, trust: float
    ) -> None:
        """One step of the PI loop, from the velocities that a scan should and does show.

        `trust` is 1 for a precise measurement, and less for a noisy one.
        """
        measured = reference + trust * (measured - reference)
        error = (reference - measured) / self.axis.gain
        way = math.copysign(1.0, self.setpoint)
        overspeed = way * measured - _OVERSPEED * abs(reference) - self._noise
        if overspeed > 0 and way * self.correction > 0 and abs(self.share) > 0.5:
            dropped = _DROPPING * overspeed / self.axis.gain
            self.correction = way * max(abs(self.correction) - dropped, 0.0)
        change = _INTEGRAL * error * seconds / self._lag_s
        if stuck:
            change += _BREAKAWAY * self.share * seconds
        saturated = abs(self.power) >= self.axis.most_power and change * self.power > 0
        if not saturated:
            most = min(self._trim + self._boost * abs(self.share), self._boost)
            self.correction = _clip(self._capped(self.correction + change), most)
        self._proportional = _PROPORTIONAL * error
        if not stuck:
            self._learn(seconds)

    def _learn(self, seconds: float) -> None:
        """Move what has lasted from the correction to the friction. The power stays the same."""
        wanted = self.friction + self.correction * self.share * min(seconds / _LEARNING_S, 1.0)
        friction = min(max(wanted, 0.0), self.axis.dead_band + self._boost)
        self.correction -= (friction - self.friction) * self.share
        self.friction = friction


class _Casters:
    """Feedforward for the casters' swivel. `friction` is its power, which is learned on the way."""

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


class SpeedControl(Limiter):
    """Turns the gate's drive into motor power, and stops a chair that does not follow it.

    It follows the odometry of `guard`, and belongs among the gate's limiters. With no guard there
    is no feedback: a measured chair gets its dead band fed forward, and any other gets the drive
    as it is. `powers` is false if every output takes a velocity, so that the chair is only watched.

    `ceiling` is the most speed power and turn power that `power` ever gives.
    """

    def __init__(
        self, profile: Profile, guard: RangeGuard | None = None, powers: bool = True
    ) -> None:
        self._chair = profile.chair
        self._guard = guard
        motors = self._chair.motors or Motors()
        rolling, turning = axes(profile)
        self.ceiling = Drive(rolling.most_power, turning.most_power)
        self._most_per_motor = motors.max_power if self._chair.motors else 1.0
        self._roll = _AxisLoop(rolling, motors, _ROLLING)
        self._turn = _AxisLoop(turning, motors, _TURNING)
        self._watch = MotionWatch(self._chair, motors.lag_s)
        self._casters = _Casters(motors)
        self._still_s = 0.0
        self._powered_at: float | None = None
        can_steer = powers and turning.fastest > 0  # or the trial of its turn would never end
        self._trial = WiringTrial(guard, self._watch) if guard and can_steer else None
        if guard is not None:
            guard.listeners.append(partial(self._see, guard))

    def fault(self, now: float) -> Fault | None:
        """What the motion watch has found since the last call."""
        return self._watch.take_fault()

    def power(self, now: float, drive: Drive) -> Drive:
        """The power for this frame, as the wheels should get it. It is STILL whenever `drive` is.

        `now` is in seconds. Call it for every frame, even if no output takes power.
        """
        if self._guard is None and self._chair.motors is None:
            return drive
        roll, turn = self._roll, self._turn
        seconds = 0.0 if self._powered_at is None else max(now - self._powered_at, 0.0)
        self._powered_at = now
        roll.advance(seconds)
        turn.advance(seconds)
        speed, spin = self._chair.velocity(*drive)
        if self._trial is not None:
            speed, spin = self._trial.velocity(speed, spin, min(seconds, _LONGEST_FRAME_S))
        self._watch.order(now, speed, spin)
        rolling_share, turning_share = friction_shares(
            speed / roll.axis.gain, spin / turn.axis.gain
        )
        roll.order(speed, rolling_share)
        turn.order(spin, turning_share)
        if self._watch.turn_proven:  # or this power might go to a roll, and not to the casters
            roll.swivel, turn.swivel = self._casters.powers(speed, spin, seconds)
        else:
            turn.swivel = 0.0
        if not (self._watch.turn_proven and self._watch.roll_proven):
            roll.swivel = 0.0
        self._still_s = self._still_s + seconds if drive == STILL else 0.0
        if self._still_s > _PAUSE_S:
            roll.rest()
            turn.rest()
        if drive == STILL:
            return STILL
        # Steering comes first, since a chair that cannot hold its line is worse than a slow one.
        turning = turn.power
        rolling = _clip(roll.power, self._most_per_motor - abs(turning))
        if rolling * speed < 0 and abs(rolling_share) > 0.5:
            rolling = 0.0  # no power brakes well enough, and reversing would jolt the rider
        return Drive(rolling, -turning)

    def to_driver(self, power: Drive) -> Drive:
        """`power` as the motor driver must be sent it, given how the motors are wired."""
        motors = self._chair.motors
        return power if motors is None else Drive(*motors.to_driver(*power))

    def _see(self, guard: RangeGuard, scan: Scan) -> None:
        roll = self._roll
        turn = self._turn
        motion = guard.motion
        references = roll.take_reference(), turn.take_reference()
        self._watch.see(scan.time, motion, *references)
        if not (roll.setpoint or turn.setpoint) or motion.seconds > _LONGEST_FRAME_S:
            self._casters.see(motion, 0.0)
            return
        turn_error = (references[1] - motion.step.heading / motion.seconds) / turn.axis.gain
        self._casters.see(motion, turn_error if motion.sees_turn else 0.0)
        stuck = self._watch.stuck
        # If the chair should roll the wrong way, holding it on the spot would make it wander.
        holds_roll = self._watch.roll_proven or abs(roll.share) > 0.5
        roll_trust = _PRECISE_M / max(motion.roll_noise, _PRECISE_M)
        for loop, reference, step, seen, trust in (
            (roll, references[0], motion.step.x, motion.sees_roll and holds_roll, roll_trust),
            (turn, references[1], motion.step.heading, motion.sees_turn, 1.0),
        ):
            if seen and not self._watch.suspicious:  # more power would make a wrong move worse
                loop.correct(reference, step / motion.seconds, motion.seconds, stuck, trust)
            else:
                loop.shed()
        pushing = [each for each in (roll, turn) if each.correction * each.share > _SMALL_PUSH]
        if pushing and not self._has_room(guard, pushing):
            for loop in pushing:
                loop.correction = math.copysign(_SMALL_PUSH / abs(loop.share), loop.correction)

    def _has_room(self, guard: RangeGuard, pushing: list[_AxisLoop]) -> bool:
        speed, spin = (
            loop.surge if loop in pushing else loop.setpoint for loop in (self._roll, self._turn)
        )
        return guard.has_room_for_surge(speed, spin)


def speed_control_for(
    profile: Profile, guard: RangeGuard | None, outputs: Sequence[Output]
) -> SpeedControl | None:
    """What a live loop with these outputs needs, or None if it would have nothing to do."""
    powers = any(output.takes_power for output in outputs)
    watches = guard is not None and (powers or any(output.motor for output in outputs))
    if watches or (powers and profile.chair.motors is not None):
        return SpeedControl(profile, guard, powers)
    return None


def _clip(value: float, most: float) -> float:
    return min(max(value, -most), most)
