"""The gate between the decoder and every output. It does no I/O, and the time is passed in."""

import math
from collections.abc import Collection, Sequence
from enum import StrEnum
from typing import NamedTuple

from mupilot_edge.base.messages import prefixed
from mupilot_edge.safety.profile import Action, Profile

SETTLE_S = 1.0  # free of faults for this long before arming, which also outlasts any backlog
WISH_S = 0.4  # a wish that is not renewed lapses: two turns of the slowest lidar
DOUBT_S = 5.0  # a wish outlasts a doubtful signal no longer than the longest action could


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
    CHANGED = "changed signal"
    RANGE = "range sensor"
    CLENCH = "jaw clench"
    MOTION = "wrong motion"


class Fault(NamedTuple):
    cause: Cause
    reason: str


class Drive(NamedTuple):
    """Fractions of full power, from -1 to 1. Positive is forward, and to the right."""

    speed: float
    turn: float


STILL = Drive(0.0, 0.0)
# A request to arm waits for these to pass, as they do while a cap settles. Any other ends it.
_WORTH_WAITING_FOR = frozenset(
    (Cause.SIGNAL, Cause.NOT_FINITE, Cause.LOSS, Cause.SILENCE, Cause.CHANGED, Cause.RANGE)
)
FOLLOWING = Action("follow")  # stands for a wish wherever an action is shown


class Limiter:
    """A check that the gate makes before each frame. It does no I/O. Override what you need."""

    def fault(self, now: float) -> Fault | None:
        """A reason to stop, for as long as there is one. It is asked in every state."""
        return None

    def limit(self, now: float, drive: Drive) -> Drive:
        """How much of the drive is safe. The gate never takes more than it offered."""
        return drive


class Gate:
    """`drive` is what the motors should do. It is STILL unless `state` is ARMED.

    `settling` says why the signal cannot be trusted just now, or is None. It delays arming and
    withholds new commands, but does not latch. `limited` is true while a limiter cuts the drive.

    A silence or a stall latches after `patience_s`, which is the profile's `silence_s` unless a
    longer one is given. Then one that outlasts `brake_after_s` still ends the movement.

    `stops` counts the stops, so that a request to arm can say which ones its sender knew of.
    `resumable` is true while every fault since the gate was armed is among `resumable_causes`.
    """

    def __init__(
        self,
        profile: Profile,
        now: float,
        limiters: Sequence[Limiter] = (),
        patience_s: float = 0.0,
        resumable_causes: Collection[Cause] = (),
    ) -> None:
        self.stops = 0
        self.resumable = False
        self._resumable_causes = resumable_causes
        self.brake_after_s = profile.limits.silence_s
        self.patience_s = max(patience_s, self.brake_after_s)
        self._profile, self._limits, self._limiters = profile, profile.drive_limits, tuple(limiters)
        self.state = State.DISARMED
        self.fault: Fault | None = None  # the one that keeps it stopped
        self.settling: str | None = "no samples yet"
        self.arming_until: float | None = None  # while a request to arm waits
        self.doubted_brake: Action | None = None  # the last request, if withheld but obeyed as one
        self._heard_at: float | None = None
        self._ticked_at = self._trusted_at = now
        self._troubled_at, self._trouble = -math.inf, ""
        self.brake()

    def brake(self) -> None:
        """End the movement at once, with no ramp. The gate stays armed."""
        self.limited = False
        self.action: Action | None = None  # the one under way
        self.drive = self._target = STILL
        self._began_at = self._ramps_down_at = self._ends_at = self._opened_at = 0.0
        self._opener = ""  # the command that may be the first of a pair

    def trip(self, now: float, fault: Fault) -> None:
        """Stop at once, and stay stopped. Call it again for as long as the fault lasts."""
        in_use = self.state is State.ARMED or self.resumable
        resumable = in_use and fault.cause in self._resumable_causes
        # Of several faults the first is kept, unless a later one is harder to undo.
        outranks = self.resumable and (not resumable or fault.cause is Cause.CLENCH)
        if self.state is not State.STOPPED or outranks:
            self.state = State.STOPPED
            self.fault = fault
            self.brake()
        self.resumable = resumable
        if fault.cause is not Cause.OPERATOR:
            self._troubled_at, self._trouble = now, fault.reason
        if in_use or fault.cause not in _WORTH_WAITING_FOR:
            self.stops += 1
            self.arming_until = None

    def hear(self, now: float) -> None:
        """Samples have arrived. They cannot hide the silence before them."""
        self._check_time(now)
        self._heard_at = now

    def _check_time(self, now: float) -> None:
        stalled = now - self._ticked_at
        silent = 0.0 if self._heard_at is None else now - self._heard_at
        if 0 <= stalled <= self.brake_after_s and silent <= self.brake_after_s:
            return
        limit = self.patience_s
        if not 0 <= stalled <= limit:
            self.trip(now, Fault(Cause.DEADLINE, f"the computer stalled for over {limit:g} s"))
        elif silent > limit:
            self.trip(now, Fault(Cause.SILENCE, f"no samples from the board for {limit:g} s"))
        else:
            self._interrupt(now)

    def _interrupt(self, now: float) -> None:
        """End a movement that began before the pause. One that the backlog starts may go on."""
        if self._began_at < now:
            self.drive, self.action = STILL, None

    def _check_faults(self, now: float) -> None:
        self._check_time(now)
        self._ask_limiters(now)

    def _ask_limiters(self, now: float) -> None:
        for limiter in self._limiters:
            if (fault := limiter.fault(now)) is not None:
                self.trip(now, fault)

    def refusal(self, now: float) -> str | None:
        """Why arming would be refused now."""
        return self._trouble if now - self._troubled_at < SETTLE_S else self.settling

    def arm(self, now: float, wait_s: float = 0.0) -> None:
        """Ask to be armed, at the first tick within `wait_s` that has no refusal."""
        if self.state is not State.ARMED:
            self.arming_until = now + wait_s

    def resume(self, now: float) -> str | None:
        """Arm again with no attendant, at once or not at all. Gives None, or why not."""
        self._check_faults(now)
        if not self.resumable:
            return "only an attendant can arm it"
        if (reason := self.refusal(now)) is None:
            self._become_armed()
        return reason

    def _become_armed(self) -> None:
        self.state = State.ARMED
        self.fault = None
        self.arming_until = None
        self.resumable = False

    def command(self, now: float, label: str, late: bool = False) -> Action | str:
        """The action that a decoded command starts, or why it is withheld."""
        commands = self._profile.commands
        in_time = now - self._opened_at <= self._limits.pair_s
        paired = commands.get((self._opener, label)) if in_time else None
        action = paired or commands.get((label,))
        if (reason := self._withhold(now, action, late)) is not None:
            return reason
        self._opener, self._opened_at = "" if paired else label, now
        if action is None:
            return f"the profile has no action for {label} alone"
        return self._begin(now, action)

    def start(self, now: float, action: Action, late: bool = False) -> Action | str:
        """Start an action given directly, such as an answer's. Gives it, or why it is withheld."""
        return self._withhold(now, action, late) or self._begin(now, action)

    def follow(self, now: float, wish: Drive) -> str | None:
        """Ramp toward `wish`, within the profile's limits. Gives None, or why it is withheld.

        Unless renewed within WISH_S, the wish ends with no ramp. A doubtful signal withholds a
        new wish, but lets one that is under way be renewed for DOUBT_S.
        """
        self._check_faults(now)
        if self.settling is None:
            self._trusted_at = now
        renewal = self.action is FOLLOWING and now < min(self._ends_at, self._trusted_at + DOUBT_S)
        if not renewal and (reason := self._withhold(now, None, False)) is not None:
            return reason
        speed, turn = self._limits.speed, self._limits.turn
        self._target = Drive(_between(wish.speed, -speed, speed), _between(wish.turn, -turn, turn))
        self.action, self._began_at, self._ends_at = FOLLOWING, now, now + WISH_S
        return None

    def _withhold(self, now: float, action: Action | None, late: bool) -> str | None:
        self._check_faults(now)
        self.doubted_brake = None
        if self.state is not State.ARMED:
            return prefixed("stopped: ", self.fault.reason) if self.fault else "disarmed"
        doubt = "it came too late" if late else self.settling
        if doubt is not None and action is not None and action.speed == action.turn == 0:
            self.brake()  # a brake needs no trust
            self.doubted_brake = action
        return doubt

    def _begin(self, now: float, action: Action) -> Action:
        self._target = Drive(
            _between(action.speed, -1.0, 1.0) * self._limits.speed,
            _between(action.turn, -1.0, 1.0) * self._limits.turn,
        )
        self.action, self._began_at, self._ends_at = action, now, now + action.seconds
        self._ramps_down_at = self._ends_at - max(map(abs, self._target)) / self._limits.ramp
        if self._target == STILL:
            self.drive = STILL
        return action

    def tick(self, now: float) -> None:
        """Bring `state`, `action` and `drive` up to date."""
        self._check_time(now)
        if self._limiters:
            self._ask_limiters(now)
        elapsed, self._ticked_at = now - self._ticked_at, now
        if self.arming_until is not None:
            if self.refusal(now) is None:
                self._become_armed()
            elif now >= self.arming_until:
                self.arming_until = None
        if self.action is None or now >= self._ends_at:
            self.drive, self.action, self.limited = STILL, None, False
        elif self._limiters or now > self._ramps_down_at or self.drive != self._target:
            self._ramp(now, elapsed)

    def _ramp(self, now: float, elapsed: float) -> None:
        ramp, drive, target = self._limits.ramp, self.drive, self._target
        step = ramp * min(elapsed, self._limits.silence_s)
        cap = math.inf if self.action is FOLLOWING else ramp * (self._ends_at - now)
        if not self._limiters:
            self.drive = Drive(
                _approach(drive.speed, target.speed, step, cap),
                _approach(drive.turn, target.turn, step, cap),
            )
            return
        drive = ramped = _along_arc(drive, target, step, cap)
        for limiter in self._limiters:
            drive = Drive(*map(_cut, drive, limiter.limit(now, drive)))
        self.drive, self.limited = drive, drive != ramped


def _between(value: float, low: float, high: float) -> float:
    """Zero for a value that is not a number."""
    return 0.0 if math.isnan(value) else min(max(value, low), high)


def _cut(offered: float, taken: float) -> float:
    """A limiter may neither add power nor reverse it."""
    return _between(taken, min(offered, 0.0), max(offered, 0.0))


def _approach(value: float, target: float, step: float, cap: float) -> float:
    """One step toward the target. The cap brings a movement down to zero as its time runs out."""
    low, high = value - step, value + step
    value = high if target > high else low if target < low else target
    return cap if value > cap else -cap if value < -cap else value


def _along_arc(drive: Drive, target: Drive, step: float, cap: float) -> Drive:
    """The same for speed and turn together, in proportion.

    After a limiter has scaled a drive down, equal steps would make a gentle arc a sharp one.
    """
    speed, turn = target.speed - drive.speed, target.turn - drive.turn
    if (distance := max(abs(speed), abs(turn))) > step:
        target = Drive(drive.speed + speed * step / distance, drive.turn + turn * step / distance)
    if (size := max(abs(target.speed), abs(target.turn))) > cap:
        return Drive(target.speed * cap / size, target.turn * cap / size)
    return target
