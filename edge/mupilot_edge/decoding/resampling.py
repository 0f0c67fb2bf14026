"""Changing a recording's rate with numpy alone, as the device has no scipy."""

from dataclasses import replace

import numpy as np

from mupilot_edge.base.arrays import Array
from mupilot_edge.base.errors import MupilotError
from mupilot_edge.base.recording import Recording
from mupilot_edge.form import MAX_RATE_HZ, MIN_RATE_HZ, STEP_LIMIT_UV

ZERO_CROSSINGS = 16  # each side; flat to 80 % of the lower Nyquist frequency
KAISER_BETA = 8.0  # aliases are 80 dB down
BLOCK_VALUES = 1 << 21  # bounds the memory used at once


def resample(recording: Recording, rate: float) -> Recording:
    """The same signal and cues at `rate` Hz, by windowed-sinc interpolation with no delay."""
    if rate == recording.rate:
        return recording
    if not MIN_RATE_HZ <= rate <= MAX_RATE_HZ:
        raise MupilotError(f"cannot make {rate:g} Hz: choose {MIN_RATE_HZ:g} to {MAX_RATE_HZ:g}")
    source = _without_junk_start(recording.samples)
    cutoff = min(1.0, rate / recording.rate)
    reach = int(np.ceil(ZERO_CROSSINGS / cutoff))
    taps = np.arange(1 - reach, reach + 1)
    positions = np.arange(round(recording.duration * rate)) * (recording.rate / rate)
    samples = np.empty((len(positions), source.shape[1]))
    block = max(1, BLOCK_VALUES // (len(taps) * max(1, source.shape[1])))
    for start in range(0, len(positions), block):
        whole, fraction = np.divmod(positions[start : start + block], 1)
        phases, phase_of = np.unique(fraction.round(6), return_inverse=True)
        weights = _weights(taps - phases[:, None], cutoff, reach)[phase_of]
        rows = np.clip(whole.astype(np.int64)[:, None] + taps, 0, len(source) - 1)
        samples[start : start + block] = np.einsum("nt,ntc->nc", weights, source[rows])
    return replace(recording, samples=samples, rate=rate)


def _weights(distances: Array, cutoff: float, reach: int) -> Array:
    window = np.i0(KAISER_BETA * np.sqrt(np.maximum(0, 1 - (distances / reach) ** 2)))
    weights = np.sinc(cutoff * distances) * window
    # Each phase must sum to exactly 1, or a 50 mV offset would turn into a tone.
    return weights / weights.sum(axis=1, keepdims=True)


def _without_junk_start(samples: Array) -> Array:
    """A board's first sample is often junk, which would ring into its neighbours."""
    if len(samples) > 1 and not (np.abs(samples[0] - samples[1]) < STEP_LIMIT_UV / 20).all():
        return np.concatenate([samples[1:2], samples[1:]])
    return samples
