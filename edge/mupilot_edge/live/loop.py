"""The one live loop. It runs on one thread from the board's bytes to the motors' bytes."""

import time
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from math import isfinite

from mupilot_edge.base.arrays import Samples
from mupilot_edge.boards import Board, check_fit
from mupilot_edge.decoding.accumulator import Accumulator, Command
from mupilot_edge.decoding.decoder import Decoder
from mupilot_edge.host.realtime import ServiceNotifier
from mupilot_edge.live.recovery import Devices
from mupilot_edge.live.status import Event, EventKind, Status, Timing
from mupilot_edge.model import Model
from mupilot_edge.outputs.base import Output
from mupilot_edge.outputs.choosing import check_outputs
from mupilot_edge.recorder import Recorder
from mupilot_edge.safety.gate import Cause, Fault, Gate, State
from mupilot_edge.safety.monitor import DeadlineMonitor, SignalMonitor
from mupilot_edge.safety.profile import Action, Profile

WAKE_S = 0.02  # with no samples, how soon the loop notices silence or a request
REFRESH_S = 0.06  # with no hop, how often the outputs hear from it
ENDED = Fault(Cause.OPERATOR, "the run ended")
_NOT_FINITE = Fault(Cause.NOT_FINITE, "the decoder's output is not finite: train the model again")

# A clock that runs on while a laptop sleeps, so that waking up counts as a stall.
_CLOCK_ID = getattr(time, "CLOCK_BOOTTIME", getattr(time, "CLOCK_MONOTONIC", None))
_CLOCK = time.perf_counter if _CLOCK_ID is None else partial(time.clock_gettime, _CLOCK_ID)


class LiveLoop:
    """The caller opens and closes the board, the outputs and the recorder.

    `arm`, `stop`, `finish` and `status` are safe from any thread and from signal handlers.
    `on_event`, `on_hop` and `interlock` run on the loop's thread, after the outputs, and must not
    wait. `interlock` gives a reason to stop for as long as there is one, like a pressed switch.
    """

    def __init__(
        self,
        model: Model,
        board: Board,
        profile: Profile,
        outputs: Sequence[Output] = (),
        *,
        allow_unfit: bool = False,
        recorder: Recorder | None = None,
        on_event: Callable[[Event], None] | None = None,
        on_hop: Callable[[Timing], None] | None = None,
        clock: Callable[[], float] = _CLOCK,
    ) -> None:
        check_outputs(model, profile, outputs, allow_unfit)
        columns = check_fit(model, board)
        self.model, self.profile, self._board, self._clock = model, profile, board, clock
        self._columns = None if columns == list(range(board.channel_count)) else columns
        self.recorder, self._on_event, self._on_hop = recorder, on_event, on_hop
        self.interlock: Callable[[], str | None] | None = None
        self._notifier = ServiceNotifier()
        self._devices = Devices(board, outputs, clock)
        self._decoder, self._accumulator = Decoder(model), Accumulator(model)
        self._monitor = SignalMonitor(model, board.rail_uv, profile.limits.silence_s)
        self._deadlines = DeadlineMonitor(model.hop / model.rate)
        self._requests: deque[Fault | float] = deque()  # a stop, or how long an arming may wait
        self._events: list[Event] = []
        self.running = self._finishing = self._warm = self._asked = False
        self._probabilities: list[float] = model.idle_probabilities.tolist()
        self._latency = 0.0
        self.status = Status(0.0, self._probabilities, [0.0] * len(model.classes))

    def arm(self, wait_s: float = 0.0) -> None:
        """Unless armed, an "armed" or "refused" event follows, after waiting up to `wait_s`."""
        if self.status.state is not State.ARMED:  # or it could undo a fault that comes first
            self._requests.append(wait_s)

    def stop(self, reason: str = "the emergency stop") -> None:
        """Stop all motion until the next arming. Decoding goes on."""
        self._requests.append(Fault(Cause.OPERATOR, reason))

    def finish(self) -> None:
        """Stop all motion, and make `run` return."""
        self._finishing = True

    def run(self) -> None:
        """Decode until `finish` or the end of a recording. However it ends, the outputs stop."""
        self._gate = Gate(self.profile, self._clock())
        self._told, self._refresh_at = State.DISARMED, 0.0
        self._lost = self._lost_at_start = self._board.lost_packets
        fault = ENDED
        try:
            self.running = True
            self._notifier.ready()
            while not (self._finishing or self._devices.gone):
                self._turn()
        except Exception as error:
            fault = Fault(Cause.CRASH, f"an error in mupilot ({error!r})")
            raise
        finally:
            self._shut_down(fault)

    def _turn(self) -> None:
        """Everything before `_send` adds to the latency; the bookkeeping comes after it."""
        clock, gate = self._clock, self._gate
        samples = self._devices.read(WAKE_S)
        read = checked = clock()
        commands: list[Command] | None = None  # None unless a hop has ended
        if len(samples):
            block = samples if self._columns is None else samples.take(self._columns, axis=1)
            self._check(read, block)
            checked = clock()
            commands = self._decode(checked, block)
        decoded = clock()
        if self._requests or self._devices.failed or self._finishing:
            self._take_interruptions(decoded)
        allowed = self._pass(decoded, commands) if commands else ()
        gate.tick(decoded)
        if commands is not None or decoded >= self._refresh_at or gate.state is not self._told:
            gated = clock()
            self._send(allowed)
            sent = clock()
            if commands is not None:
                self._time(Timing(read, checked, decoded, gated, sent))
            self._record(samples)
            self._look_around(sent)
        elif self.recorder is not None:
            self._record(samples)

    def _check(self, now: float, block: Samples) -> None:
        board, gate = self._board, self._gate
        gate.hear(now)
        lost, self._lost = board.lost_packets - self._lost, board.lost_packets
        fault = self._monitor.push(now, block, lost / board.packets_per_sample)
        if fault is not None:
            gate.trip(now, fault)

    def _decode(self, now: float, block: Samples) -> list[Command] | None:
        rows, commands = self._decoder.push(block), None
        if len(rows):
            self._warm = self._decoder.ready
            probabilities = rows.tolist()
            if isfinite(sum(map(sum, probabilities))):
                self._probabilities = probabilities[-1]
            else:
                self._gate.trip(now, _NOT_FINITE)
            if self._monitor.spoiled:
                self._accumulator.clear()
            commands = self._accumulator.push(rows)
        self._gate.settling = self._monitor.holding or (None if self._warm else "warming up")
        return commands

    def _take_interruptions(self, now: float) -> None:
        requests = [self._requests.popleft() for _ in range(len(self._requests))]
        faults = [request for request in requests if isinstance(request, Fault)]
        faults += [reopening.fault for reopening in self._devices.failed.values()]
        faults += [ENDED] if self._finishing else []
        for request in requests:
            if not isinstance(request, Fault) and self._gate.state is not State.ARMED:
                self._gate.arm(now, request)
                self._asked = True
        for fault in faults:  # last, so that a stop beats an arming that came with it
            self._gate.trip(now, fault)

    def _pass(self, now: float, commands: list[Command]) -> list[tuple[Command, Action]]:
        allowed = []
        for command in commands:
            late = command.time < self._monitor.stale_until
            outcome = self._gate.command(now, command.label, late)
            if isinstance(outcome, str):
                self._events.append(Event(command.time, "withheld", outcome, command.label))
            else:
                allowed.append((command, outcome))
                self._events.append(Event(command.time, "command", outcome.name, command.label))
        return allowed

    def _send(self, allowed: Sequence[tuple[Command, Action]]) -> None:
        gate = self._gate
        if gate.state is not self._told:
            self._tell()
        for output in self._devices.working:
            try:
                for command, action in allowed:
                    output.command(command, action)
                output.move(gate.drive, gate.action)
            except Exception as error:
                fault = self._devices.set_aside(output, error)
                gate.trip(self._clock(), fault)
                self._tell()
                with suppress(Exception):  # it may be moving still, and able to hear this
                    output.stop(fault.reason)
                return

    def _tell(self) -> None:
        """Pass a change of state on. A stop goes to every output that still works."""
        gate = self._gate
        changed, self._told = gate.state is not self._told, gate.state
        if gate.fault is None:
            self._asked = False
            self._note("armed")
            return
        for output in self._devices.working:
            try:
                output.stop(gate.fault.reason)
            except Exception as error:
                self._devices.set_aside(output, error)
        if changed:
            self._note("stopped", gate.fault.reason)

    def _time(self, timing: Timing) -> None:
        self._latency = timing.sent - timing.read
        if (fault := self._deadlines.push(timing.sent, self._latency)) is not None:
            self._gate.trip(timing.sent, fault)
        if self._on_hop is not None:
            self._on_hop(timing)

    def _record(self, samples: Samples) -> None:
        if self.recorder is not None and len(samples):
            if self._monitor.broken:
                self.recorder.gap()
            self.recorder.write(samples)

    def _look_around(self, now: float) -> None:
        gate = self._gate
        self._refresh_at = now + REFRESH_S
        self._notifier.feed(now)
        if self.interlock is not None and (reason := self.interlock()) is not None:
            gate.trip(now, Fault(Cause.STOP_SWITCH, reason))
        if gate.state is not self._told:
            self._tell()
        if self._devices.failed:
            for name in self._devices.recover():
                self._note("note", f"{name} is connected again")
        if self._asked and gate.arming_until is None:
            self._asked = False
            self._note("refused", gate.refusal(now) or "a stop came at the same time")
        self._publish(now)

    def _note(self, kind: EventKind, text: str = "") -> None:
        self._events.append(Event(self._monitor.count / self.model.rate, kind, text))

    def _publish(self, now: float) -> None:
        gate = self._gate
        self.status = Status(
            self._monitor.count / self.model.rate,
            self._probabilities,
            self._accumulator.evidence.tolist(),
            gate.state,
            gate.fault,
            gate.refusal(now),
            gate.arming_until is not None,
            gate.drive,
            gate.action.name if gate.action else None,
            self._latency,
            self._lost - self._lost_at_start,
        )
        while self._events:
            self._announce(self._events.pop(0))

    def _announce(self, event: Event) -> None:
        if self.recorder is not None:
            sample = round(event.time * self.model.rate)
            self.recorder.event("command" if event.label else "gate", str(event), sample=sample)
        if event.kind in ("armed", "stopped"):
            self._notifier.status(str(event))
        if self._on_event is not None:
            self._on_event(event)

    def _shut_down(self, fault: Fault) -> None:
        try:
            now = self._clock()
            self._gate.trip(now, fault)
            self._tell()
            self._publish(now)
        finally:
            self.running = False
            self._devices.give_up()
