"""Judging electrodes from raw microvolts, since the decoder's normalising hides a bad one."""

import math
from enum import StrEnum

import numpy as np
from numpy import ascontiguousarray

from mupilot_edge.base.arrays import Array, Samples
from mupilot_edge.base.compiling import compile_kernel
from mupilot_edge.base.errors import ModelMismatch
from mupilot_edge.decoding import electrode_kernel as kernel
from mupilot_edge.form import JUNK_SAMPLES, offset_pole

RAIL_FRACTION = 0.99
# Amplitude is measured between these. Mains hum lies outside: it varies twentyfold from day to day.
BAND_HZ = 8.0, 25.0
BUTTERWORTH_QS = (0.5176, 0.7071, 1.9319)  # the quality factor of each section, at sixth order
_MOSTLY = 0.5
_FLOAT64 = np.dtype(np.float64)


class Condition(StrEnum):
    """In the order of the kernel's codes: each outranks those before it."""

    GOOD = "good"
    BLINK = "blink"
    DOUBTFUL = "doubtful"  # on its way to one of the faults below, unless it passes
    SPIKE = "spike"
    QUIET = "quiet"
    LOUD = "loud"
    FLAT = "flat"
    FROZEN = "frozen"
    RAILED = "railed"
    NOT_FINITE = "not finite"


_CONDITIONS = tuple(Condition)
PASSING = frozenset(_CONDITIONS[: kernel.QUIET])  # these never latch
_WORDS = {
    Condition.GOOD: "{} is good",
    Condition.BLINK: "a blink or a movement on {}",
    Condition.DOUBTFUL: "a doubtful signal on {}",
    Condition.SPIKE: "a spike on {}",
    Condition.QUIET: "{} is far weaker than at calibration: check its lead, or calibrate again",
    Condition.LOUD: "{} is far stronger than at calibration: relax the jaw, or reseat it",
    Condition.FLAT: "{} is flat: check that its lead is plugged in and its channel is on",
    Condition.FROZEN: "{} is frozen at one value: reseat it, or switch the board off and on",
    Condition.RAILED: "{} is railed: reseat it, and check the ear clips",
    Condition.NOT_FINITE: "{} is not a finite number: check the board's driver or the file",
}


def describe(condition: Condition, electrode: str) -> str:
    """A clause that names the electrode, what is wrong with it, and the fix."""
    return _WORDS[condition].format(electrode)


def _section(corner: float, rate: float, quality: float, high_pass: bool) -> list[float]:
    """b0 b1 b2 a1 a2 of a second-order section, by the bilinear transform."""
    k = math.tan(math.pi * min(corner / rate, 0.45))
    numerator = [1.0, -2.0, 1.0] if high_pass else [k * k, 2 * k * k, k * k]
    denominator = [2 * (k * k - 1), 1 - k / quality + k * k]
    return [value / (1 + k / quality + k * k) for value in numerator + denominator]


def amplitude_filter(rate: float) -> Array:
    """The band-pass for BAND_HZ at `rate` Hz: [SECTIONS, 5], each row b0 b1 b2 a1 a2."""
    high_pass = _section(BAND_HZ[0], rate, math.sqrt(0.5), high_pass=True)
    low_pass = [_section(BAND_HZ[1], rate, quality, high_pass=False) for quality in BUTTERWORTH_QS]
    return np.array([high_pass, *low_pass])


class ElectrodeWatch:
    """Follows each electrode, sample by sample.

    Args:
        channels: How many there are.
        rate: Samples a second.
        rail_uv: The board's range in microvolts, if it is known.
        amplitudes: Each channel's `typical_amplitude` at calibration, [channels], if it is known.
    """

    def __init__(
        self, channels: int, rate: float, rail_uv: float | None, amplitudes: Array | None
    ) -> None:
        self._kernel = compile_kernel(kernel.watch, kernel.SIGNATURE)
        self._channels = channels
        self._state = np.zeros((channels, kernel.STATE_SIZE))
        self._state[:, kernel.REFERENCE] = np.nan if amplitudes is None else amplitudes
        self._sections = amplitude_filter(rate)
        rail = RAIL_FRACTION * rail_uv if rail_uv else math.inf
        self._settings = np.array([-JUNK_SAMPLES, rate, rail, offset_pole(rate)], dtype=float)

    @property
    def amplitudes(self) -> Array:
        """Mean absolute microvolts within BAND_HZ, over the last whole block."""
        return self._state[:, kernel.AMPLITUDE].copy()

    def push(self, samples: Samples) -> tuple[Condition, int] | None:
        """The worst condition in [n, channels], and its channel. None if all are good."""
        block = ascontiguousarray(samples, _FLOAT64)
        if block.ndim != 2 or block.shape[1] != self._channels:
            raise ModelMismatch(f"samples have shape {block.shape}: pass [n, {self._channels}]")
        code = self._kernel(block, self._settings, self._sections, self._state)
        return (_CONDITIONS[code % kernel.CODES], code // kernel.CODES) if code else None


def typical_amplitude(samples: Samples, rate: float) -> Array:
    """Each channel's median amplitude within BAND_HZ: what a model stores at calibration."""
    watch = ElectrodeWatch(samples.shape[1], rate, None, None)
    block = int(kernel.BLOCK_S * rate) or 1
    amplitudes = []
    for start in range(0, max(1, len(samples)), block):
        watch.push(samples[start : start + block])
        amplitudes.append(watch.amplitudes)
    return np.median(amplitudes[1:] or amplitudes, axis=0)


def judge_channels(samples: Samples, rate: float, rail_uv: float | None = None) -> list[Condition]:
    """GOOD, FLAT, FROZEN, RAILED or NOT_FINITE for each channel, over a second or more."""
    amplitudes = typical_amplitude(samples, rate)
    return [
        _judge(column, amplitude, rail_uv)
        for column, amplitude in zip(samples.T, amplitudes, strict=True)
    ]


def _judge(values: Array, amplitude: float, rail_uv: float | None) -> Condition:
    if len(values) < 2:
        return Condition.FLAT
    if np.isfinite(values).mean() < _MOSTLY:
        return Condition.NOT_FINITE
    if rail_uv and (np.abs(values) >= RAIL_FRACTION * rail_uv).mean() >= kernel.RAILED_SHARE:
        return Condition.RAILED
    if amplitude >= kernel.FLAT_UV:
        return Condition.GOOD
    repeats = (values[1:] == values[:-1]) & (values[1:] != 0)
    return Condition.FROZEN if repeats.mean() > 0.9 else Condition.FLAT
