"""The checks that look at seconds of signal. They run after a frame is sent, so add no latency."""

from mupilot_edge.base.arrays import Samples
from mupilot_edge.base.messages import prefixed
from mupilot_edge.boards import Board, BurstWatch
from mupilot_edge.boards.pace import PaceWatch
from mupilot_edge.live.control import LoopAccess
from mupilot_edge.model import Model
from mupilot_edge.safety.drift import DriftWatch
from mupilot_edge.safety.gate import Cause, Fault


class StreamChecks:
    """Watches for a changed signal, a wrong rate and samples that come in bursts.

    What it finds counts from the next block on.

    Args:
        model: Has the calibration to compare with, and the rate.
        board: The source of the samples.
        has_motors: Whether an output is a motor, which makes the checks stricter.
        patience_s: How far behind the stream may fall.

    Attributes:
        holding: Why commands are held back, for a longer cause than a blink, or None.
    """

    def __init__(self, model: Model, board: Board, has_motors: bool, patience_s: float) -> None:
        self._board = board
        self._has_motors = has_motors
        self._patience_s = patience_s
        self._drift = DriftWatch(model, wary=has_motors)
        self._bursts = BurstWatch(model.rate)
        self._pace = PaceWatch(model.rate, patience_s) if board.real_time else None
        self._advised: set[str] = set()  # each piece of advice is given once
        self._put_off = False
        self.holding = self._drift.holding

    @property
    def burst_advice(self) -> str | None:
        """The cause and the fix, while the serial driver delivers the samples in bursts."""
        return self._bursts.advice

    @property
    def bursts_forbid_arming(self) -> bool:
        """Whether the pause between two bursts is longer than the gate allows."""
        period_s = self._bursts.period_s
        return period_s is not None and period_s > self._patience_s

    def add(self, loop: LoopAccess, now: float, block: Samples) -> None:
        """Take the model's channels, [n, channels] in microvolts, as they were read at `now`."""
        self._bursts.push(now, len(block))
        if self._pace is not None:
            self._count_samples(loop, self._pace, now, len(block))
        self._drift.add(block, loop.signal.spoiled)

    def is_due_after(self, count: int) -> bool:
        """Whether a block of so many samples makes `judge` do its long work."""
        return self._drift.is_due_after(count)

    def judge(
        self, loop: LoopAccess, now: float, control_holding: str | None, scanned: bool = False
    ) -> None:
        """Bring `holding` up to date, with the control's own reason, and stop the gate if due.

        In a turn that has `scanned`, the long work waits, but only until the next call.
        """
        self._put_off = scanned and not self._put_off and self.is_due_after(0)
        fault = None if self._put_off else self._drift.judge()
        if fault is not None:
            loop.gate.trip(now, fault)
        hold = self._drift.holding or control_holding
        if hold != self.holding and hold is not None and fault is None:
            loop.note(prefixed("commands are held back: ", hold))
        self.holding = hold
        if self._drift.advice is not None:
            self._advise(loop, "drift", self._drift.advice)
        if (advice := self._bursts.advice) is not None:
            self._advise(loop, "bursts", advice)

    def restart(self) -> None:
        """The board's link is down, so what came before vouches for nothing that comes after."""
        self._drift.forget()
        if self._pace is not None:
            self._pace.restart()

    def _count_samples(self, loop: LoopAccess, pace: PaceWatch, now: float, count: int) -> None:
        board = self._board
        pace.push(now, count, board.lost_packets / board.packets_per_sample)
        # A real Cyton's serial link cannot carry that much, so this is `mupilot emulate --speed`.
        is_emulator = pace.is_playback and board.link_caps_rate
        too_fast = pace.fast if self._has_motors and not is_emulator else None
        if trouble := pace.late or too_fast:
            loop.gate.trip(now, Fault(Cause.LOSS, f"{board.name} {trouble}"))
        elif pace.fast:
            self._advise(loop, "pace", f"{board.name} {pace.fast}")

    def _advise(self, loop: LoopAccess, topic: str, advice: str) -> None:
        if topic not in self._advised:
            self._advised.add(topic)
            loop.note(advice)
