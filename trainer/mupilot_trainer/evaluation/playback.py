"""Running a model over a recording."""

from collections.abc import Iterable

from mupilot_edge import Accumulator, Command, Decoder, Model, Recording
from mupilot_edge.base.arrays import Array
from mupilot_edge.choice.trials import fit_to_model, trial_features
from mupilot_edge.decoding.decoder import band_signals
from mupilot_edge.decoding.onnx_head import head_scores
from mupilot_edge.form import Form
from mupilot_edge.rating.trials import class_scores, trial_columns
from mupilot_trainer.methods.base import Trials


def trial_scores(form: Form, trials: Trials) -> Array:
    """The deployed matrices' scores, [trials, classes]: the highest is the likeliest."""
    return head_scores(form, trial_features(form, trials.signals, trials.rate))


def classify_trials(model: Model, recording: Recording, onsets: Iterable[float]) -> list[str]:
    """The likeliest movement, never "rest", for the trial at each onset (in seconds).

    Only a model of one movement tells it from rest, and so may say "rest".
    """
    samples = fit_to_model(model, recording).samples
    signals, _good = band_signals(model.form.sections, model.rate, samples)
    scores = class_scores(model, signals, onsets)[:, trial_columns(model)]
    return [model.trial_classes[best] for best in scores.argmax(axis=1)]


def replay(model: Model, recording: Recording) -> list[Command]:
    """The commands that the device would fire on this recording."""
    return Accumulator(model).push(Decoder(model).push(fit_to_model(model, recording).samples))
