"""A small logistic fit by Newton's method, as the device has no scipy."""

import numpy as np

from mupilot_edge.base.arrays import Array

_MAX_STEPS = 50
_MAX_HALVINGS = 30  # of a step that does not lower the loss
_TOLERANCE = 1e-9


def fit_softmax(terms: Array, wanted: Array, typical: Array, ridge: Array, lowest: Array) -> Array:
    """The parameters with which softmax(terms @ parameters) best predicts `wanted`.

    Args:
        terms: The design, [rows, classes, parameters].
        wanted: How much each row counts toward each class, [rows, classes].
        typical: The prior mean that each parameter is drawn toward, [parameters].
        ridge: How strongly, as one over the prior's variance, [parameters].
        lowest: Each parameter's lower bound, [parameters].
    """
    importance = wanted.sum(axis=1, keepdims=True)

    def log_probabilities(parameters: Array) -> Array:
        scores = terms @ parameters
        return scores - np.logaddexp.reduce(scores, axis=1, keepdims=True)

    def loss(parameters: Array) -> float:
        penalty = ridge @ (parameters - typical) ** 2 / 2
        return float(penalty - (wanted * log_probabilities(parameters)).sum())

    best = np.maximum(typical, lowest)
    least = loss(best)
    for _ in range(_MAX_STEPS):
        probabilities = np.exp(log_probabilities(best))
        expected = importance * probabilities
        gradient = np.tensordot(expected - wanted, terms) + ridge * (best - typical)
        centred = terms - probabilities[:, None] @ terms
        hessian = np.tensordot(expected[..., None] * centred, centred, ([0, 1], [0, 1]))
        free = (best > lowest) | (gradient < 0)
        step = np.zeros(len(best))
        step[free] = np.linalg.solve((hessian + np.diag(ridge))[free][:, free], gradient[free])
        if step @ gradient < _TOLERANCE:
            break
        for halvings in range(_MAX_HALVINGS):
            tried = np.maximum(best - step / 2**halvings, lowest)
            if (lower := loss(tried)) < least:
                best = tried
                least = lower
                break
        else:
            break
    return best
