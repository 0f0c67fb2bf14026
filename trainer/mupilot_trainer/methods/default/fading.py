"""How fast a person's imagery fades within a trial.

Newcomers answer a cue strongly and then fade. People with practice hold on, and counting the end
of their trials less would waste it.
"""

import numpy as np

from mupilot_edge.base.arrays import Array
from mupilot_edge.refresh.tangent import Powers
from mupilot_trainer.base.trials import Trials
from mupilot_trainer.methods.default.prior import TRIAL_DECAY_S

POPULATION_WORTH = 80  # in the person's own trials


def trial_decay(trials: Trials, whiteners: Array) -> float | None:
    """The time constant in seconds, between the population's and the person's; None for none."""
    half = trials.signals.shape[-1] // 2
    early, late = (
        _class_contrasts(part, trials, whiteners)
        for part in (trials.signals[..., :half], trials.signals[..., -half:])
    )
    # Noise adds alike to both squares and little to the product, so neither term is inflated.
    excess, shared = early @ early - late @ late, early @ late
    usual = own = 1 / TRIAL_DECAY_S
    if shared > 0:
        own = np.clip(np.arcsinh(excess / shared / 2) * trials.rate / half, -usual, 2 * usual)
    trust = len(trials.labels) / (len(trials.labels) + POPULATION_WORTH)
    per_second = float(trust * own + (1 - trust) * usual)
    return 1 / per_second if per_second > 0 else None


def _class_contrasts(signals: Array, trials: Trials, whiteners: Array) -> Array:
    covariances = Powers.of(signals, whiteners, trials.rate, None).covariances
    means = np.array([covariances[trials.labels == k].mean(0) for k in np.unique(trials.labels)])
    return (whiteners @ (means - means.mean(axis=0)) @ whiteners).ravel()
