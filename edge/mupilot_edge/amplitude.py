"""How strong each electrode's raw signal is. Normalising hides this from the decoder."""

import numpy as np

from mupilot_edge.arrays import Array, Samples


def step_amplitude(samples: Samples) -> Array:
    """Mean absolute change from sample to sample, in microvolts: [n, channels] -> [channels].

    Differences ignore the electrode's offset and most of a blink, and need no filter state.
    """
    return np.abs(np.diff(samples, axis=0)).mean(axis=0)


def typical_amplitude(samples: Samples, rate: float) -> Array:
    """The median `step_amplitude` over one-second blocks: what a model stores at calibration."""
    block = max(2, round(rate))
    starts = range(0, max(1, len(samples) - block + 1), block)
    with np.errstate(invalid="ignore"):
        amplitudes = [step_amplitude(samples[start : start + block]) for start in starts]
    return np.median(np.nan_to_num(amplitudes, posinf=0.0), axis=0)
