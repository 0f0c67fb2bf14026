"""The one live loop. It runs on one thread from the board's bytes to the motors' bytes."""

import time
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from math import inf, isfinite
from typing import NamedTuple, TypeAlias

from mupilot_edge.base.arrays import Array, Samples
from mupilot_edge.base.errors import MupilotError
from mupilot_edge.base.messages import prefixed
from mupilot_edge.base.realtime import ServiceNotifier
from mupilot_edge.boards import Board, BurstWatch, check_fit
from mupilot_edge.boards.pace import PaceWatch
from mupilot_edge.chair.speed_control import speed_control_for
from mupilot_edge.choice.question import Answer, Prompt
from mupilot_edge.decoding.decoder import Decoder
from mupilot_edge.live.audience import Audience, Screen
from mupilot_edge.live.control import Control, LoopAccess, SelfPaced
from mupilot_edge.live.recovery import Devices, Sensor
from mupilot_edge.live.status import RESUMED, Event, Status, Timing
from mupilot_edge.model import Model
from mupilot_edge.outputs.base import Output
from mupilot_edge.rating.thresholds import with_sensitivity
from mupilot_edge.recorder import Recorder
from mupilot_edge.safety.drift import DriftWatch
from mupilot_edge.safety.gate import STILL, Cause, Drive, Fault, Gate, Limiter, State
from mupilot_edge.safety.last_check import check_order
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
REFRESH_S = 0.06  # with no hop, how often the outputs hear from it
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
        columns = check_fit(model, board)
        self.model, self.profile, self._board, self._clock = model, profile, board, clock
        self._columns = None if columns == list(range(board.channel_count)) else columns
        self.recorder, self._on_event, self.on_hop = recorder, on_event, on_hop
        self.on_samples: Callable[[Samples], None] | None = None  # every column of the board
        self.interlock: Interlock | None = None
        self.interlocks, self.control = list(interlocks), control or SelfPaced(model)
        self._limiters, self._watchers = tuple(limiters), tuple(watchers)
        self.speed_control = speed_control_for(profile, guard, outputs)
        if self.speed_control is not None:
            self._limiters += (self.speed_control,)
        self._notifier = ServiceNotifier()
        self._devices = Devices(board, outputs, clock, sensors)
        self._audience = Audience(tuple(screens), lambda: self._devices.working)
        self._reports: deque[tuple[str, bool]] = deque()
        self._decoder = Decoder(model)
        self._motors, self._allow_unfit = motors, allow_unfit
        self._patience_s = patience_s(profile, motors)
        self._always_polls = bool(sensors) or board.delay_s is not None
        self._monitor = SignalMonitor(model, board.rail_uv, self._patience_s)
        self._drift, self._bursts = DriftWatch(model, wary=bool(motors)), BurstWatch(model.rate)
        self._deadlines = DeadlineMonitor(model.hop / model.rate if motors else self._patience_s)
        self._pace = PaceWatch(model.rate, self._patience_s) if board.real_time else None
        self._advised: set[str] = set()  # each piece of advice is given once
        self._standing_hold: str | None = self._drift.holding
        self._requests: deque[Fault | _Arming] = deque()
        self._gate = Gate(profile, 0.0)  # `run` makes the real one, with its own starting time
        self._most_power = Drive(profile.limits.speed, profile.limits.turn)
        self._heard_at = -inf
        self.running = self._finishing = self._warm = self._asked = False
        self._probabilities: list[float] = model.idle_probabilities.tolist()
        self._latency, self._no_evidence = 0.0, [0.0] * len(model.classes)
        self.status = Status(0.0, self._probabilities, self._no_evidence)

    @property
    def burst_advice(self) -> str | None:
        """The cause and the fix, while the serial driver delivers the samples in bursts."""
        return self._bursts.advice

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
        self._told, self._refresh_at = State.DISARMED, 0.0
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
        """Everything up to `_send` adds to the latency, so it makes as few calls as it can."""
        clock, gate, monitor, board = self._clock, self._gate, self._monitor, self._board
        samples = self._devices.read(WAKE_S)
        read = checked = clock()
        hops = 0
        if heard := len(samples):
            block = samples if self._columns is None else samples.take(self._columns, axis=1)
            gate.hear(read)
            self._heard_at = read
            lost, self._lost = board.lost_packets - self._lost, board.lost_packets
            if (fault := monitor.push(read, block, lost / board.packets_per_sample)) is not None:
                gate.trip(read, fault)
            for watcher in self._watchers:
                watcher(read, block)
            checked = clock()
            rows = self._decoder.push(block)
            if hops := len(rows):
                self._warm = self._decoder.ready
                listed = rows.tolist()
                if isfinite(sum(listed[0] if hops == 1 else map(sum, listed))):
                    self._probabilities = listed[-1]
                else:
                    gate.trip(checked, _NOT_FINITE)
            gate.settling = monitor.holding or (self._standing_hold if self._warm else "warming up")
        now = clock()
        due = hops or now >= self._refresh_at
        if due and (self.interlock is not None or self.interlocks or self._always_polls):
            self._poll(now)
        if self._requests or self._devices.failed or self._finishing:
            self._take_interruptions(now)
        if gate.arming_until is not None:  # first, so that this block counts if it is granted
            gate.tick(now)
        if gate.state is not self._told:
            self._tell()
        if heard:
            self.control.hear(now, block, rows)
        if due:
            self.control.tick(now)
        gate.tick(now)
        if due or gate.state is not self._told or self._access.events:
            gated = clock()
            self._send()
            sent = clock()
            if heard:
                self._keep(read, samples, block)
            if hops:
                self._time(Timing(read, checked, now, gated, sent))
                self._review(sent, rows)
            self._look_around(sent)
        elif heard:
            self._keep(read, samples, block)

    def _poll(self, now: float) -> None:
        self._devices.poll(now)
        # A stream from a network can flow evenly and still be old.
        if (delay := self._board.delay_s) is not None and delay > self._patience_s:
            late = f"{self._board.name} arrives {delay:.1f} s late"
            self._requests.append(Fault(Cause.LINK, f"{late}: check its sender and the network"))
        for interlock in (self.interlock, *self.interlocks):
            if interlock is not None and (reason := interlock()) is not None:
                self._requests.append(Fault(Cause.STOP_SWITCH, reason))

    def _take_interruptions(self, now: float) -> None:
        requests = [self._requests.popleft() for _ in range(len(self._requests))]
        faults = [request for request in requests if isinstance(request, Fault)]
        faults += [reopening.fault for reopening in self._devices.failed.values()]
        if self._finishing:
            faults.append(ENDED)
        for request in requests:
            if isinstance(request, _Arming) and self._gate.state is not State.ARMED:
                self._asked = True
                if request.stops_seen == self._gate.stops:
                    self._gate.arm(now, request.wait_s)
        for fault in faults:  # last, so that a stop beats an arming that came with it
            self._gate.trip(now, fault)

    def _send(self) -> None:
        gate, access = self._gate, self._access
        if gate.state is not self._told:
            self._tell()
        has_news = access.allowed or access.brakes or access.messages
        control = self.speed_control
        power = STILL if control is None else control.power(self._clock(), gate.drive)
        for output in self._devices.working:
            drive = gate.drive
            if control is not None and output.takes_power:
                if gate.action is not None or power != STILL or has_news:
                    power = self._last_check(power, control.ceiling)
                drive = control.to_driver(power)
            elif output.motor and (gate.action is not None or drive != STILL or has_news):
                drive = self._last_check(drive, self._most_power)
            try:
                if has_news:
                    self._pass_on(output)
                output.move(drive, gate.action)
            except Exception as error:
                self._fail(output, error)
                break
        if has_news:
            access.allowed, access.brakes, access.messages = [], [], []

    def _last_check(self, drive: Drive, most: Drive) -> Drive:
        """The drive if it may be sent to a motor, and otherwise STILL, with the gate stopped."""
        gate = self._gate
        armed = gate.state is State.ARMED
        if not armed and drive == STILL and gate.action is None:
            return STILL  # only news, such as the end of a question
        now = self._clock()
        fault = check_order(drive, most, armed, now - self._heard_at, self._patience_s)
        if fault is None:
            return drive
        gate.trip(now, fault)
        gate.brake()  # a gate that was stopped already does not brake again
        self._tell()
        return STILL

    def _fail(self, output: Output, error: Exception) -> None:
        fault = self._devices.set_aside(output, error)
        self._gate.trip(self._clock(), fault)
        self._tell()
        with suppress(Exception):  # it may be moving still, and able to hear this
            output.stop(fault.reason)

    def _pass_on(self, output: Output) -> None:
        access = self._access
        for message in access.messages:
            if isinstance(message, Prompt):
                output.prompt(message)
            elif isinstance(message, Answer):
                output.answer(message)
            else:
                output.day(message)
        if self._gate.state is State.ARMED:
            for command, action in access.allowed + access.brakes * output.motor:
                output.command(command, action)

    def _tell(self) -> None:
        """Pass a change of state on. A stop goes to every output that still works."""
        gate = self._gate
        changed = gate.state is not self._told or gate.fault is not self._told_fault
        self._told = gate.state
        self._told_fault = gate.fault
        if gate.fault is None:
            self._access.note("" if self._asked else RESUMED, "armed")
            self._asked = False
            self.control.armed(self._clock())
            return
        for output in self._devices.working:
            try:
                output.stop(gate.fault.reason)
            except Exception as error:
                self._devices.set_aside(output, error)
        if changed:
            self._access.note(gate.fault.reason, "stopped")
            self.control.stopped(self._clock(), gate.fault.reason)

    def _time(self, timing: Timing) -> None:
        self._latency = timing.sent - timing.read
        if (fault := self._deadlines.push(timing.sent, self._latency)) is not None:
            self._gate.trip(timing.sent, fault)
        if self.on_hop is not None:
            self.on_hop(timing)

    def _keep(self, read: float, samples: Samples, block: Samples) -> None:
        self._bursts.push(read, len(samples))
        if self._pace is not None:
            self._count_samples(self._pace, read, len(samples))
        self._drift.add(block, self._monitor.spoiled)
        if self.on_samples is not None:
            self.on_samples(samples)
        if self.recorder is not None:
            if self._monitor.broken:
                self.recorder.gap()
            self.recorder.write(samples)

    def _count_samples(self, pace: PaceWatch, now: float, count: int) -> None:
        board = self._board
        pace.push(now, count, board.lost_packets / board.packets_per_sample)
        # A game may be played from an emulator that is sped up, but a motor may not.
        if trouble := pace.late or (pace.fast if self._motors else None):
            self._gate.trip(now, Fault(Cause.LOSS, f"{board.name} {trouble}"))
        elif pace.fast:
            self._advise("pace", f"{board.name} {pace.fast}")

    def _review(self, now: float, probabilities: Array) -> None:
        """The checks that look at seconds of signal. What they find counts from the next block."""
        gate, bursts = self._gate, self._bursts
        self.control.review(probabilities)
        for output in self._devices.working:
            try:
                output.decoded(probabilities)
            except Exception as error:
                self._fail(output, error)
        if (fault := self._drift.judge()) is not None:
            gate.trip(now, fault)
        hold = self._drift.holding or self.control.holding
        if hold != self._standing_hold and hold is not None and fault is None:
            self._access.note(prefixed("commands are held back: ", hold))
        self._standing_hold = hold
        if self._drift.advice is not None:
            self._advise("drift", self._drift.advice)
        if (advice := bursts.advice) is not None:
            self._advise("bursts", advice)
        # The pause between two bursts is no sign of trouble, and need not end a game's move.
        gate.brake_after_s = self._patience_s if advice else self.profile.limits.silence_s

    def _advise(self, topic: str, advice: str) -> None:
        if topic not in self._advised:
            self._advised.add(topic)
            self._access.note(advice)

    def _refusal(self, now: float) -> str | None:
        """Bursts show up as one silence after another, so their cause is named instead."""
        period_s = self._bursts.period_s
        if period_s is not None and period_s > self._patience_s:
            return self._bursts.advice
        return self._gate.refusal(now)

    def _look_around(self, now: float) -> None:
        gate = self._gate
        self._refresh_at = now + REFRESH_S
        self._notifier.feed(now)
        if gate.state is not self._told or gate.fault is not self._told_fault:
            self._tell()
        if self._devices.failed:
            if self._board in self._devices.failed:
                self._drift.forget()
                if self._pace is not None:
                    self._pace.restart()
            for name in self._devices.recover():
                self._access.note(f"{name} is connected again")
                if self.control.day is not None:  # it may have missed a call for help
                    self._access.messages.append(self.control.day)
        while self._reports:
            text, mended = self._reports.popleft()
            self._access.note(text)
            self.control.report(None if mended else text)
        if self._asked and gate.arming_until is None:
            self._asked = False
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
            asked = event.kind in ("prompt", "answer")
            self.recorder.event(
                "event" if asked else "command" if event.label else "gate",
                str(event),
                sample=sample,
            )
        if event.kind in ("armed", "stopped"):
            self._notifier.status(str(event))
        if self._on_event is not None:
            self._on_event(event)

    def _shut_down(self, fault: Fault) -> None:
        try:
            now = self._clock()
            self._gate.trip(now, fault)
            self._take_interruptions(now)  # so that every stop is counted
            self._tell()
            self._publish(now)
        finally:
            self.running = False
            self._devices.give_up()
