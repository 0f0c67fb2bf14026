"""Watching the stream and the computer: what latches, and what only holds commands back."""

from collections import deque

import numpy as np

from mupilot_edge.base.arrays import Array, Samples
from mupilot_edge.model import Model
from mupilot_edge.safety.electrode_kernel import FLAT_UV, UNUSED
from mupilot_edge.safety.electrodes import PASSING, Condition, ElectrodeWatch, describe
from mupilot_edge.safety.gate import Cause, Fault

HOLD_S = 0.5  # a blink and its ringing
LOSS_LIMIT = 0.1  # of one second's samples; beyond this the rhythms are smeared
# Some boards cannot count their losses, and a Cyton's counter wraps each second.
PACE_LIMIT, PACE_S = 0.5, 2.0
MISSES, MISSES_S = 3, 2.0  # one late hop is a hiccup; this many are an overloaded computer
_NO_WEIGHT = 1e-9  # of the largest; what rounding leaves of a zero


def reference_amplitudes(model: Model) -> Array | None:
    """A channel that was flat at calibration goes unwatched only if the decoder ignores it."""
    if model.amplitudes is None:
        return None
    unused = model.amplitudes < FLAT_UV
    for matrices in (model.form.whiteners, model.form.filters):
        weights = np.abs(matrices).max(axis=(0, 1))
        unused &= weights <= _NO_WEIGHT * weights.max()
    return np.where(unused, UNUSED, model.amplitudes)


class SignalMonitor:
    """`holding` says why commands are held back, or is None.

    `spoiled` is true while a spike or a gap lies in the decoder's window, so that its evidence is
    worth nothing. Both are counted in samples, and so do not depend on the speed of a replay.
    """

    def __init__(self, model: Model, rail_uv: float | None, silence_s: float) -> None:
        references = reference_amplitudes(model)
        self._watch = ElectrodeWatch(len(model.channels), model.rate, rail_uv, references)
        self._names, self._rate, self._silence_s = model.channels, model.rate, silence_s
        self._brief = round(HOLD_S * model.rate)
        self._window = self._brief + model.form.span_hops * model.hop
        self.count = 0
        self.holding: str | None = None
        self.spoiled = False
        self.broken = False  # samples are missing before the last push
        self._held_until = self._spoiled_until = 0
        self._losses: deque[tuple[int, float]] = deque()  # (count at the time, samples lost)
        self._heard_at: float | None = None
        self._pace_from, self._lag_s = (0.0, 0), 0.0
        self._behind_s = 0.0  # a backlog, or only a slow clock: a burst of samples tells which
        self.stale_until = 0.0  # the seconds of signal that came too late to act on

    @property
    def time(self) -> float:
        """Seconds of signal so far."""
        return self.count / self._rate

    def push(self, now: float, samples: Samples, lost: float = 0) -> Fault | None:
        """Take the model's channels, and how many samples were lost since the last push."""
        self.count += (length := len(samples))
        self.broken = lost > 0
        fault = self._check_pace(now, length / self._rate)
        if lost > 0:
            fault = self._check_loss(lost) or fault
        finding = self._watch.push(samples)
        if finding is not None:
            fault = self._judge(*finding) or fault
        elif self.holding is not None:
            self.spoiled = self.count < self._spoiled_until
            if self.count >= self._held_until:
                self.holding = None
        return fault

    def _hold(self, reason: str, spoils: bool) -> None:
        until = self.count + (self._window if spoils else self._brief)
        if until >= self._held_until:
            self.holding, self._held_until = reason, until
        if spoils:
            self._spoiled_until = until
        self.spoiled = self.count < self._spoiled_until

    def _judge(self, condition: Condition, channel: int) -> Fault | None:
        reason = describe(condition, self._names[channel])
        if condition in PASSING:
            self._hold(reason, spoils=condition is Condition.SPIKE)
            return None
        self._hold("warming up", spoils=True)
        return Fault(
            Cause.NOT_FINITE if condition is Condition.NOT_FINITE else Cause.SIGNAL, reason
        )

    def _check_loss(self, lost: float) -> Fault | None:
        self._losses.append((self.count, lost))
        recent = sum(count for _, count in self._losses)
        while len(self._losses) > 1 and self.count - self._losses[0][0] + recent > self._rate:
            recent -= self._losses.popleft()[1]
        heavy = recent > LOSS_LIMIT * self._rate
        self._hold("lost packets", spoils=heavy)
        if heavy:
            return Fault(Cause.LOSS, "heavy packet loss: bring the dongle closer to the board")
        return None

    def _check_pace(self, now: float, block_s: float) -> Fault | None:
        heard_at, self._heard_at = self._heard_at, now
        if heard_at is None:
            self._pace_from = now, self.count
            return None
        # The block's first sample may have waited since the last block, and behind older ones.
        # Calls of min and max would cost more here than the electrodes' whole kernel.
        pause = now - heard_at
        waited, behind = self._lag_s + pause, self._behind_s + pause
        backlog = behind if behind < block_s else block_s
        age = waited if waited > backlog else backlog
        self.stale_until = self.count / self._rate - block_s + age - self._silence_s
        self._behind_s = behind - backlog
        lag = waited - block_s / PACE_LIMIT
        self._lag_s = lag if lag > 0 else 0.0
        if pause > self._silence_s:
            self.broken, self._pace_from, self._lag_s = True, (now, self.count), 0.0
            self._hold("warming up", spoils=True)
        since, count = self._pace_from
        if now - since < PACE_S:
            return None
        self._pace_from = now, self.count
        pace = (self.count - count) / (now - since)
        if pace >= PACE_LIMIT * self._rate:
            return None
        reason = f"only {pace:.0f} of {self._rate:g} samples a second arrive: check the link"
        self._hold(reason, spoils=True)
        return Fault(Cause.LOSS, reason)


class DeadlineMonitor:
    """Each hop must be finished before the next is due."""

    def __init__(self, hop_s: float) -> None:
        self._hop_s = hop_s
        self._misses: deque[float] = deque(maxlen=MISSES)

    def push(self, now: float, took_s: float) -> Fault | None:
        if took_s <= self._hop_s:
            return None
        self._misses.append(now)
        if len(self._misses) < MISSES or now - self._misses[0] > MISSES_S:
            return None
        return Fault(Cause.DEADLINE, "decoding keeps missing its deadline: close other programs")
