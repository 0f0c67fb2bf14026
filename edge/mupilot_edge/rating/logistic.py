"""A small logistic fit by Newton's method, as the device has no scipy."""

import numpy as np

from mupilot_edge.base.arrays import Array

_MAX_STEPS, _MAX_HALVINGS, _TOLERANCE = 50, 30, 1e-9


def fit_softmax(terms: Array, wanted: Array, typical: Array, lean: Array, lowest: Array) -> Array:
    """The parameters with which softmax(terms @ parameters) best predicts `wanted`.

    `terms` is [rows, classes, parameters], and `wanted` [rows, classes] says how much each row
    counts toward each class. A parameter is drawn toward `typical` with the strength `lean`,
    and never goes under `lowest`.
    """
    importance = wanted.sum(axis=1, keepdims=True)

    def log_probabilities(parameters: Array) -> Array:
        scores = terms @ parameters
        return scores - np.logaddexp.reduce(scores, axis=1, keepdims=True)

    def loss(parameters: Array) -> float:
        penalty = lean @ (parameters - typical) ** 2 / 2
        return float(penalty - (wanted * log_probabilities(parameters)).sum())

    best = np.maximum(typical, lowest)
    least = loss(best)
    for _ in range(_MAX_STEPS):
        probabilities = np.exp(log_probabilities(best))
        expected = importance * probabilities
        gradient = np.tensordot(expected - wanted, terms) + lean * (best - typical)
        centred = terms - probabilities[:, None] @ terms
        curvature = np.tensordot(expected[..., None] * centred, centred, ([0, 1], [0, 1]))
        free = (best > lowest) | (gradient < 0)
        step = np.zeros(len(best))
        step[free] = np.linalg.solve((curvature + np.diag(lean))[free][:, free], gradient[free])
        if step @ gradient < _TOLERANCE:
            break
        for halvings in range(_MAX_HALVINGS):
            tried = np.maximum(best - step / 2**halvings, lowest)
            if (lower := loss(tried)) < least:
                best, least = tried, lower
                break
        else:
            break
    return best
