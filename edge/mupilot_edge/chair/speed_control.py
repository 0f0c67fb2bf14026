"""Speed control: the motor power that makes the chair move at the velocity that the gate allows.

The dead band and the casters' swivel are fed forward, and a loop on the lidar's odometry adds what
the floor takes. A wheel that breaks free loses that push at once. It does no I/O.
"""

import math
from collections.abc import Sequence
from functools import partial

from mupilot_edge.chair.axis_loop import AxisLoop, Tuning
from mupilot_edge.chair.casters import Casters
from mupilot_edge.chair.drivetrain import axes, clip, friction_shares
from mupilot_edge.chair.motion_watch import MotionWatch
from mupilot_edge.chair.wiring_trial import WiringTrial
from mupilot_edge.outputs.base import Output
from mupilot_edge.safety.gate import STILL, Drive, Fault, Limiter, part_of
from mupilot_edge.safety.geometry.scan import Scan
from mupilot_edge.safety.geometry.shape import Motors
from mupilot_edge.safety.profile import Profile
from mupilot_edge.safety.range_guard import RangeGuard
from mupilot_edge.safety.range_guard.odometry import Motion

# If all that holds a wheel gave way at once, the chair would reach at most this multiple of its
# fastest speed, and of its fastest turn. That is what caps the power at a sill.
SURGE = 1.25
TURN_SURGE = 1.5

# Holding a line over a sill may take much power. Staying on the spot in a turn must not, or the
# loop could turn a chair with a reversed motor, and hide the fault.
_ROLLING = Tuning(SURGE, noise=0.04, trim=0.03)
_TURNING = Tuning(TURN_SURGE, noise=0.06, trim=0.15)

_SMALL_PUSH = 0.05  # its surge fits in the guard's margin. For more, the guard is asked
_SWERVE = 0.06  # rad/s. Under a push, more than this means that one wheel has broken free
_SWERVE_DROPPING = 3.0  # times the turn's power that explains it. More would set the chair weaving
_LONGEST_FRAME_S = 0.3  # after a longer gap between scans, their step says little of the present
_PRECISE_M = 0.005  # of noise on a step. With more, the gains are lowered in proportion
_PAUSE_S = 0.3  # the correction outlasts a shorter stop, as when the guard cuts in for a frame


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
        # With no [motors] table, the profile's ramp is one of its limits on power.
        self._ramp = profile.limits.ramp if powers and self._chair.motors is None else None
        self._roll = AxisLoop(rolling, motors, _ROLLING)
        self._turn = AxisLoop(turning, motors, _TURNING)
        self._watch = MotionWatch(self._chair, motors.lag_s)
        self._casters = Casters(motors)
        self._given = STILL  # the last frame's power
        self._last_roll = 0.0  # m/s, of the last order that rolled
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
        seconds = 0.0 if self._powered_at is None else max(now - self._powered_at, 0.0)
        self._powered_at = now
        self._roll.advance(seconds)
        self._turn.advance(seconds)
        frame_s = min(seconds, _LONGEST_FRAME_S)
        speed, spin = self._chair.velocity(*drive)
        if self._trial is not None:
            speed, spin = self._trial.velocity(now, speed, spin, frame_s)
        self._watch.order(now, speed, spin)
        self._allow_for_casters(speed, spin, seconds)
        if drive == STILL:
            self._pause(seconds)
        else:
            self._still_s = 0.0
            self._given = self._within_ramp(self._power_for(speed, spin), frame_s)
        return self._given

    def to_driver(self, power: Drive) -> Drive:
        """`power` as the motor driver must be sent it, given how the motors are wired."""
        motors = self._chair.motors
        return power if motors is None else Drive(*motors.to_driver(*power))

    def _allow_for_casters(self, speed: float, spin: float, seconds: float) -> None:
        """On an axis that has yet to obey, this power might go to a wrong move instead."""
        watch = self._watch
        rolling, turning = self._casters.powers(speed, spin, seconds)
        self._turn.swivel = turning if watch.turn_proven or watch.stuck else 0.0
        self._roll.swivel = rolling if watch.turn_proven and watch.roll_proven else 0.0

    def _pause(self, seconds: float) -> None:
        self._given = STILL
        self._still_s += seconds
        for loop in (self._roll, self._turn):
            loop.pause()
            if self._still_s > _PAUSE_S:
                loop.settle()

    def _power_for(self, speed: float, spin: float) -> Drive:
        roll, turn = self._roll, self._turn
        if speed * self._last_roll < 0:
            turn.settle()  # a weak motor pulls the chair the other way in reverse
        self._last_roll = speed or self._last_roll
        rolling_share, turning_share = friction_shares(
            speed / roll.axis.gain, spin / turn.axis.gain
        )
        roll.order(speed, rolling_share)
        turn.order(spin, turning_share)
        # Steering comes first, since a chair that cannot hold its line is worse than a slow one.
        turning = turn.power
        rolling = clip(roll.power, self._most_per_motor - abs(turning))
        if rolling * speed < 0 and roll.leads:
            rolling = 0.0  # no power brakes well enough, and reversing would jolt the rider
        return Drive(rolling, -turning)

    def _within_ramp(self, wanted: Drive, seconds: float) -> Drive:
        """Power may fall at once. It rises on both axes in proportion, so that an arc holds."""
        if self._ramp is None:
            return wanted
        speed = part_of(wanted.speed, self._given.speed)
        turn = part_of(wanted.turn, self._given.turn)
        rise = max(abs(wanted.speed - speed), abs(wanted.turn - turn))
        if rise <= self._ramp * seconds:
            self._roll.ramped_to = self._turn.ramped_to = None
            return wanted
        part = self._ramp * seconds / rise
        speed += part * (wanted.speed - speed)
        turn += part * (wanted.turn - turn)
        self._roll.ramped_to = speed
        self._turn.ramped_to = -turn
        return Drive(speed, turn)

    def _see(self, guard: RangeGuard, scan: Scan) -> None:
        roll = self._roll
        turn = self._turn
        motion = guard.motion
        references = roll.take_reference(), turn.take_reference()
        self._watch.see(scan.time, motion, *references)
        if motion.seconds > _LONGEST_FRAME_S:
            self._casters.see(motion, 0.0)
            return
        roll_trust = _PRECISE_M / max(motion.roll_noise, _PRECISE_M)
        if self._still_s <= _PAUSE_S:  # a lurch often shows only after the guard has cut the power
            self._ease_off(motion, *references, roll_trust)
        if not (roll.setpoint or turn.setpoint):
            self._casters.see(motion, 0.0)
            return
        turn_error = (references[1] - motion.step.heading / motion.seconds) / turn.axis.gain
        self._casters.see(motion, turn_error if motion.sees_turn else 0.0)
        stuck = self._watch.stuck
        # If the chair should roll the wrong way, holding it on the spot would make it wander.
        holds_roll = self._watch.roll_proven or roll.leads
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

    def _ease_off(self, motion: Motion, speed: float, spin: float, roll_trust: float) -> None:
        """Take the push from a chair that outruns its reference, which is `speed` and `spin`."""
        if motion.sees_roll:
            self._roll.ease_off(speed, roll_trust * (motion.step.x / motion.seconds - speed))
        if motion.sees_turn:
            surplus = motion.step.heading / motion.seconds - spin
            self._turn.ease_off(spin, surplus)
            self._ease_outer_wheel(surplus)

    def _ease_outer_wheel(self, swerve: float) -> None:
        """`swerve` is the rad/s that the chair turns beyond its reference.

        One wheel often climbs a sill before the other. If it kept its push, it would swing the
        chair round into a jamb.
        """
        roll, turn = self._roll, self._turn
        side = math.copysign(1.0, swerve)
        push = roll.direction * roll.correction + side * turn.correction
        if roll.direction and push > _SMALL_PUSH and abs(swerve) > _SWERVE:
            dropped = min(_SWERVE_DROPPING * (abs(swerve) - _SWERVE) / turn.axis.gain, push)
            roll.correction -= roll.direction * dropped / 2
            turn.correction -= side * dropped / 2

    def _has_room(self, guard: RangeGuard, pushing: list[AxisLoop]) -> bool:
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
