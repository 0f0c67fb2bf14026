"""The real live loop, armed and driving, between a stand-in board and motor driver."""

import gc
import json
import os
import subprocess
import sys
from array import array
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from time import perf_counter
from typing import Self

import numpy as np

from mupilot_edge.base.arrays import Array
from mupilot_edge.base.errors import MupilotError
from mupilot_edge.base.realtime import Granted, real_time
from mupilot_edge.bench.far_end import Stamps
from mupilot_edge.boards.cyton.links import TcpLink
from mupilot_edge.boards.cyton.protocol import PACKET_PINS
from mupilot_edge.boards.cyton.reader import Cyton
from mupilot_edge.chair.lidars.choosing import make_lidar
from mupilot_edge.chair.lidars.lidar import Lidar
from mupilot_edge.live import LiveLoop, Timing
from mupilot_edge.model import Model
from mupilot_edge.outputs import Output, make_output
from mupilot_edge.safety.gate import Cause, Drive, State
from mupilot_edge.safety.profile import Action, Limits, Profile
from mupilot_edge.safety.range_guard import RangeGuard

STAGES = ("read", "check", "decode", "gate", "output")
WARM_UP_S = 1.2  # beyond the window: the gate wants a quiet second before it arms
_FAR_END = "from mupilot_edge.bench.far_end import serve; serve()"
_LIDAR = "from mupilot_edge.bench.far_end import serve_lidar; serve_lidar()"
_BURNER = "import sys, time\nend = time.time() + float(sys.argv[1])\nwhile time.time() < end: pass"


@dataclass(frozen=True)
class Measurement:
    """How long each stage of each hop took, and what the run was granted."""

    stages: Array  # seconds, [hops, STAGES]
    armed_hops: int
    collections: int  # of the garbage collector, after the warm-up
    granted: Granted

    @property
    def totals(self) -> Array:
        """Seconds for each whole hop, [hops]."""
        return self.stages.sum(axis=1)


class _AnyCyton(Cyton):
    """Our reader at the model's rate. Channels beyond the 16th repeat the pins."""

    def __init__(self, port: str, model: Model) -> None:
        super().__init__(port, daisy=_pin_count(model) > PACKET_PINS)
        self.rate = model.rate
        self.set_montage(model.channels[: self.pin_count])
        if len(model.channels) > self.pin_count:
            self._columns = [index % self.pin_count for index in range(len(model.channels))]
            self.pins = tuple(self._columns)
            self.channels = tuple(model.channels)

    @property
    def sample_count(self) -> int:
        return self._parser.sample_count


class _LoopbackMotors(Output):
    """Where there are no pseudo-terminals to put a Sabertooth on."""

    motor = False

    def __init__(self, port: str) -> None:
        self._link = TcpLink(port)

    def move(self, drive: Drive, action: Action | None) -> None:
        self._link.send(b"\0")

    def close(self) -> None:
        self._link.close()


def _pin_count(model: Model) -> int:
    return PACKET_PINS * (2 if len(model.channels) > PACKET_PINS or model.rate == 125 else 1)


def eager_twin(model: Model) -> Model:
    """The same arithmetic, but noise fires commands, so that their cost is measured too."""
    lowest = np.minimum(model.idle_probabilities + 1e-9, 1.0)
    rule = replace(model.accumulator, thresholds=tuple(lowest), floor=0.0)
    return replace(model, accumulator=rule, amplitudes=None, centres=None)


class Rig:
    """A context manager. `measure` shows its use; anything may run beside the loop."""

    def __init__(self, model: Model, seconds: float, *, tcp: bool = False) -> None:
        self.model = eager_twin(model)
        forward = Action("forward", speed=1.0, seconds=2.0)
        self.profile = Profile("bench", Limits(), {(label,): forward for label in model.movements})
        self._tcp = tcp or not hasattr(os, "openpty")
        self._first_hop = model.form.span_hops + round(WARM_UP_S * model.rate / model.hop)
        self._last_hop = self._first_hop + max(1, round(seconds * model.rate / model.hop))
        self._readings = array("d")  # a list of tuples would set the collector off
        self._collections = self._armed_hops = 0

    def __enter__(self) -> Self:
        with ExitStack() as stack:
            self._far_end = stack.enter_context(_python(_FAR_END))
            # It runs on, so that the loop's last hops are answered like the rest.
            count = self._last_hop * self.model.hop + round(60 * self.model.rate)
            settings = self.model.rate, _pin_count(self.model), self._tcp, count
            print(json.dumps(settings), file=self._far_end.stdin, flush=True)
            board_port, motor_port = self._hear()
            self.board = _AnyCyton(board_port, self.model)
            self.motors = stack.enter_context(
                _LoopbackMotors(motor_port)
                if self._tcp
                else make_output(f"sabertooth:{motor_port}", self.profile)
            )
            self._stack = stack.pop_all()
        return self

    def __exit__(self, *_error: object) -> None:
        self._stack.close()

    def run(self, loop: LiveLoop) -> Measurement:
        """The loop needs `on_hop=rig.on_hop` and `clock=time.perf_counter`."""
        self._loop = loop
        with self.board, real_time() as granted:
            gc.callbacks.append(self._count_collection)
            try:
                loop.run()
            finally:
                gc.callbacks.remove(self._count_collection)
        stages = self._match(Stamps(*self._hear()))
        return Measurement(stages, self._armed_hops, self._collections, granted)

    def on_hop(self, timing: Timing) -> None:
        """Keep one hop's times, and keep the loop armed."""
        hops = self.board.sample_count // self.model.hop
        status = self._loop.status
        self._readings.append(hops)
        self._readings.extend(timing)
        if status.state is State.ARMED:
            self._armed_hops += self._first_hop < hops <= self._last_hop
        elif not status.arming:
            self._loop.arm(wait_s=WARM_UP_S)  # also after a stall has stopped it
        if hops > self._last_hop:
            self._loop.finish()

    def on_event(self, _event: object) -> None:
        """Ends a loop whose far end has died."""
        fault = self._loop.status.fault
        if fault and fault.cause in (Cause.LINK, Cause.OUTPUT):
            self._loop.finish()

    def _count_collection(self, phase: str, _details: object) -> None:
        warm = self.board.sample_count > self._first_hop * self.model.hop
        self._collections += warm and phase == "start"

    def _hear(self) -> list:
        assert self._far_end.stdout
        if line := self._far_end.stdout.readline():
            return json.loads(line)
        raise MupilotError("the bench's stand-in board ended early: run the bench again")

    def _match(self, stamps: Stamps) -> Array:
        """Every hop is charged, including those that a late turn of the loop finished together."""
        turns = np.reshape(self._readings, (-1, 1 + len(Timing._fields)))
        if self.board.lost_packets or not len(turns) or turns[-1, 0] < self._last_hop:
            raise MupilotError("the loop fell seconds behind: close other programs, and try again")
        hops = np.arange(self._first_hop, self._last_hop) + 1
        read, checked, decoded, gated, _ = turns[np.searchsorted(turns[:, 0], hops), 1:].T
        began = np.array(stamps.sent)[hops * self.model.hop - 1]
        answers = np.append(stamps.answered, perf_counter())
        ended = answers[np.searchsorted(answers, gated)]
        return np.diff([began, read, checked, decoded, gated, ended], axis=0).T


@contextmanager
def _python(code: str, *words: str) -> Iterator[subprocess.Popen[str]]:
    # In a session of its own, so that Ctrl-C reaches only us.
    with subprocess.Popen(
        [sys.executable, "-P", "-c", code, *words],
        env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)},
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        text=True,
        start_new_session=True,
    ) as process:
        try:
            yield process
        finally:
            process.kill()


@contextmanager
def _emulated_lidar(kind: str, guard: RangeGuard) -> Iterator[Lidar]:
    with _python(_LIDAR, kind) as process:
        assert process.stdout
        if not (spec := process.stdout.readline().strip()):
            raise MupilotError("the bench's lidar needs pseudo-terminals: leave out --lidar")
        with make_lidar(spec) as lidar:
            lidar.listeners.append(guard.see)
            yield lidar


def measure(
    model: Model, seconds: float, *, load: bool = False, tcp: bool = False, lidar: str | None = None
) -> Measurement:
    """With `load`, a busy process runs on each core. `lidar` is a kind to emulate and guard by."""
    with Rig(model, seconds, tcp=tcp) as rig, ExitStack() as stack:
        guards = [RangeGuard(rig.profile.chair)] if lidar else []
        lidars = [stack.enter_context(_emulated_lidar(lidar, guards[0]))] if lidar else []
        loop = LiveLoop(
            rig.model,
            rig.board,
            rig.profile,
            [rig.motors],
            allow_unfit=True,
            on_hop=rig.on_hop,
            on_event=rig.on_event,
            clock=perf_counter,
            limiters=guards,
            sensors=lidars,
        )
        longest = seconds + model.form.span_hops * model.hop / model.rate + 30  # if we are killed
        for _ in range((os.cpu_count() or 1) if load else 0):
            stack.enter_context(_python(_BURNER, str(longest)))
        return rig.run(loop)
