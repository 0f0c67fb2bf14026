"""Where a cued trial lies in a recording, and the form's features over the whole of it."""

import numpy as np

from mupilot_edge.base.arrays import Array
from mupilot_edge.base.recording import Recording
from mupilot_edge.decoding.resampling import resample
from mupilot_edge.form import POWER_FLOOR, Form, hop_length
from mupilot_edge.model import Model

MIN_TRIAL_S = 1.0


def fit_to_model(model: Model, recording: Recording) -> Recording:
    """The recording as the model's board would send it: its channels, at its rate."""
    return resample(recording.pick(model.channels), model.rate)


def trial_span(rate: float, onset: float, window: tuple[float, float]) -> slice:
    """The samples, a whole number of hops, in `window` seconds after the cue at `onset` seconds."""
    hop = hop_length(rate)
    start = round((onset + window[0]) * rate)
    return slice(start, start + int((window[1] - window[0]) * rate / hop + 1e-9) * hop)


def time_weights(samples: int, rate: float, decay_s: float | None) -> Array:
    """How much each sample counts, [samples], falling by e in `decay_s` seconds. They sum to 1."""
    weights = np.exp(-np.arange(samples) / (rate * (decay_s or np.inf)))
    return (weights / weights.sum()).astype(np.float32)


def trial_features(form: Form, signals: Array, rate: float) -> Array:
    """The form's features with the whole trial as its window.

    Band-passed `signals` [trials, bands, channels, n] -> [trials, features].
    """
    length = signals.shape[-1] // form.segments
    signals = signals[..., signals.shape[-1] - length * form.segments :]
    power = np.square(form.whiteners.astype(np.float32) @ signals).mean(axis=2, keepdims=True)
    squares = np.square(form.filters.astype(np.float32) @ signals)
    if form.normalise:
        squares /= power + np.float32(POWER_FLOOR)
    weights = time_weights(length, rate, form.trial_decay_s)
    means = [part.reshape(*part.shape[:3], -1, length) @ weights for part in (squares, power)]
    features = np.log(np.concatenate(means, axis=2).astype(np.float64) + POWER_FLOOR)
    return np.moveaxis(features, -1, 1).reshape(len(signals), -1)
