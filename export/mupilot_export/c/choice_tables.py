"""The numbers that fill choice.h.in."""

import math

import numpy as np

from mupilot_edge import Model
from mupilot_edge.base.arrays import Array
from mupilot_edge.choice import beliefs, question
from mupilot_edge.choice.confidence import likelihood_of

FIRST_HOP_S = 1.0  # before this, a hop's window holds more of the pause than of the trial


def trial_hops(model: Model) -> tuple[int, int]:
    """The first and last hop after a cue that count."""
    hops_a_second = model.rate / model.hop
    last = math.floor(model.trial_window[1] * hops_a_second)
    return min(math.ceil(FIRST_HOP_S * hops_a_second), last), last


def hop_fading(model: Model) -> float:
    """Each hop of a trial counts this many times as much as the one before."""
    return math.exp(-model.hop / model.rate / (model.form.trial_decay_s or math.inf))


def choice_fields(model: Model) -> dict[str, int | float | Array]:
    """An int is written as a C integer, a float as a float, and an array as an initialiser."""
    likelihood, (first, last) = likelihood_of(model), trial_hops(model)
    labels, classes = likelihood.labels, list(model.classes)
    return {
        "choice_labels": len(labels),
        "choice_usable": len(labels) - (not likelihood.knows_rest),
        "choice_axis_count": likelihood.axes.shape[1],
        "choice_mirrors": int(likelihood.mirror != tuple(range(len(labels)))),
        "choice_first_hop": first,
        "choice_last_hop": last,
        "choice_max_options": question.MAX_OPTIONS,
        "choice_max_prompts": question.MAX_PROMPTS,
        "choice_most_tried": beliefs.MOST_PROMPTS_TRIED,
        "choice_stride": beliefs.STRIDE,
        "choice_confidence": question.CONFIDENCE,
        "choice_fading": hop_fading(model),
        "choice_resting": float(beliefs.idle_odds(likelihood)[-1]),
        "choice_stuck": float(beliefs.idle_odds(likelihood)[0]),
        "choice_mirrored": beliefs.MIRRORED,
        "choice_caution": math.log(beliefs.CAUTION),
        "choice_caution_trials": float(beliefs.CAUTION_TRIALS),
        "choice_give_up": beliefs.GIVE_UP,
        "choice_tails": beliefs.TAILS,
        "choice_tie": 1 + beliefs.TIE,
        "choice_largest": beliefs.LARGEST_SCORE,
        "choice_classes": np.array([classes.index(c) if c in classes else -1 for c in labels]),
        "choice_mirror": np.array(likelihood.mirror),
        "choice_axes": likelihood.axes.astype(np.float32),
        "choice_means": likelihood.means.astype(np.float32),
        "choice_doubts": beliefs.first_doubts(likelihood).astype(np.float32),
        "choice_drift_chances": beliefs.DRIFT_CHANCES.astype(np.float32),
    }
