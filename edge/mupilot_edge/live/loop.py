"""The one live loop. It runs on one thread from the board's bytes to the motors' bytes."""

import time
from collections import deque
from collections.abc import Callable, Sequence
from functools import partial
from math import isfinite
from typing import NamedTuple, TypeAlias

from mupilot_edge.base.arrays import Array, Samples
from mupilot_edge.base.errors import MupilotError
from mupilot_edge.base.realtime import ServiceNotifier
from mupilot_edge.boards import Board, check_fit
from mupilot_edge.chair.speed_control import speed_control_for
from mupilot_edge.decoding.decoder import Decoder
from mupilot_edge.live.audience import Audience, Screen
from mupilot_edge.live.control import Control, LoopAccess, SelfPaced
from mupilot_edge.live.delivery import Delivery
from mupilot_edge.live.recovery import Devices, Sensor
from mupilot_edge.live.status import RESUMED, Event, Status, Timing
from mupilot_edge.live.stream_checks import StreamChecks
from mupilot_edge.model import Model
from mupilot_edge.outputs.base import Output
from mupilot_edge.rating.thresholds import with_sensitivity
from mupilot_edge.recorder import Recorder
from mupilot_edge.safety.gate import Cause, Fault, Gate, Limiter, State
from mupilot_edge.safety.monitor import DeadlineMonitor, SignalMonitor
from mupilot_edge.safety.motors import (
    patience_s,
    profile_for_motors,
    refuse_unshown_prompts,
    resumable_causes,
    unfitness,
)
from mupilot_edge.safety.profile import Profile
from mupilot_edge.safety.range_guard import RangeGuard

WAKE_S = 0.02  # with no samples, how soon the loop notices silence or a request
REFRESH_S = 0.06  # with no hop, how often a frame is sent to the outputs
EMERGENCY_STOP = "the emergency stop"
ENDED = Fault(Cause.OPERATOR, "the run ended")
OVERTAKEN = "a stop came meanwhile"  # why a request to arm was refused
_NOT_FINITE = Fault(Cause.NOT_FINITE, "the decoder's output is not finite: train the model again")

# A clock that runs on while a laptop sleeps, so that waking up counts as a stall.
_CLOCK_ID = getattr(time, "CLOCK_BOOTTIME", getattr(time, "CLOCK_MONOTONIC", None))
CLOCK = time.perf_counter if _CLOCK_ID is None else partial(time.clock_gettime, _CLOCK_ID)

Interlock: TypeAlias = Callable[[], str | None]  # gives a reason to stop while there is one
Watcher: TypeAlias = Callable[[float, Samples], None]  # sees the time and the model's channels


class _Arming(NamedTuple):
    wait_s: float  # for a good signal
    stops_seen: int


class Loop:
    """The loop itself, made of exactly what it is given. `LiveLoop` documents the arguments.

    `status` is the latest `Status`. `on_samples`, if set, gets each block of every column of the
    board after a frame is sent. `interlock`, if set, is asked with the `interlocks` before it.
    `guard` is the range guard among the `limiters`, whose odometry speed control follows.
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
        clock: Callable[[], float] = CLOCK,
        control: Control | None = None,
        limiters: Sequence[Limiter] = (),
        interlocks: Sequence[Interlock] = (),
        sensors: Sequence[Sensor] = (),
        watchers: Sequence[Watcher] = (),
        screens: Sequence[Screen] = (),
        guard: RangeGuard | None = None,
    ) -> None:
        motors = [output.name for output in outputs if output.motor]
        profile = profile_for_motors(model, profile, motors, allow_unfit)
        if profile.prompted and not (screens or any(each.shows_prompts for each in outputs)):
            refuse_unshown_prompts(profile, motors)
        self.model = model
        self.profile = profile
        self.control = control or SelfPaced(model)
        self.speed_control = speed_control_for(profile, guard, outputs)
        self.recorder = recorder
        self.on_hop = on_hop
        self.on_samples: Callable[[Samples], None] | None = None
        self.interlock: Interlock | None = None
        self.interlocks = list(interlocks)
        self.running = False

        columns = check_fit(model, board)
        self._columns = None if columns == list(range(board.channel_count)) else columns
        self._board = board
        self._guard = guard
        self._clock = clock
        self._on_event = on_event
        self._motors = motors
        self._allow_unfit = allow_unfit
        self._limiters = (*limiters, self.speed_control) if self.speed_control else (*limiters,)
        self._watchers = tuple(watchers)
        self._notifier = ServiceNotifier()
        self._devices = Devices(board, outputs, clock, sensors)
        self._always_polls = bool(sensors) or board.delay_s is not None
        self._audience = Audience(tuple(screens), lambda: self._devices.working)
        self._decoder = Decoder(model)

        self._patience_s = patience_s(profile, motors)
        self._monitor = SignalMonitor(model, board.rail_uv, self._patience_s)
        self._checks = StreamChecks(model, board, bool(motors), self._patience_s)
        self._deadlines = DeadlineMonitor(model.hop / model.rate if motors else self._patience_s)
        self._gate = Gate(profile, 0.0)  # `run` makes the real one, with its own starting time

        self._requests: deque[Fault | _Arming] = deque()  # from other threads
        self._reports: deque[tuple[str, bool]] = deque()  # likewise; see `report`
        self._finishing = False
        self._decoder_ready = False
        self._owes_reply = False  # to a request to arm: an "armed" or a "refused" event
        self._latency = 0.0
        self._probabilities: list[float] = model.idle_probabilities.tolist()
        self._no_evidence = [0.0] * len(model.classes)
        self.status = Status(0.0, self._probabilities, self._no_evidence)

    @property
    def burst_advice(self) -> str | None:
        """The cause and the fix, while the serial driver delivers the samples in bursts."""
        return self._checks.burst_advice

    @property
    def stops(self) -> int:
        """A number that rises at every stop, even at one that finds the loop stopped already."""
        return self._gate.stops

    def arm(self, wait_s: float = 0.0, stops_seen: int | None = None) -> None:
        """Unless armed, an "armed" or "refused" event follows, after waiting up to `wait_s`.

        A request never undoes a stop that came after it. One that has travelled gives
        `stops_seen`, which is what `stops` was when its sender last looked.
        """
        if stops_seen is None:
            stops_seen = self.stops  # before the state is read, so that no stop slips between
        if self.status.state is not State.ARMED:
            self._requests.append(_Arming(wait_s, stops_seen))

    def stop(self, reason: str = EMERGENCY_STOP) -> None:
        """Stop all motion until the next arming. Decoding goes on."""
        self._requests.append(Fault(Cause.OPERATOR, reason))

    def clear_help(self) -> bool:
        """End a call for help. Gives whether one was sounding. This is safe from any thread."""
        day = self.status.day
        if day is None or day.help is None:
            return False
        self.control.clear_help()
        return True

    def report(self, text: str, mended: bool = False) -> None:
        """Show and record a failure that stops nothing, or its end. Any thread may call it."""
        self._reports.append((text, mended))

    def finish(self) -> None:
        """Stop all motion, and make `run` return."""
        self._finishing = True

    def set_sensitivity(self, sensitivity: float) -> None:
        """Fire about so many times the model's own false commands, from the next hop on.

        This is safe from any thread. With motors, over 1 is refused unless `allow_unfit`.
        """
        if not isinstance(self.control, SelfPaced):
            raise MupilotError(
                f"the profile {self.profile.name} asks questions, which have no sensitivity: "
                "change --confidence instead"
            )
        tuned = with_sensitivity(self.model, sensitivity)
        if self._motors and not self._allow_unfit and unfitness(tuned, self.profile):
            raise MupilotError(
                f"at a sensitivity of {sensitivity:g} the model fires more false commands than it "
                f"was rated for, so it may not move {', '.join(self._motors)}: give 1 or less"
            )
        self.control.retune(tuned)

    def run(self) -> None:
        """Decode until `finish` or the end of a recording. However it ends, the outputs stop."""
        causes = resumable_causes(self._motors) if self.control.resumes else ()
        self._gate = Gate(self.profile, self._clock(), self._limiters, self._patience_s, causes)
        self._told_fault: Fault | None = None
        self._access = LoopAccess(self._gate, self._monitor, self._audience)
        self._access.is_busy = self._is_busy
        self._delivery = Delivery(
            self._access,
            self._devices,
            self._clock,
            self.profile.limits,
            self.speed_control,
            self._pass_on_state,
        )
        self._told = State.DISARMED  # the state that the outputs and the control know of
        self._refresh_at = 0.0
        self._lost = self._lost_at_start = self._board.lost_packets
        fault = ENDED
        try:
            self.running = True
            self.control.begin(self._access)
            self._notifier.ready()
            while not (self._finishing or self._devices.gone):
                self._turn()
        except Exception as error:
            fault = Fault(Cause.CRASH, f"an error in mupilot ({error!r})")
            raise
        finally:
            self._shut_down(fault)

    def _turn(self) -> None:
        """Everything before the frame adds to the latency, so it makes as few calls as it can."""
        clock = self._clock
        gate = self._gate
        monitor = self._monitor
        board = self._board
        samples = self._devices.read(WAKE_S)
        read = checked = clock()
        hops = 0
        if heard := len(samples):
            block = samples if self._columns is None else samples.take(self._columns, axis=1)
            gate.hear(read)
            self._delivery.heard_at = read
            lost = board.lost_packets - self._lost
            self._lost += lost
            if (fault := monitor.push(read, block, lost / board.packets_per_sample)) is not None:
                gate.trip(read, fault)
            for watcher in self._watchers:
                watcher(read, block)
            checked = clock()
            rows = self._decoder.push(block)
            if hops := len(rows):
                self._decoder_ready = self._decoder.ready
                listed = rows.tolist()
                if isfinite(sum(listed[0] if hops == 1 else map(sum, listed))):
                    self._probabilities = listed[-1]
                else:
                    gate.trip(checked, _NOT_FINITE)
            longer_hold = self._checks.holding if self._decoder_ready else "warming up"
            gate.settling = monitor.holding or longer_hold
        now = clock()
        due = hops or now >= self._refresh_at
        if due and (self.interlock is not None or self.interlocks or self._always_polls):
            self._poll(now)
        if self._requests or self._devices.failed or self._finishing:
            self._take_requests(now)
        if gate.arming_until is not None:  # first, so that this block counts if it is granted
            gate.tick(now)
        if gate.state is not self._told:
            self._pass_on_state()
        if heard:
            self.control.hear(now, block, rows)
        if due:
            self.control.tick(now)
        gate.tick(now)
        if due or gate.state is not self._told or self._access.events:
            gated = clock()
            if gate.state is not self._told:
                self._pass_on_state()
            self._delivery.send()
            sent = clock()
            if heard:
                self._pass_on_samples(read, samples, block)
            if hops:
                self._check_deadline(Timing(read, checked, now, gated, sent))
                self._review(sent, rows, self._has_scanned(now))
            self._end_frame(sent)
        elif heard:
            self._pass_on_samples(read, samples, block)

    def _is_busy(self, now: float, block: Samples) -> bool:
        """Whether this turn takes a scan or judges the signal, and another turn follows soon."""
        count = len(block)
        busy = self._has_scanned(now) or self._checks.is_due_after(count)
        return busy and count <= 2 * self.model.hop

    def _has_scanned(self, now: float) -> bool:
        return self._guard is not None and self._guard.scanned_at == now

    def _poll(self, now: float) -> None:
        self._devices.poll(now)
        # A stream from a network can flow evenly and still be old.
        if (delay := self._board.delay_s) is not None and delay > self._patience_s:
            late = f"{self._board.name} arrives {delay:.1f} s late"
            self._requests.append(Fault(Cause.LINK, f"{late}: check its sender and the network"))
        for interlock in (self.interlock, *self.interlocks):
            if interlock is not None and (reason := interlock()) is not None:
                self._requests.append(Fault(Cause.STOP_SWITCH, reason))

    def _take_requests(self, now: float) -> None:
        requests = [self._requests.popleft() for _ in range(len(self._requests))]
        faults = [request for request in requests if isinstance(request, Fault)]
        faults += [reopening.fault for reopening in self._devices.failed.values()]
        if self._finishing:
            faults.append(ENDED)
        for request in requests:
            if isinstance(request, _Arming) and self._gate.state is not State.ARMED:
                self._owes_reply = True
                if request.stops_seen == self._gate.stops:
                    self._gate.arm(now, request.wait_s)
        for fault in faults:  # last, so that a stop beats an arming that came with it
            self._gate.trip(now, fault)

    def _pass_on_state(self) -> None:
        """Pass a change of state on. A stop goes to every output that still works."""
        gate = self._gate
        changed = gate.state is not self._told or gate.fault is not self._told_fault
        self._told = gate.state
        self._told_fault = gate.fault
        if gate.fault is None:
            self._access.note("" if self._owes_reply else RESUMED, "armed")
            self._owes_reply = False
            self.control.armed(self._clock())
            return
        self._delivery.send_stop(gate.fault.reason)
        if changed:
            self._access.note(gate.fault.reason, "stopped")
            self.control.stopped(self._clock(), gate.fault.reason)

    def _check_deadline(self, timing: Timing) -> None:
        self._latency = timing.sent - timing.read
        if (fault := self._deadlines.push(timing.sent, self._latency)) is not None:
            self._gate.trip(timing.sent, fault)
        if self.on_hop is not None:
            self.on_hop(timing)

    def _pass_on_samples(self, read: float, samples: Samples, block: Samples) -> None:
        self._checks.add(self._access, read, block)
        if self.on_samples is not None:
            self.on_samples(samples)
        if self.recorder is not None:
            if self._monitor.broken:
                self.recorder.gap()
            self.recorder.write(samples)

    def _review(self, now: float, probabilities: Array, scanned: bool) -> None:
        """The work of a hop that need not delay its frame."""
        self.control.review(probabilities)
        self._delivery.send_probabilities(probabilities)
        self._checks.judge(self._access, now, self.control.holding, scanned)
        # The pause between two bursts is no sign of trouble, and need not end a game's move.
        bursts = self._checks.burst_advice is not None
        self._gate.brake_after_s = self._patience_s if bursts else self.profile.limits.silence_s

    def _refusal(self, now: float) -> str | None:
        """Bursts show up as one silence after another, so their cause is named instead."""
        if self._checks.bursts_forbid_arming:
            return self._checks.burst_advice
        return self._gate.refusal(now)

    def _end_frame(self, now: float) -> None:
        gate = self._gate
        self._refresh_at = now + REFRESH_S
        self._notifier.feed(now)
        if gate.state is not self._told or gate.fault is not self._told_fault:
            self._pass_on_state()
        if self._devices.failed:
            if self._board in self._devices.failed:
                self._checks.restart()
            for name in self._devices.recover():
                self._access.note(f"{name} is connected again")
                if self.control.day is not None:  # it may have missed a call for help
                    self._access.messages.append(self.control.day)
        while self._reports:
            text, mended = self._reports.popleft()
            self._access.note(text)
            self.control.report(None if mended else text)
        if self._owes_reply and gate.arming_until is None:
            self._owes_reply = False
            self._access.note(self._refusal(now) or OVERTAKEN, "refused")
        self._publish(now)

    def _publish(self, now: float) -> None:
        gate = self._gate
        self.status = Status(
            self._monitor.time,
            self._probabilities,
            self.control.evidence or self._no_evidence,
            gate.state,
            gate.fault,
            self._refusal(now),
            gate.arming_until is not None,
            gate.drive,
            gate.action.name if gate.action else None,
            self._latency,
            self._lost - self._lost_at_start,
            gate.limited,
            self.control.prompt,
            self.control.answer,
            gate.resumable,
            self.control.day,
        )
        events = self._access.events
        while events:
            self._announce(events.pop(0))

    def _announce(self, event: Event) -> None:
        if self.recorder is not None:
            sample = round(event.time * self.model.rate)
            if event.kind in ("prompt", "answer"):
                self.recorder.event("event", str(event), sample=sample)
            else:
                self.recorder.event("command" if event.label else "gate", str(event), sample=sample)
        if event.kind in ("armed", "stopped"):
            self._notifier.status(str(event))
        if self._on_event is not None:
            self._on_event(event)

    def _shut_down(self, fault: Fault) -> None:
        try:
            now = self._clock()
            self._gate.trip(now, fault)
            self._take_requests(now)  # so that every stop is counted
            self._pass_on_state()
            self._publish(now)
        finally:
            self.running = False
            self._devices.give_up()
