"""How widely a model's scores swing. They swing more when imagery comes and goes than at rest."""

from collections.abc import Iterable

import numpy as np

from mupilot_edge.base.arrays import Array
from mupilot_edge.base.recording import REST
from mupilot_edge.model import Model

SMOOTHING_HOPS = 25  # imagery lasts seconds, and noise averages out
MIN_HOPS = 250
_SPREAD_PERCENTILES, _SPREAD_IN_SIGMAS = (80, 20), 1.68  # artifacts lie beyond these


def restlessness(parts: Iterable[tuple[Model, Array, Array]]) -> float | None:
    """From each model's probabilities [hops, classes], at the hops that a mask keeps.

    It is in units of the features, so models that differ in scale compare. None for too few hops.
    """
    swings = []
    for model, probabilities, kept in parts:
        ready = (probabilities != model.idle_probabilities).any(axis=1)
        kernel = np.ones(SMOOTHING_HOPS)
        whole = np.convolve(kept & ready, kernel)[: len(kept)] == SMOOTHING_HOPS
        contrasts = _contrasts(model)
        scores = np.log(probabilities + 1e-30) @ contrasts.T
        scores /= np.linalg.norm(contrasts @ model.form.weights, axis=1) + 1e-12
        smoothed = [np.convolve(score, kernel / len(kernel))[: len(kept)] for score in scores.T]
        swings.append(np.array(smoothed).T[whole])
    if sum(map(len, swings)) < MIN_HOPS:
        return None
    high, low = np.percentile(np.concatenate(swings), _SPREAD_PERCENTILES, axis=0)
    return float(np.exp(np.log((high - low) / _SPREAD_IN_SIGMAS + 1e-12).mean()))


def _contrasts(model: Model) -> Array:
    """Rest against the movements, and each further movement against the first."""
    is_rest = np.array(model.classes) == REST
    first, *others = np.eye(len(is_rest))[~is_rest]
    rest = [is_rest - ~is_rest / (~is_rest).sum()] if is_rest.any() else []
    return np.array([*rest, *(other - first for other in others)])
