"""Running a model over a recording."""

from collections.abc import Iterable

import numpy as np

from mupilot_edge import Accumulator, Command, Decoder, Model, MupilotError, Recording
from mupilot_edge.base.arrays import Array
from mupilot_edge.decoding.decoder import band_signals
from mupilot_edge.decoding.onnx_head import head_scores
from mupilot_edge.eeg.resampling import resample
from mupilot_edge.form import POWER_FLOOR, Form
from mupilot_trainer.methods.base import Trials
from mupilot_trainer.training.trials import MIN_TRIAL_S, time_weights, trial_span


def fit_to_model(model: Model, recording: Recording) -> Recording:
    """The recording as the model's board would send it: its channels, at its rate."""
    return resample(recording.pick(model.channels), model.rate)


def trial_features(form: Form, signals: Array, rate: float) -> Array:
    """The form's features with the whole trial as its window: [trials, bands, channels, n] in."""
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


def trial_scores(form: Form, trials: Trials) -> Array:
    """The deployed matrices' scores, [trials, classes]: the highest is the likeliest."""
    return head_scores(form, trial_features(form, trials.signals, trials.rate))


def movement_scores(model: Model, signals: Array, onsets: Iterable[float]) -> Array:
    """[onsets, movements], from a recording's band signals [bands, n, channels]."""
    columns = [model.classes.index(label) for label in model.movements]
    rows = []
    for onset in onsets:
        span = trial_span(model.rate, onset, model.trial_window) if np.isfinite(onset) else None
        trial = signals[:, span] if span and span.start >= 0 else signals[:, :0]
        if trial.shape[1] < MIN_TRIAL_S * model.rate / 2:
            raise MupilotError(
                f"there is no trial at {onset:g} s in a recording of "
                f"{signals.shape[1] / model.rate:g} s: give onsets in seconds from its start"
            )
        rows.append(trial_features(model.form, trial.swapaxes(1, 2)[None], model.rate)[0])
    features = np.array(rows).reshape(-1, model.form.feature_count)
    return head_scores(model.form, features)[:, columns]


def classify_trials(model: Model, recording: Recording, onsets: Iterable[float]) -> list[str]:
    """The likeliest movement, never "rest", for the trial at each onset (in seconds)."""
    samples = fit_to_model(model, recording).samples
    signals, _good = band_signals(model.form.sections, model.rate, samples)
    return [model.movements[best] for best in movement_scores(model, signals, onsets).argmax(1)]


def replay(model: Model, recording: Recording) -> list[Command]:
    """The commands that the device would fire on this recording."""
    return Accumulator(model).push(Decoder(model).push(fit_to_model(model, recording).samples))
