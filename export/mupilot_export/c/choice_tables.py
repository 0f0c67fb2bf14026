"""The numbers that fill trials.h.in, choice.h.in and wake.h.in, all from mupilot_edge.choice."""

import math

import numpy as np

from mupilot_edge import Model
from mupilot_edge.choice import beliefs, bet, choice, class_means, prompting, question, wake
from mupilot_edge.choice.confidence import LARGEST_SCORE, Likelihood, likelihood_of
from mupilot_export.c.source import Fields, braced, c_value

FIRST_HOP_S = 1.0  # before this, a hop's window holds more of the pause than of the trial

# By the number of labels, how many steps of a trial's work stay under 20,000 instructions. With
# three labels or fewer, that is all of them.
_STEPS_A_HOP = {2: 100, 3: 100, 4: 6}
_FEWEST_STEPS_A_HOP = 2


def trial_hops(model: Model) -> tuple[int, int]:
    """The first and the last hop after a cue that count toward its trial, from 1."""
    hops_a_second = model.rate / model.hop
    last = math.floor(model.trial_window[1] * hops_a_second)
    return min(math.ceil(FIRST_HOP_S * hops_a_second), last), last


def hop_fading(model: Model) -> float:
    """Each hop of a trial counts this many times as much as the one before."""
    return math.exp(-model.hop / model.rate / (model.form.trial_decay_s or math.inf))


def choice_fields(model: Model) -> Fields:
    """A value for each field of the three templates."""
    likelihood = likelihood_of(model)
    return {
        **_trial_fields(model, likelihood),
        **_question_fields(likelihood),
        **_bet_fields(likelihood),
        "sleep_after": question.Asking.sleep_after,
        "waking_stake": float(wake.waking_stake(likelihood)),
        "fewest_trials_kept": wake.FEWEST_TRIALS_KEPT,
    }


def _trial_fields(model: Model, likelihood: Likelihood) -> Fields:
    first_hop, last_hop = trial_hops(model)
    classes = [model.classes.index(c) if c in model.classes else -1 for c in likelihood.labels]
    start = class_means.ClassMeans.start(likelihood, np.zeros(()))
    estimates = zip(start.log_weights, start.means, start.covariances, strict=True)
    return {
        "first_trial_hop": first_hop,
        "last_trial_hop": last_hop,
        "hop_fading": hop_fading(model),
        "label_count": len(likelihood.labels),
        "usable_labels": likelihood.usable,
        "label_classes": np.array(classes),
        "axis_count": likelihood.axes.shape[1],
        "axes": likelihood.axes,
        "largest_score": float(LARGEST_SCORE),
        "drift_count": len(start.log_weights),
        "first_estimates": braced([braced(list(map(c_value, parts))) for parts in estimates]),
        "tails": float(class_means.TAILS),
    }


def _question_fields(likelihood: Likelihood) -> Fields:
    idle_caution, fidgeting_caution = beliefs.caution(likelihood).T
    return {
        "min_options": question.MIN_OPTIONS,
        "max_options": question.MAX_OPTIONS,
        "confidence": question.CONFIDENCE,
        "max_prompts": question.MAX_PROMPTS,
        "extra_prompts": question.EXTRA_PROMPTS,
        "steps_a_hop": _STEPS_A_HOP.get(len(likelihood.labels), _FEWEST_STEPS_A_HOP),
        "patience": choice.PATIENCE,
        "promising_belief": choice.PROMISING_BELIEF,
        "hopeless_belief": 1 - beliefs.GIVE_UP,
        "has_both_hands": likelihood.has_both_hands,
        "mirror": np.array(likelihood.mirror),
        "idle_odds": beliefs.idle_odds(likelihood),
        "mirrored_odds": beliefs.MIRRORED,
        "caution_trials": beliefs.CAUTION_TRIALS,
        "idle_caution": idle_caution,
        "fidgeting_caution": fidgeting_caution,
    }


def _bet_fields(likelihood: Likelihood) -> Fields:
    return {
        "layouts": prompting.layouts(likelihood.usable),
        "belief_parts": float(prompting.BELIEF_PARTS),
        "tickets": prompting.TICKETS,
        "ticket_steps": len(prompting.TICKETS),
        "bound_per_doubt": float(bet.BOUND_PER_DOUBT),
        "largest_bound": bet.LARGEST_BOUND,
        "first_sharpness": float(bet.FIRST_SHARPNESS),
        "least_share": bet.LEAST_SHARE,
    }
