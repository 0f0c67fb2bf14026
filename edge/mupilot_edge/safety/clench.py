"""The rider's own brake: a jaw clench, heard as muscle noise on the model's electrodes."""

import math
from collections import deque
from dataclasses import dataclass
from statistics import median

import numpy as np

from mupilot_edge.base.arrays import Array, Samples
from mupilot_edge.base.compiling import compile_kernel
from mupilot_edge.base.errors import ModelError
from mupilot_edge.form import hop_length
from mupilot_edge.model import Model
from mupilot_edge.safety.electrodes import BUTTERWORTH_QS
from mupilot_edge.safety.gate import Cause, Fault, Limiter

HELD_HOPS = 5  # 0.2 s, which outlasts an electrode's pop and the click of a lost sample
WARM_UP_HOPS = 25  # the filters ring at first
CLENCHED = Fault(Cause.CLENCH, "the rider clenched their jaw")

# Muscle fills the whole spectrum, and blinks and brain rhythms only its low end.
_ABOVE_HUM_HZ = 65.0
_ABOVE_RHYTHMS_HZ = 32.0
_FAST_RATE_HZ = 200.0  # any slower, as with a Daisy, leaves too little room above the hum
_HUM_HZ = (50.0, 60.0, 100.0, 120.0)  # both kinds of mains, so that none has to be named
_NOTCH_HZ = 8.0


@dataclass(frozen=True)
class Brake:
    """One person's calibration."""

    rest_uv: tuple[float, ...]  # the muscle band on each channel at rest, or 0 to leave one out
    threshold: float  # the brake comes on at this many times `rest_uv`


def brake_of(model: Model) -> Brake | None:
    """The calibration that `mupilot brake` stored in a model, if any."""
    if (stored := model.facts.brake) is None:
        return None
    try:
        brake = Brake(tuple(map(float, stored["rest_uv"])), float(stored["threshold"]))
        fits = len(brake.rest_uv) == len(model.channels) and 0 < max(brake.rest_uv) < math.inf
        if fits and 1 < brake.threshold < math.inf:
            return brake
    except (KeyError, TypeError, ValueError):
        pass
    raise ModelError("the model's brake does not fit it: calibrate it again with `mupilot brake`")


def muscle_filter(rate: float) -> Array:
    """Second-order sections, [n, 5] as b0 b1 b2 a1 a2: a high-pass, and notches for the hum."""
    edge = _ABOVE_HUM_HZ if rate >= _FAST_RATE_HZ else min(_ABOVE_RHYTHMS_HZ, 0.3 * rate)
    cos = math.cos(math.tau * edge / rate)
    sin = math.sin(math.tau * edge / rate)
    gain = (1 + cos) / 2
    sections = [
        np.divide([gain, -2 * gain, gain, -2 * cos, 1 - sin / (2 * q)], 1 + sin / (2 * q))
        for q in BUTTERWORTH_QS
    ]
    # All poles lie at one radius, so that a notch near the Nyquist rate rings no longer.
    pole = math.exp(-math.pi * _NOTCH_HZ / rate)
    for hum in _HUM_HZ:  # the cosine folds a harmonic to where it aliases
        cos = math.cos(math.tau * hum / rate)
        sections.append(np.array([pole, -2 * cos * pole, pole, -2 * cos * pole, pole**2]))
    return np.array(sections)


def _add_power(samples: Samples, sections: Array, state: Array, power: Array) -> None:
    for row in range(samples.shape[0]):
        for channel in range(samples.shape[1]):
            value = samples[row, channel]
            if not abs(value) < 1e12:  # it would poison the filter, and the gate stops for it
                continue
            for index in range(len(sections)):
                section = sections[index]  # in transposed direct form II
                delays = state[channel, index]
                out = section[0] * value + delays[0]
                delays[0] = section[1] * value - section[3] * out + delays[1]
                delays[1] = section[2] * value - section[4] * out
                value = out
            power[channel] += value * value


class MuscleMeter:
    """The muscle band's size on each channel, once a hop. Any chunking gives the same rows.

    `rate` is in Hz, and `channels` is how many there are.
    """

    def __init__(self, rate: float, channels: int) -> None:
        self._sections = muscle_filter(rate)
        self._hop = hop_length(rate)
        self._state = np.zeros((channels, len(self._sections), 2))
        self._power = np.zeros(channels)
        self._power_before = np.zeros(channels)
        self._filled = 0
        self._hops = 0
        self._add = compile_kernel(_add_power, "void(f8[:,::1], f8[:,::1], f8[:,:,::1], f8[::1])")

    def push(self, samples: Samples) -> list[Array]:
        """From microvolts, [n, channels], a row of [channels] for each hop that they complete.

        Each is the RMS over the last two hops in microvolts, or zero while the filters settle.
        """
        samples = np.array(samples, dtype=float, order="C")
        rows = []
        if samples.shape[1:] != self._power.shape:
            raise ValueError(f"samples must be [n, {len(self._power)}], not {samples.shape}")
        while len(samples):
            room = self._hop - self._filled
            part = samples[:room]
            samples = samples[room:]
            self._add(part, self._sections, self._state, self._power)
            self._filled += len(part)
            if self._filled == self._hop:
                self._filled = 0
                self._hops = self._hops + 1
                scale = 1 / (2 * self._hop) if self._hops > WARM_UP_HOPS else 0.0
                rows.append(np.sqrt((self._power + self._power_before) * scale))
                self._power_before = self._power
                self._power = np.zeros_like(self._power)
        return rows


class Strength:
    """How many times its resting size the muscle band has stayed for HELD_HOPS.

    It takes the median channel, so that one loose electrode is no clench.
    """

    def __init__(self, rest_uv: tuple[float, ...]) -> None:
        self._rests = [(channel, rest) for channel, rest in enumerate(rest_uv) if rest > 0]
        self._recent = deque([0.0], maxlen=HELD_HOPS)

    def push(self, row: Array) -> float:
        """Take one hop's row of a `MuscleMeter`, and give the strength."""
        sizes = row.tolist()
        self._recent.append(median(sizes[channel] / rest for channel, rest in self._rests))
        return min(self._recent)


class ClenchBrake(Limiter):
    """A fault for as long as the jaw is clenched. Give it the model's channels through `hear`."""

    def __init__(self, brake: Brake, rate: float) -> None:
        self._meter = MuscleMeter(rate, len(brake.rest_uv))
        self._strength = Strength(brake.rest_uv)
        self._threshold = brake.threshold
        self._clenched = False

    def hear(self, now: float, samples: Samples) -> None:
        """Take the model's channels, [n, channels] in microvolts."""
        if strengths := [self._strength.push(row) for row in self._meter.push(samples)]:
            self._clenched = max(strengths) >= self._threshold  # a backlog may hold a whole clench

    def fault(self, now: float) -> Fault | None:
        """CLENCHED if the last block held a clench."""
        return CLENCHED if self._clenched else None
