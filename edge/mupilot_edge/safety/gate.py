"""The gate between the decoder and every output. It does no I/O, and the time is passed in."""

import math
from enum import StrEnum
from typing import NamedTuple

from mupilot_edge.safety.profile import Action, Profile

SETTLE_S = 1.0  # free of faults for this long before arming, which also outlasts any backlog


class State(StrEnum):
    DISARMED = "disarmed"
    ARMED = "armed"
    STOPPED = "stopped"  # by a fault, until the next arming


class Cause(StrEnum):
    SILENCE = "silence"
    LINK = "link"
    LOSS = "packet loss"
    SIGNAL = "signal"
    NOT_FINITE = "not finite"
    DEADLINE = "deadline"
    OUTPUT = "output"
    STOP_SWITCH = "stop switch"
    OPERATOR = "operator"
    CRASH = "crash"


class Fault(NamedTuple):
    cause: Cause
    reason: str


class Drive(NamedTuple):
    """Fractions of full power, from -1 to 1. Positive is forward, and to the right."""

    speed: float
    turn: float


STILL = Drive(0.0, 0.0)
# A request to arm waits for these to pass, as they do while a cap settles. Any other ends it.
_WORTH_WAITING_FOR = (Cause.SIGNAL, Cause.NOT_FINITE, Cause.LOSS, Cause.SILENCE)


class Gate:
    """`drive` is what the motors should do. It is STILL unless `state` is ARMED.

    `settling` says why the signal cannot be trusted just now, or is None. It delays arming and
    withholds new commands, but does not latch.
    """

    def __init__(self, profile: Profile, now: float) -> None:
        self._profile, self._limits = profile, profile.limits
        self.state = State.DISARMED
        self.fault: Fault | None = None  # the first since the last arming
        self.settling: str | None = "no samples yet"
        self.arming_until: float | None = None  # while a request to arm waits
        self._heard_at: float | None = None
        self._ticked_at = now
        self._troubled_at, self._trouble = -math.inf, ""
        self._halt()

    def _halt(self) -> None:
        self.action: Action | None = None  # the one under way
        self.drive = self._target = STILL
        self._ends_at = self._opened_at = 0.0
        self._opener = ""  # the command that may be the first of a pair

    def trip(self, now: float, fault: Fault) -> None:
        """Stop at once, and stay stopped. Call it again for as long as the fault lasts."""
        if self.state is not State.STOPPED:
            self.state, self.fault = State.STOPPED, fault
            self._halt()
        if fault.cause is not Cause.OPERATOR:
            self._troubled_at, self._trouble = now, fault.reason
        if fault.cause not in _WORTH_WAITING_FOR:
            self.arming_until = None

    def hear(self, now: float) -> None:
        """Samples have arrived. They cannot hide the silence before them."""
        self._check_time(now)
        self._heard_at = now

    def _check_time(self, now: float) -> None:
        limit = self._limits.silence_s
        if not 0 <= now - self._ticked_at <= limit:
            self.trip(now, Fault(Cause.DEADLINE, f"the computer stalled for over {limit:g} s"))
        elif self._heard_at is not None and now - self._heard_at > limit:
            self.trip(now, Fault(Cause.SILENCE, f"no samples from the board for {limit:g} s"))

    def refusal(self, now: float) -> str | None:
        """Why arming would be refused now."""
        return self._trouble if now - self._troubled_at < SETTLE_S else self.settling

    def arm(self, now: float, wait_s: float = 0.0) -> None:
        """Ask to be armed, at the first tick within `wait_s` that has no refusal."""
        if self.state is not State.ARMED:
            self.arming_until = now + wait_s

    def command(self, now: float, label: str, late: bool = False) -> Action | str:
        """The action that a decoded command starts, or why it is withheld."""
        self._check_time(now)
        if self.state is not State.ARMED:
            return f"stopped: {self.fault.reason}" if self.fault else "disarmed"
        commands, limits = self._profile.commands, self._limits
        paired = now - self._opened_at <= limits.pair_s and commands.get((self._opener, label))
        action = paired or commands.get((label,))
        if (doubt := "it came too late" if late else self.settling) is not None:
            if action is not None and action.speed == action.turn == 0:
                self._halt()  # a brake needs no trust
            return doubt
        self._opener, self._opened_at = "" if paired else label, now
        if action is None:
            return f"the profile has no action for {label} alone"
        self._target = Drive(action.speed * limits.speed, action.turn * limits.turn)
        self.action, self._ends_at = action, now + action.seconds
        if self._target == STILL:
            self.drive = STILL
        return action

    def tick(self, now: float) -> None:
        """Bring `state`, `action` and `drive` up to date."""
        self._check_time(now)
        elapsed, self._ticked_at = now - self._ticked_at, now
        if self.arming_until is not None:
            if self.refusal(now) is None:
                self.state, self.fault, self.arming_until = State.ARMED, None, None
            elif now >= self.arming_until:
                self.arming_until = None
        if self.state is not State.ARMED or now >= self._ends_at:
            self.drive, self.action = STILL, None
        else:
            ramp = self._limits.ramp
            step, cap = ramp * elapsed, ramp * (self._ends_at - now)
            self.drive = Drive(
                _approach(self.drive.speed, self._target.speed, step, cap),
                _approach(self.drive.turn, self._target.turn, step, cap),
            )


def _approach(value: float, target: float, step: float, cap: float) -> float:
    """One step toward the target. The cap brings a movement down to zero as its time runs out."""
    low, high = value - step, value + step
    value = high if target > high else low if target < low else target
    return cap if value > cap else -cap if value < -cap else value
