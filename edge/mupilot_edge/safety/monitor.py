"""Watching the stream and the computer: what latches, and what only holds commands back."""

from collections import deque

import numpy as np

from mupilot_edge.base.arrays import Array, Samples
from mupilot_edge.decoding.electrode_kernel import FLAT_UV, NO_WEIGHT, UNUSED
from mupilot_edge.model import Model
from mupilot_edge.safety.electrodes import PASSING, Condition, ElectrodeWatch, describe
from mupilot_edge.safety.gate import Cause, Fault

HOLD_S = 0.5  # a blink and its ringing
LOSS_LIMIT = 0.1  # of one second's samples; beyond this the rhythms are smeared
# Some boards cannot count their losses, and a Cyton's counter wraps each second. This coarse check
# also holds for a replay and in the C export. `boards.pace` makes a finer one for live boards.
PACE_LIMIT = 0.5
PACE_S = 2.0
# One late hop is a hiccup; this many are an overloaded computer.
MISSES = 3
MISSES_S = 2.0


def reference_amplitudes(model: Model) -> Array | None:
    """A channel that was flat at calibration goes unwatched only if the decoder ignores it."""
    if model.amplitudes is None:
        return None
    unused = model.amplitudes < FLAT_UV
    for matrices in (model.form.whiteners, model.form.filters):
        weights = np.abs(matrices).max(axis=(0, 1))
        unused &= weights <= NO_WEIGHT * weights.max()
    return np.where(unused, UNUSED, model.amplitudes)


class SignalMonitor:
    """Judges each block as it arrives. Holds are counted in samples, and not by the clock.

    Args:
        model: Has the channels, the rate and the amplitudes at calibration.
        rail_uv: The board's range in microvolts, if it is known.
        silence_s: A longer pause is a gap, and samples that are older are too late to act on.

    Attributes:
        count: The samples so far.
        holding: Why commands are held back, or None.
        spoiled: Whether a spike or a gap lies in the decoder's window, so that its evidence is
            worth nothing.
    """

    def __init__(self, model: Model, rail_uv: float | None, silence_s: float) -> None:
        references = reference_amplitudes(model)
        self._watch = ElectrodeWatch(len(model.channels), model.rate, rail_uv, references)
        self._names = model.channels
        self._rate = model.rate
        self._silence_s = silence_s
        self._short_hold = round(HOLD_S * model.rate)
        self._long_hold = self._short_hold + model.form.span_hops * model.hop
        self.count = 0
        self.holding: str | None = None
        self.spoiled = False
        self.broken = False  # samples are missing before the last push
        self._held_until = 0
        self._spoiled_until = 0
        self._losses: deque[tuple[int, float]] = deque()  # (count at the time, samples lost)
        self._heard_at: float | None = None
        self._pace_from = (0.0, 0)
        self._lag_s = 0.0
        # How far the count lags the clock. It is a backlog only if a burst of samples follows.
        self._behind_s = 0.0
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
        until = self.count + (self._long_hold if spoils else self._short_hold)
        if until >= self._held_until:
            self.holding = reason
            self._held_until = until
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
        heard_at = self._heard_at
        self._heard_at = now
        if heard_at is None:
            self._pace_from = now, self.count
            return None
        # The block's first sample may have waited since the last block, and behind older ones.
        # Calls of min and max would cost more here than the electrodes' whole kernel.
        pause = now - heard_at
        waited = self._lag_s + pause
        behind = self._behind_s + pause
        backlog = behind if behind < block_s else block_s
        age = waited if waited > backlog else backlog
        self.stale_until = self.count / self._rate - block_s + age - self._silence_s
        self._behind_s = behind - backlog
        lag = waited - block_s / PACE_LIMIT
        self._lag_s = lag if lag > 0 else 0.0
        if pause > self._silence_s:
            self.broken = True
            self._pace_from = (now, self.count)
            self._lag_s = 0.0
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
        """Take how long a hop took, in seconds. Gives a fault if too many have been late."""
        if took_s <= self._hop_s:
            return None
        self._misses.append(now)
        if len(self._misses) < MISSES or now - self._misses[0] > MISSES_S:
            return None
        return Fault(Cause.DEADLINE, "decoding keeps missing its deadline: close other programs")
