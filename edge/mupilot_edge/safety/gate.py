"""The gate between the decoder and every output. It does no I/O, and the time is passed in."""

import math
from collections.abc import Collection, Sequence
from enum import StrEnum
from typing import NamedTuple

from mupilot_edge.base.messages import prefixed
from mupilot_edge.safety.profile import Action, Profile
from mupilot_edge.safety.profile_keys import LONGEST_ACTION_S

SETTLE_S = 1.0  # free of faults for this long before arming, which also outlasts any backlog
SETPOINT_LIFE_S = 0.4  # a setpoint that is not renewed lapses: two turns of the slowest lidar


class State(StrEnum):
    """Whether anything may move."""

    DISARMED = "disarmed"
    ARMED = "armed"
    STOPPED = "stopped"  # by a fault, until the next arming


class Cause(StrEnum):
    """The kind of a fault, for programs."""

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
    """A reason to stop: its kind, and a clause for people that names the fix if there is one."""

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
FOLLOWING = Action("follow")  # stands for a setpoint wherever an action is shown


class Limiter:
    """A check that the gate makes before each frame. It does no I/O. Override what you need."""

    def fault(self, now: float) -> Fault | None:
        """A reason to stop, for as long as there is one. It is asked in every state."""
        return None

    def limit(self, now: float, drive: Drive) -> Drive:
        """How much of the drive is safe. The gate never takes more than it offered."""
        return drive


class Gate:
    """Decides what the motors may do. Every `now` is in seconds, on one clock.

    Args:
        profile: The actions, and the limits on power, ramp and silence.
        now: The time at the start.
        limiters: More checks, asked before each frame.
        patience_s: How long a silence or a stall may last before it latches, if that is longer
            than the profile's `silence_s`.
        resumable_causes: The stops that `resume` may undo.

    Attributes:
        drive: What the motors should do. It is STILL unless `state` is ARMED.
        settling: Why the signal cannot be trusted just now, or None. The caller sets it. It delays
            arming and withholds new commands, but does not latch.
        limited: Whether a limiter is cutting the drive.
        brake_after_s: A silence or a stall that lasts longer ends the movement, even if it does
            not latch.
        stops: A count of the stops, so that a request to arm can say which its sender knew of.
        attended_at: When an attendant last stopped it, even if it was stopped already.
        resumable: Whether every fault since the gate was armed is among `resumable_causes`.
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
        self.attended_at = -math.inf
        self.resumable = False
        self._resumable_causes = resumable_causes
        self.brake_after_s = profile.limits.silence_s
        self.patience_s = max(patience_s, self.brake_after_s)
        self._profile = profile
        self._limits = profile.drive_limits
        self._limiters = tuple(limiters)
        self.state = State.DISARMED
        self.fault: Fault | None = None  # the one that keeps it stopped
        self.settling: str | None = "no samples yet"
        self.arming_until: float | None = None  # while a request to arm waits
        self.withheld_brake: Action | None = None  # the last request, if withheld but obeyed as one
        self._heard_at: float | None = None
        self._ticked_at = self._trusted_at = now
        self._faulted_at = -math.inf
        self._last_reason = ""
        self.brake()

    def brake(self) -> None:
        """End the movement at once, with no ramp. The gate stays armed."""
        self.limited = False
        self.action: Action | None = None  # the one under way
        self.drive = self._target = STILL
        self._began_at = 0.0
        self._ramps_down_at = 0.0
        self._ends_at = 0.0
        self._first_of_pair_at = 0.0
        self._first_of_pair = ""  # the last command, if another may complete it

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
        if fault.cause is Cause.OPERATOR:
            self.attended_at = now
        else:
            self._faulted_at = now
            self._last_reason = fault.reason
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
            self.drive = STILL
            self.action = None

    def _check_faults(self, now: float) -> None:
        self._check_time(now)
        self._ask_limiters(now)

    def _ask_limiters(self, now: float) -> None:
        for limiter in self._limiters:
            if (fault := limiter.fault(now)) is not None:
                self.trip(now, fault)

    def refusal(self, now: float) -> str | None:
        """Why arming would be refused now."""
        return self._last_reason if now - self._faulted_at < SETTLE_S else self.settling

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
        in_time = now - self._first_of_pair_at <= self._limits.pair_s
        paired = commands.get((self._first_of_pair, label)) if in_time else None
        action = paired or commands.get((label,))
        if (reason := self._withhold(now, action, late)) is not None:
            return reason
        self._first_of_pair = "" if paired else label
        self._first_of_pair_at = now
        if action is None:
            return f"the profile has no action for {label} alone"
        return self._begin(now, action)

    def start(self, now: float, action: Action, late: bool = False) -> Action | str:
        """Start an action given directly, such as an answer's. Gives it, or why it is withheld."""
        return self._withhold(now, action, late) or self._begin(now, action)

    def follow(self, now: float, setpoint: Drive) -> str | None:
        """Ramp toward `setpoint`, within the profile's limits. Gives None, or why it is withheld.

        Unless renewed within SETPOINT_LIFE_S, it ends with no ramp. While commands are held, a new
        setpoint is withheld, but one under way may be renewed for as long as an action could last.
        """
        self._check_faults(now)
        if self.settling is None:
            self._trusted_at = now
        renewable_until = min(self._ends_at, self._trusted_at + LONGEST_ACTION_S)
        renewal = self.action is FOLLOWING and now < renewable_until
        if not renewal and (reason := self._withhold(now, None, False)) is not None:
            return reason
        limits = self._limits
        self._target = Drive(
            _clamp(setpoint.speed, -limits.speed, limits.speed),
            _clamp(setpoint.turn, -limits.turn, limits.turn),
        )
        self.action = FOLLOWING
        self._began_at = now
        self._ends_at = now + SETPOINT_LIFE_S
        return None

    def _withhold(self, now: float, action: Action | None, late: bool) -> str | None:
        self._check_faults(now)
        self.withheld_brake = None
        if self.state is not State.ARMED:
            return prefixed("stopped: ", self.fault.reason) if self.fault else "disarmed"
        hold = "it came too late" if late else self.settling
        if hold is not None and action is not None and action.speed == action.turn == 0:
            self.brake()  # braking is safe even if the command was a false one
            self.withheld_brake = action
        return hold

    def _begin(self, now: float, action: Action) -> Action:
        self._target = Drive(
            _clamp(action.speed, -1.0, 1.0) * self._limits.speed,
            _clamp(action.turn, -1.0, 1.0) * self._limits.turn,
        )
        self.action = action
        self._began_at = now
        self._ends_at = now + action.seconds
        self._ramps_down_at = self._ends_at - max(map(abs, self._target)) / self._limits.ramp
        if self._target == STILL:
            self.drive = STILL
        return action

    def tick(self, now: float) -> None:
        """Bring `state`, `action` and `drive` up to date."""
        self._check_time(now)
        if self._limiters:
            self._ask_limiters(now)
        elapsed = now - self._ticked_at
        self._ticked_at = now
        if self.arming_until is not None:
            if self.refusal(now) is None:
                self._become_armed()
            elif now >= self.arming_until:
                self.arming_until = None
        if self.action is None or now >= self._ends_at:
            self.drive = STILL
            self.action = None
            self.limited = False
        elif self._limiters or now > self._ramps_down_at or self.drive != self._target:
            self._ramp(now, elapsed)

    def _ramp(self, now: float, elapsed: float) -> None:
        ramp = self._limits.ramp
        drive = self.drive
        target = self._target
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
            drive = Drive(*map(part_of, drive, limiter.limit(now, drive)))
        self.drive = drive
        self.limited = drive != ramped


def _clamp(value: float, low: float, high: float) -> float:
    """Zero for a value that is not a number."""
    return 0.0 if math.isnan(value) else min(max(value, low), high)


def part_of(offered: float, taken: float) -> float:
    """`taken`, brought to between 0 and `offered`. So a limiter cannot add power or reverse it."""
    return _clamp(taken, min(offered, 0.0), max(offered, 0.0))


def _approach(value: float, target: float, step: float, cap: float) -> float:
    """One step toward the target. The cap brings a movement down to zero as its time runs out."""
    # Comparisons, since calls of min and max would show in the latency.
    if target > value + step:
        value += step
    elif target < value - step:
        value -= step
    else:
        value = target
    if value > cap:
        return cap
    if value < -cap:
        return -cap
    return value


def _along_arc(drive: Drive, target: Drive, step: float, cap: float) -> Drive:
    """`_approach` for speed and turn together, in proportion.

    After a limiter has scaled a drive down, equal steps would make a gentle arc a sharp one.
    """
    speed = target.speed - drive.speed
    turn = target.turn - drive.turn
    if (distance := max(abs(speed), abs(turn))) > step:
        target = Drive(drive.speed + speed * step / distance, drive.turn + turn * step / distance)
    if (size := max(abs(target.speed), abs(target.turn))) > cap:
        return Drive(target.speed * cap / size, target.turn * cap / size)
    return target
