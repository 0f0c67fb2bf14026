"""The set-up behind its own gate, as every front end and `drive_trips` run it. It does no I/O."""

from mupilot_edge.base.errors import MupilotError
from mupilot_edge.chair.setup.procedure import MOST_POWER, Procedure, SetupError, SetupQuestion
from mupilot_edge.chair.setup.tracker import Tracker
from mupilot_edge.safety.gate import STILL, Cause, Drive, Fault, Gate, State
from mupilot_edge.safety.geometry.scan import Scan
from mupilot_edge.safety.geometry.shape import Chair
from mupilot_edge.safety.last_check import check_order
from mupilot_edge.safety.profile import Limits, Profile
from mupilot_edge.safety.range_guard import STALE_S

# The ramp is steep, so that a change of power is a step whose answer can be timed.
_LIMITS = Limits(speed=MOST_POWER, turn=MOST_POWER, ramp=4.0)
_CEILING = Drive(MOST_POWER, MOST_POWER)


class ChairSetup:
    """Measures the chair that `profile` outlines. Times are in seconds.

    Give it each scan through `see`, and send the driver what `frame` returns, at least ten times a
    second. It is `over` once it has `measured` or `failure`. Any stop ends it for good.
    """

    def __init__(self, profile: Profile) -> None:
        self._tracker = Tracker(profile.chair)
        self._procedure = Procedure(profile, self._tracker)
        self._gate: Gate | None = None  # made at the first frame, which starts its clock
        self.failure: str | None = None

    @property
    def doing(self) -> str:
        """A few words for the attendant."""
        return self._procedure.doing

    @property
    def question(self) -> SetupQuestion | None:
        """What the chair stands and waits to be told, through `answer`."""
        waiting = self._procedure.answer is None and not self.over
        return self._procedure.question if waiting else None

    @property
    def measured(self) -> Chair | None:
        """The chair, once all is known."""
        return self._procedure.measured

    @property
    def notes(self) -> list[str]:
        """Sentences of advice, to show at the end."""
        return self._procedure.notes

    @property
    def parked(self) -> bool:
        """Whether the chair has made its last move."""
        return self._procedure.parked

    @property
    def over(self) -> bool:
        """Whether it has measured the chair, or failed."""
        return self.measured is not None or self.failure is not None

    def answer(self, option: str) -> None:
        """Answer `question` with one of its options."""
        if (question := self.question) is None:
            raise MupilotError("the set-up has asked nothing: wait for its question")
        if option not in question.options:
            raise MupilotError(f"{option!r} is no answer: give {' or '.join(question.options)}")
        self._procedure.answer = option

    def stop(self, now: float, reason: str) -> None:
        """The attendant's stop."""
        self._trip(now, Fault(Cause.OPERATOR, reason))

    def see(self, scan: Scan) -> None:
        """Take a scan, and decide what to do until the next."""
        if self.over or not self._tracker.see(scan):
            return
        try:
            self._procedure.advance()
        except SetupError as error:
            self._trip(scan.time, Fault(Cause.MOTION, str(error)))

    def frame(self, now: float) -> Drive:
        """The power to send the driver now, as fractions of full power."""
        if self.over or self.parked:
            return STILL
        gate = self._gate or self._start_gate(now)
        wanted = self._procedure.power
        gate.hear(now)
        if wanted == STILL:
            gate.brake()
        else:
            gate.follow(now, wanted)
        gate.tick(now)
        fault = gate.fault
        if fault is None and gate.drive != STILL:
            age_s = max(now - self._tracker.scans[-1].time, 0.0)
            fault = check_order(gate.drive, _CEILING, gate.state is State.ARMED, age_s, STALE_S)
        if fault is not None:
            self._trip(now, fault)
        return gate.drive

    def _start_gate(self, now: float) -> Gate:
        gate = self._gate = Gate(Profile("set-up", _LIMITS, {}), now, [self._tracker])
        gate.settling = None  # there is no EEG to wait for
        gate.arm(now)
        return gate

    def _trip(self, now: float, fault: Fault) -> None:
        if self._gate is not None:
            self._gate.trip(now, fault)
        if not self.over:
            self.failure = fault.reason
