"""A chair's first moves, which are slow and plain so that a wrong wiring shows early.

Swapped motors do not show on a straight line. So the first one has a weave: the chair turns a few
degrees toward a side with room, and then back by as much. It does no I/O.
"""

import math

from mupilot_edge.chair.motion_watch import CLEAR_CUT, MotionWatch
from mupilot_edge.safety.range_guard import RangeGuard

_TRIAL_SPEED = 0.15  # m/s
_WEAVE_SPIN = 0.2  # rad/s
_TRIAL_SPIN = 0.25  # rad/s. With a motor reversed, a faster turn would be a leap forward
_WIDEST_WEAVE = 0.3  # radians


class WiringTrial:
    """Changes the ordered velocity until `watch` has seen the chair obey, within `guard`'s room."""

    def __init__(self, guard: RangeGuard, watch: MotionWatch) -> None:
        self._guard = guard
        self._watch = watch
        self._half_track = guard.chair.top_speed / guard.chair.top_turn
        self._turned = 0.0  # radians beyond what was ordered

    def velocity(
        self, now: float, speed: float, spin: float, seconds: float
    ) -> tuple[float, float]:
        """The velocity to hold for a frame of `seconds` in place of this one, in m/s and rad/s."""
        tried = self._tried(speed, spin, seconds)
        if tried != (speed, spin):
            self._guard.amend(now, *tried)  # or it would take the weave for a veer
        return tried

    def _tried(self, speed: float, spin: float, seconds: float) -> tuple[float, float]:
        if not (self._watch.turn_proven or self._watch.roll_proven):
            speed, spin = self._clear_cut(speed, spin)
        if abs(spin) > _TRIAL_SPIN and self._guard.motion.sees_turn and not self._watch.turn_proven:
            speed *= _TRIAL_SPIN / abs(spin)
            spin = math.copysign(_TRIAL_SPIN, spin)
        if abs(speed) > _TRIAL_SPEED and self._is_on_trial():
            spin *= _TRIAL_SPEED / abs(speed)
            speed = math.copysign(_TRIAL_SPEED, speed)
        if self._watch.turn_proven and not self._turned:
            return speed, spin
        if not speed or not self._guard.motion.sees_turn:
            self._turned = 0.0
            return speed, spin
        if self._watch.turn_proven:
            added = -math.copysign(_WEAVE_SPIN, self._turned)
            if abs(self._turned) <= _WEAVE_SPIN * seconds or not self._guard.allows(
                speed, spin + added
            ):
                self._turned = 0.0
                return speed, spin
            self._turned += added * seconds
            return speed, spin + added
        # The weave stays well within a clear-cut roll, and never replaces a sharper turn.
        gentle = min(_WEAVE_SPIN, 0.8 * CLEAR_CUT * abs(speed) / self._half_track)
        goes_on = abs(self._turned) < _WIDEST_WEAVE or self._watch.suspicious
        if abs(spin) < gentle and goes_on:
            side = math.copysign(gentle, self._turned or spin)
            for weave in (side,) if self._turned else (side, -side):
                if self._guard.allows(speed, weave):
                    self._turned += (weave - spin) * seconds
                    return speed, weave
        return speed, spin

    def _clear_cut(self, speed: float, spin: float) -> tuple[float, float]:
        """Only the turn or only the roll of a motion that would hide a reversed motor."""
        lesser, greater = sorted((abs(speed), abs(spin) * self._half_track))
        if lesser > CLEAR_CUT * greater and self._guard.motion.sees_turn:
            for velocity in ((0.0, spin), (speed, 0.0)):
                if share := self._guard.share_of(*velocity):
                    return velocity[0] * share, velocity[1] * share
        return speed, spin

    def _is_on_trial(self) -> bool:
        """Whether the lidar shows an axis on which the chair has yet to obey."""
        motion = self._guard.motion
        if motion.sees_turn and not self._watch.turn_proven:
            return True
        return motion.sees_roll and not self._watch.roll_proven
