"""Whether the chair does as it was told, judged by the lidar alone. It does no I/O.

Each axis has a band of velocities that the recent orders explain. Travel outside the band is
summed as in a CUSUM test, so that noise cancels and a lasting error does not. An axis
that the walls do not show is not judged.
"""

import math
from collections import deque

from mupilot_edge.chair.drivetrain import clip
from mupilot_edge.safety.gate import Cause, Fault, part_of
from mupilot_edge.safety.geometry.shape import Chair
from mupilot_edge.safety.range_guard.odometry import Motion

STUCK_S = 3.0  # of orders with no motion. A sill or a carpet yields in half that
# Travel that no order explains. Until an axis has been seen to go the right way, little is borne.
# After that, a sill or a caster that throws the chair aside is the likelier cause.
STRAY_M, FIRST_STRAY_M = 0.12, 0.035
STRAY_RADIANS, FIRST_STRAY_RADIANS = 0.3, 0.12
SLIDE_M, FIRST_SLIDE_M = 0.1, 0.035  # sideways, which means that the lidar has been turned

_TOO_FAST = 1.6  # times the order
_SLACK_M_S = 0.04  # always borne: a profile's errors, and the odometry's drift
_FIRST_SLACK_M_S = 0.015
_SLACK_RADIANS_S = 0.08
_FIRST_SLACK_RADIANS_S = 0.04
_PIVOT_M = 0.1  # a chair told to turn on the spot may pivot this far from its axle's middle
_SLIDE_SLACK_M_S = 0.02
_SLIDE_SHARE = 0.15  # of the roll, which bears a lidar that faces about 10 degrees off
_SLIDE_PIVOT_M = 0.2  # and in a curve, one that is this far from its described place
_FASTEST_SLIDE_M_S = 0.14  # no step counts for more, so one bad match cannot stop the chair
_FIRST_ROLL_M = 0.5  # over which the slide is summed whole, so that a weave's turns cancel
_MOST_PER_SCAN = 0.4  # of a limit, so that one bad match cannot stop the chair
_NOISES_IN_LIMIT = 10.0  # standard deviations of a step
_SUSPICIOUS = 0.45  # of a limit
# A reversed motor exchanges rolling and turning, which does not show in a motion that is as much
# the one as the other. A motion is clear-cut if its lesser part is under this share of the greater.
CLEAR_CUT = 0.5
_PROOF_M, _PROOF_RADIANS = 0.05, 0.04  # of travel the way that was ordered
_BACKWARD_M = 0.05  # of travel the opposite way, before that
_TELLING_M_S = 0.075  # a slower roll does not show that both motors turn the right way
_STUCK_SHARE = 0.3  # of the expected pace
_SLOWEST_JUDGED = 0.03  # m/s at a corner. A slower order is lost in the lidar's noise
_HEADWAY_M = 0.05  # a chair whose corner has gone this far is not stuck
_LONGEST_GAP_S = 0.5

_WIRING = "check the motors' leads, and run the set-up again"
WRONG_WAY = (
    "the chair rolled the wrong way, as on a slope, or as if both motors were reversed or the "
    f"lidar faced the wrong way: {_WIRING}"
)
WRONG_TURN = (
    "the chair turned the wrong way, as if the motors were swapped or reversed, or the lidar "
    f"mirrored: {_WIRING}"
)
UNTOLD_TURN = (
    f"the chair turned when it was told to roll, as if one motor were reversed or dead: {_WIRING}"
)
UNTOLD_ROLL = (
    "the chair rolled when it was told to turn, as if one motor were reversed or dead, or the "
    f"lidar faced the wrong way: {_WIRING}"
)
SIDEWAYS = (
    "the chair seemed to slide sideways, as if the lidar had been turned on its mount: fasten it, "
    "and run the set-up again"
)
TOO_FAST = (
    "the chair moved far faster than it was told to, as on a slope or with a wrong profile: "
    "move it to level floor, and run the set-up again"
)
NO_MOTION = (
    "the chair does not move: look for glass or something low in its way, check its brakes, "
    "battery and motor leads, and on a heavy floor run the set-up again"
)


class _AxisWatch:
    """The unexplained travel on one axis, in metres or radians."""

    def __init__(self, first_limit: float, limit: float, proof: float) -> None:
        self._first_limit = first_limit
        self._proven_limit = limit
        self._proof = proof
        self._obeyed = 0.0  # travel the way that was ordered, less travel against it
        self.proven = False
        self.noise = 0.0  # of a step. A far wall alone shows a roll only to a centimetre or two
        self.clear()

    @property
    def suspicious(self) -> bool:
        return not self.proven and max(self._above, self._below) > _SUSPICIOUS * self._limit

    @property
    def _limit(self) -> float:
        limit = self._proven_limit if self.proven else self._first_limit
        return max(limit, _NOISES_IN_LIMIT * self.noise)

    def clear(self) -> None:
        """Drop the unexplained travel."""
        self._above = self._below = 0.0

    def forget(self) -> None:
        """Drop the proof too."""
        self.clear()
        self._obeyed = 0.0
        self.proven = False

    def judge(self, step: float, seconds: float, orders: list[float], slack: float) -> int:
        """1 or -1 once the chair has strayed too far in that direction, and otherwise 0."""
        limit = self._limit
        highest = (_TOO_FAST * max(*orders, 0.0) + slack) * seconds
        lowest = (_TOO_FAST * min(*orders, 0.0) - slack) * seconds
        self._above = max(self._above + min(step - highest, _MOST_PER_SCAN * limit), 0.0)
        self._below = max(self._below + min(lowest - step, _MOST_PER_SCAN * limit), 0.0)
        if self._above > limit:
            return 1
        return -1 if self._below > limit else 0

    def credit(self, step: float, expected: float) -> None:
        """Count a step toward the proof, as far as it was expected."""
        along = step * math.copysign(1.0, expected)
        if expected:
            self._obeyed = max(self._obeyed + min(along, abs(expected) + 2 * self.noise), 0.0)
        self.proven = self.proven or self._obeyed >= self._proof


class _Slide:
    """Sideways travel, which no chair makes, and a lidar that faces the wrong way reports."""

    def __init__(self) -> None:
        self._later = _AxisWatch(SLIDE_M, SLIDE_M, math.inf)
        self.forget()

    def interrupt(self) -> None:
        """A step is left out. Noise cancels only over steps that adjoin, so the sums begin anew."""
        self._ahead = self._aside = self._turned = 0.0

    def clear(self) -> None:
        """Drop all the slide so far."""
        self.interrupt()
        self._later.clear()

    def forget(self) -> None:
        """Judge the next roll as a first one, too."""
        self.clear()
        self._travel = 0.0

    def is_too_far(self, motion: Motion) -> bool:
        """Take one more step of a roll into account."""
        step, seconds = motion.step, motion.seconds
        if self._travel < _FIRST_ROLL_M:
            self._travel += abs(step.x)
            self._ahead += step.x
            self._aside += clip(step.y, _FASTEST_SLIDE_M_S * seconds)
            self._turned += step.heading
            limit = max(FIRST_SLIDE_M, _NOISES_IN_LIMIT * motion.side_noise)
            if abs(self._aside) > limit + _borne_slide(self._ahead, self._turned):
                return True
        slack = _SLIDE_SLACK_M_S + _borne_slide(step.x, step.heading) / seconds
        self._later.noise = motion.side_noise
        return bool(self._later.judge(step.y, seconds, [0.0], slack))


def _borne_slide(ahead: float, turned: float) -> float:
    return _SLIDE_SHARE * abs(ahead) + _SLIDE_PIVOT_M * abs(turned)


class MotionWatch:
    """Give it each frame's velocity through `order`, and each scan's motion through `see`.

    `lag_s` is how late the lidar shows a change of power. `stuck` is true while the chair should
    be moving and is not.
    """

    def __init__(self, chair: Chair, lag_s: float) -> None:
        self._radius = chair.radius
        self._half_track = chair.top_speed / chair.top_turn
        self._braking = chair.braking
        self._lag_s = lag_s
        self._roll = _AxisWatch(FIRST_STRAY_M, STRAY_M, _PROOF_M)
        self._turn = _AxisWatch(FIRST_STRAY_RADIANS, STRAY_RADIANS, _PROOF_RADIANS)
        self._slide = _Slide()
        self._orders: deque[tuple[float, float, float]] = deque()  # until when, speed and spin
        self._fault: Fault | None = None
        self.stuck = False
        self._pace = 0.0  # of a corner along the ordered motion, smoothed over a few scans
        self._stuck_s = 0.0
        self._seen_speed = self._seen_spin = 0.0  # smoothed likewise
        self._wayward = False  # it has yet to obey, and moves, though not as it was told
        self._unproven_roll = 0.0  # metres, before the chair was seen to roll as told
        self._backward = 0.0  # those of them that went against the orders
        self._was_cut = False  # whether a frame since the last scan had no power
        self._rolled = self._turned = 0.0  # since the chair last made headway

    @property
    def turn_proven(self) -> bool:
        """Whether the chair has been seen to turn the way that it was told."""
        return self._turn.proven

    @property
    def roll_proven(self) -> bool:
        """Whether it has been seen to roll the way that it was told."""
        return self._roll.proven

    @property
    def suspicious(self) -> bool:
        """Whether it has begun to stray on an axis on which it has yet to obey."""
        return self._roll.suspicious or self._turn.suspicious or self._wayward

    def take_fault(self) -> Fault | None:
        """A fault is given once. The gate latches it, and the next arming is judged afresh."""
        fault, self._fault = self._fault, None
        return fault

    def order(self, now: float, speed: float, spin: float) -> None:
        """The velocity that the chair is told to hold from `now` on, in m/s and rad/s."""
        orders = self._orders
        if speed or spin:
            braking_s = (abs(speed) + abs(spin) * self._half_track) / self._braking
            orders.append((now + 2 * self._lag_s + braking_s, speed, spin))
        else:
            self._was_cut = True
        while orders and orders[0][0] < now:
            orders.popleft()

    def see(self, now: float, motion: Motion, speed: float, spin: float) -> None:
        """`speed` and `spin` are what the scan should show, allowing for the chair's lag."""
        if not self._orders or motion.seconds > _LONGEST_GAP_S:
            # With no power on, a chair may be pushed by hand.
            for axis in (self._roll, self._turn):
                if axis.proven:  # until then, short moves must add up
                    axis.clear()
            self._slide.clear()
            self.stuck = self._wayward = False
            self._note_headway(motion)
            return
        reason = self._sliding(motion, speed) or self._straying(motion, speed, spin)
        if reason := reason or self._stall(motion, speed, spin):
            self._fault = Fault(Cause.MOTION, reason)
            self._roll.forget()
            self._turn.forget()
            self._slide.forget()
            self._unproven_roll = self._backward = 0.0
            self._orders.clear()
            self._stuck_s = 0.0

    def _sliding(self, motion: Motion, speed: float) -> str | None:
        # A lidar that is only off its described place seems to slide in a turn on the spot.
        if not motion.sees_all or abs(speed) < _SLOWEST_JUDGED:
            self._slide.interrupt()
            return None
        return SIDEWAYS if self._slide.is_too_far(motion) else None

    def _straying(self, motion: Motion, speed: float, spin: float) -> str | None:
        step, seconds = motion.step, motion.seconds
        speeds = [order[1] for order in self._orders]
        spins = [order[2] for order in self._orders]
        rolling = max(map(abs, speeds))
        turning = max(map(abs, spins)) * self._half_track
        is_roll = abs(spin) * self._half_track < CLEAR_CUT * abs(speed)
        is_spin = abs(speed) < CLEAR_CUT * abs(spin) * self._half_track
        # In so tight a curve, a lidar that is a little off its place shows a roll of its own.
        is_pivot = abs(speed) < 2 * _PIVOT_M * abs(spin)
        # With one motor reversed or dead, the chair would hardly roll.
        doubt = 2 * motion.roll_noise
        rolls = step.x * math.copysign(1.0, speed) + doubt > 0.6 * abs(speed) * seconds
        shows_both_motors = is_roll and rolls and abs(speed) > _TELLING_M_S
        if motion.sees_roll:
            self._roll.noise = motion.roll_noise
            if not self._roll.proven:
                self._unproven_roll += step.x
                if not is_pivot and self._has_gone_backward(motion, speeds):
                    return WRONG_WAY
            slack = self._roll_slack(
                0.0 if is_pivot else speed, min(abs(step.heading) / seconds, max(map(abs, spins)))
            )
            if way := self._roll.judge(step.x, seconds, speeds, slack):
                if rolling < turning:
                    return UNTOLD_ROLL
                if abs(step.heading) * self._half_track > abs(step.x):
                    return UNTOLD_TURN
                return TOO_FAST if way * sum(speeds) > 0 else WRONG_WAY
            if not self.suspicious and (is_roll or (self._turn.proven and not is_spin)):
                self._roll.credit(step.x, speed * seconds)
        if motion.sees_turn:
            slack = _SLACK_RADIANS_S if self._turn.proven else _FIRST_SLACK_RADIANS_S
            if way := self._turn.judge(step.heading, seconds, spins, slack):
                if turning >= rolling:
                    return TOO_FAST if way * sum(spins) > 0 else WRONG_TURN
                return WRONG_TURN if rolls and way * sum(spins) < 0 else UNTOLD_TURN
            on_the_spot = abs(step.x) < doubt + _PIVOT_M * abs(step.heading)
            telling = self._roll.proven or (is_spin and on_the_spot) or shows_both_motors
            if telling and abs(spin) > _SLACK_RADIANS_S and not self.suspicious:
                self._turn.credit(step.heading, spin * seconds)
        return None

    def _has_gone_backward(self, motion: Motion, speeds: list[float]) -> bool:
        """Sum travel against the orders with no slack, since the guard cuts each try short."""
        told = max(speeds, key=abs)
        if abs(told) >= _SLOWEST_JUDGED and min(speeds) * max(speeds) >= 0:
            self._backward = max(self._backward - motion.step.x * math.copysign(1.0, told), 0.0)
        return self._backward > _BACKWARD_M + 2 * motion.roll_noise

    def _roll_slack(self, speed: float, spin: float) -> float:
        """The m/s that are borne besides the order, while the chair turns at `spin` as told."""
        if self._roll.proven:
            return _SLACK_M_S + _PIVOT_M * spin
        if abs(speed) >= _SLOWEST_JUDGED:
            return _FIRST_SLACK_M_S
        # On a carpet one wheel may stand until the casters have swung. A dead motor's stands on.
        if self._turn.proven and abs(self._unproven_roll) < STRAY_M:
            return _SLACK_M_S + self._half_track * spin
        return _FIRST_SLACK_M_S + _PIVOT_M * spin

    def _stall(self, motion: Motion, speed: float, spin: float) -> str | None:
        step, seconds = motion.step, motion.seconds
        expected = measured = 0.0
        if motion.sees_roll:
            expected += abs(speed)
            measured += step.x * math.copysign(1.0, speed) * _weight(speed, spin * self._radius)
        if motion.sees_turn:
            expected += abs(spin) * self._radius
            turned = step.heading * math.copysign(self._radius, spin)
            measured += turned * _weight(spin * self._radius, speed)
        self._pace += (measured / seconds - self._pace) / 2
        judged = expected > max(_SLOWEST_JUDGED, (abs(speed) + abs(spin) * self._radius) / 2)
        self.stuck = judged and self._pace < _STUCK_SHARE * expected
        self._seen_speed += (step.x / seconds * motion.sees_roll - self._seen_speed) / 2
        self._seen_spin += (step.heading / seconds * motion.sees_turn - self._seen_spin) / 2
        untold = abs(self._seen_speed - part_of(speed, self._seen_speed))
        untold += abs(self._seen_spin - part_of(spin, self._seen_spin)) * self._radius
        noise = _SLOWEST_JUDGED + motion.roll_noise / seconds / 2
        self._wayward = self.stuck and untold > noise and not self._roll.proven
        if not self.stuck:
            self._note_headway(motion)
        elif not self._was_cut:  # pulses of one frame, which the guard may leave, move no chair
            self._stuck_s += seconds
        self._was_cut = False
        return NO_MOTION if self._stuck_s >= STUCK_S else None

    def _note_headway(self, motion: Motion) -> None:
        """The time spent stuck adds up over many tries, until the chair gets somewhere."""
        self._rolled += motion.step.x
        self._turned += motion.step.heading
        if abs(self._rolled) + abs(self._turned) * self._radius > _HEADWAY_M:
            self._rolled = self._turned = self._stuck_s = 0.0


def _weight(part: float, other: float) -> float:
    """An axis that is hardly asked to move says nothing of whether the chair is stuck."""
    return min(4 * abs(part) / (abs(part) + abs(other)), 1.0) if part else 0.0
