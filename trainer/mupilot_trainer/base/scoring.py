"""Scoring trials with the very matrices that are deployed."""

from mupilot_edge.base.arrays import Array
from mupilot_edge.decoding.onnx_head import head_scores
from mupilot_edge.form import Form
from mupilot_trainer.base.trials import Trials
from mupilot_trainer.evaluation.playback import trial_features


def trial_scores(form: Form, trials: Trials) -> Array:
    """[trials, classes]: the highest is the likeliest."""
    return head_scores(form, trial_features(form, trials.signals, trials.rate))
