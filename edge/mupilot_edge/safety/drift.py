"""Noticing that a healthy signal is no longer the one that the model was rated on.

It is compared with the model's centres, in level and in spatial pattern. The limits lie just
beyond what one person's runs and days show: `python -m benchmarks.false_faults` checks them.
"""

import math
from collections import deque
from typing import NamedTuple

import numpy as np

from mupilot_edge.base.arrays import Array, Samples
from mupilot_edge.base.messages import Fix, Message, Remedy
from mupilot_edge.decoding.decoder import band_signals
from mupilot_edge.form import POWER_FLOOR
from mupilot_edge.model import Model
from mupilot_edge.rating.centring import RANK_TOLERANCE
from mupilot_edge.rating.trials import SETTLING_S
from mupilot_edge.safety.gate import Cause, Fault

# The signal is summed up once a second. These say how many seconds each judgement looks at.
SUDDEN_S = 3
RECENT_S = 10
NEW_DAY_S = 20
# Amplitudes, as fractions of the calibration's. Imagery seldom lowers every band for so long.
SUDDEN_HOLD = 0.70
WEAK_HOLD = 0.80
WEAK_STOP = 0.65
# The level of one band, or of under four channels, swings more, and gets this much more room.
FEW_CHANNELS = 4
LEEWAY = 1.08
STRONG_HOLD = 2.5
STRONG_STOP = 4.0
# The spread of log power ratios over directions: 0.3 within a day, and up to 1.05 between days.
NEW_DAY_PATTERN = 0.65
PATTERN_HOLD = 1.15
PATTERN_STOP = 1.3
EARLY_PATTERN_HOLD = 0.95  # after SUDDEN_S, when the calibration's own pattern still weighs much
BRIDGE_RATIO = 0.03  # what is left of the power of the difference between two bridged electrodes
# Few samples cannot fix the pattern of many channels, so the calibration's own is mixed in.
PRIOR_S_A_CHANNEL = 1 / 16

_REFRESH = Fix(Remedy.REFRESH, "run `mupilot refresh`")
WEAK = Message(
    "the signal is weaker than at calibration, which reads as imagery",
    "check the ear clips and the gel",
    _REFRESH,
)
STRONG = Message("the signal is far stronger than at calibration", "relax, check the cap", _REFRESH)
OTHER_PATTERN = Message(
    "the signal's pattern is not the calibration's",
    "check that the cap is on the same person, with each lead on its pin",
    _REFRESH,
)
NEW_DAY = Message(
    "the signal differs from the calibration's as on a new day, so expect more false commands "
    "than the model was rated for",
    _REFRESH,
)


class Reference:
    """A model's centres [bands, channels, channels], ready to compare a signal with."""

    def __init__(self, centres: Array) -> None:
        values, vectors = np.linalg.eigh(centres)
        # A channel that was flat at calibration, or an average reference, leaves a direction empty.
        self.rank = int((values > RANK_TOLERANCE * np.abs(values[:, -1:])).sum(axis=1).min())
        kept = slice(values.shape[1] - self.rank, None)
        roots = np.sqrt(values[:, None, kept])
        self.whiteners = vectors[..., kept] / roots  # [bands, channels, rank]
        self.colourers = vectors[..., kept] * roots  # and back again
        self._differences = difference_powers(self.colourers @ self.colourers.swapaxes(1, 2))
        largest = self._differences.max(axis=(1, 2), keepdims=True, initial=0.0)
        self._differed = (self._differences > RANK_TOLERANCE * largest).all(axis=0)

    def pattern(self, whitened: Array, seconds: float) -> float:
        """How far a whitened covariance of so many seconds is from the identity, level aside."""
        powers = np.linalg.eigvalsh(whitened).clip(0.0)
        powers /= powers.mean(axis=1, keepdims=True) + POWER_FLOOR
        logs = np.log(seconds * powers + PRIOR_S_A_CHANNEL * self.rank)
        return math.sqrt(logs.var(axis=1).mean())

    def closest_pair(self, whitened: Array) -> tuple[float, int, int]:
        """The two channels whose difference has lost most of its power, and the share left."""
        now = difference_powers(self.colourers @ whitened @ self.colourers.swapaxes(1, 2))
        left = (now / (self._differences + POWER_FLOOR)).mean(axis=0)
        shares = np.where(self._differed, left, np.inf)
        first, second = divmod(int(shares.argmin()), len(shares))
        return float(shares[first, second]), first, second


def difference_powers(covariances: Array) -> Array:
    """The power of each channel minus each other."""
    powers = np.diagonal(covariances, axis1=1, axis2=2)
    return powers[:, :, None] + powers[:, None, :] - 2 * covariances


def _level(log_powers: Array) -> float:
    """One amplitude ratio from each band's log power ratio.

    It is halfway between the mean band and the strongest, since imagery and drowsiness lower
    some bands, and a bad contact lowers them all.
    """
    return math.exp((log_powers.mean() + log_powers.max()) / 4)


class Change(NamedTuple):
    """How one signal differs from another."""

    level: float  # amplitude, as a fraction of the calibration's
    pattern: float  # 0 for the same spatial pattern


def change_between(calibrated: Array, today: Array) -> Change:
    """Two centres, compared in the terms of the live check."""
    reference = Reference(calibrated)
    whitened = reference.whiteners.swapaxes(1, 2) @ today @ reference.whiteners
    powers = np.trace(whitened, axis1=1, axis2=2) / reference.rank
    return Change(_level(np.log(powers + POWER_FLOOR)), reference.pattern(whitened, NEW_DAY_S))


class DriftWatch:
    """`holding` says why commands are held back, and `advice` what would make them better.

    With `wary`, it also holds until it has seen enough to judge. A model with no centres has
    nothing to compare with, and is never held.
    """

    def __init__(self, model: Model, wary: bool = False) -> None:
        self.holding: str | None = None
        self.advice: str | None = None
        self._model = model
        self._samples_per_s = round(model.rate)
        self._settling = round(SETTLING_S * model.rate)
        self._blocks: list[Samples] = []
        self._unjudged = 0  # samples in those blocks
        self._spoiled = 0  # samples in a row
        self._log_powers: deque[Array] = deque(maxlen=RECENT_S)
        self._covariances: deque[Array] = deque(maxlen=NEW_DAY_S)
        self._wary = wary
        self._reference = None
        if model.centres is not None and (reference := Reference(model.centres)).rank:
            self._reference = reference
            self.holding = self._unsure()
            band_signals(model.form.sections, model.rate, np.zeros((1, len(model.channels))))

    def add(self, samples: Samples, spoiled: bool) -> None:
        """Keep a block of the model's channels for `judge`, unless a spike or a gap spoils it."""
        if self._reference is None:
            return
        if not spoiled:
            self._blocks.append(samples)
            self._unjudged += len(samples)
            self._spoiled = 0
            return
        self._blocks = []
        self._unjudged = 0
        self._spoiled += len(samples)
        if self._spoiled > SUDDEN_S * self._samples_per_s:
            self.forget()

    def forget(self) -> None:
        """After a break in which the cap may have moved, earlier seconds vouch for nothing."""
        if self._log_powers:
            self._log_powers.clear()
            self._covariances.clear()
            self.holding = self.holding or self._unsure()

    def is_due_after(self, count: int) -> bool:
        """Whether `judge` has a second to sum up, once so many more samples have been added."""
        span = self._settling + self._samples_per_s
        return self._reference is not None and self._unjudged + count >= span

    def judge(self) -> Fault | None:
        """Bring `holding` up to date. Once a second this takes as long as many hops."""
        span = self._settling + self._samples_per_s
        if self._reference is None or self._unjudged < span:
            return None
        samples = np.concatenate(self._blocks)
        while len(samples) >= span:
            self._sum_up(self._reference, samples[:span])
            samples = samples[self._samples_per_s :]
        self._blocks = [samples]
        self._unjudged = len(samples)
        if not self._log_powers:
            return None
        self.holding, stops = self._finding(self._reference)
        return Fault(Cause.CHANGED, self.holding) if self.holding and stops else None

    def _sum_up(self, reference: Reference, samples: Samples) -> None:
        """Each sample is divided by its own power, as in the centres, which tames artifacts."""
        signals, good = band_signals(self._model.form.sections, self._model.rate, samples)
        if good[1:-1].all():  # the first and last hops may be too short to show a change
            sources = signals[:, self._settling :] @ reference.whiteners
            powers = np.square(sources).sum(axis=2, keepdims=True) + POWER_FLOOR
            self._log_powers.append(np.log(powers / samples.shape[1]).mean(axis=(1, 2)))
            scatter = (sources / powers).swapaxes(1, 2) @ sources
            self._covariances.append(scatter * (reference.rank / self._samples_per_s))

    def _finding(self, reference: Reference) -> tuple[str | None, bool]:
        """What is wrong, if anything, and whether it is sure and bad enough for a stop."""
        log_powers = np.array(self._log_powers)
        covariances = np.array(self._covariances)
        seconds = len(covariances)
        sure = len(covariances) >= RECENT_S
        leeway = LEEWAY if reference.rank < FEW_CHANNELS or log_powers.shape[1] == 1 else 1.0
        level, sudden_level = (
            leeway * _level(log_powers[-span:].mean(axis=0)) for span in (RECENT_S, SUDDEN_S)
        )
        pattern = reference.pattern(covariances[-RECENT_S:].mean(axis=0), len(log_powers))
        if (
            seconds == NEW_DAY_S
            and reference.pattern(covariances.mean(axis=0), seconds) > NEW_DAY_PATTERN
        ):
            self.advice = NEW_DAY
        other_pattern = sure and pattern > PATTERN_STOP
        share, *pair = reference.closest_pair(covariances[-SUDDEN_S:].mean(axis=0))
        if share < BRIDGE_RATIO:
            names = " and ".join(self._model.channels[index] for index in sorted(pair))
            return f"{names} give the same signal: wipe away any gel between them", other_pattern
        if level < WEAK_HOLD or sudden_level < SUDDEN_HOLD:
            return WEAK, other_pattern or (sure and level < WEAK_STOP)
        if seconds < SUDDEN_S:
            return self._unsure(), False
        if pattern > np.interp(seconds, (SUDDEN_S, RECENT_S), (EARLY_PATTERN_HOLD, PATTERN_HOLD)):
            return OTHER_PATTERN, other_pattern or (sure and level > STRONG_STOP)
        if level > STRONG_HOLD:
            return STRONG, sure and level > STRONG_STOP
        return None, False

    def _unsure(self) -> str | None:
        return "comparing the signal with the calibration's" if self._wary else None
