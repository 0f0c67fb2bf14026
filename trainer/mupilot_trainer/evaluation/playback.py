"""Running a model over a recording."""

from collections.abc import Iterable

from mupilot_edge import Accumulator, Command, Decoder, Model, Recording
from mupilot_edge.choice.trials import fit_to_model
from mupilot_edge.decoding.decoder import band_signals
from mupilot_edge.rating.trials import class_scores, trial_columns


def classify_trials(model: Model, recording: Recording, onsets: Iterable[float]) -> list[str]:
    """The likeliest movement, never "rest", for the trial at each onset (in seconds).

    Only a model of one movement tells it from rest, and so may say "rest".

    Args:
        model: The model, whose `trial_window` says which seconds after an onset are decoded.
        recording: A run with the model's channels. Its own cues are not read.
        onsets: Each cue's time, in seconds from the run's start.
    """
    samples = fit_to_model(model, recording).samples
    signals, _good = band_signals(model.form.sections, model.rate, samples)
    scores = class_scores(model, signals, onsets)[:, trial_columns(model)]
    return [model.trial_classes[best] for best in scores.argmax(axis=1)]


def replay(model: Model, recording: Recording) -> list[Command]:
    """The commands that the device would fire on this recording.

    Args:
        model: The model, with its thresholds.
        recording: A run with the model's channels. Another rate is resampled.

    Returns:
        Each command's time, in seconds from the run's start, and its label.
    """
    return Accumulator(model).push(Decoder(model).push(fit_to_model(model, recording).samples))
