"""What a few cued trials can teach a finished form: how rest differs from movement today.

Only the weights of rest change, so this works for every method and needs no old recordings. The
movements' weights are left alone, as twenty trials made them no better on real days.
"""

from dataclasses import replace

import numpy as np

from mupilot_edge.base.arrays import Array
from mupilot_edge.decoding.onnx_head import head_scores
from mupilot_edge.form import Form
from mupilot_edge.rating.logistic import fit_softmax

WEIGHT_RIDGE = 1.0  # how firmly each weight is held to its old value, as one over its variance
GAIN_RIDGE = 4.0  # the same for the old score as a whole
SCORE_SPREAD = 1.5  # the old score's spread over trials, in log odds, that those ridges assume
MIN_GAIN = 0.1  # the old score may fade, but is never turned upside down


def with_rest_class(form: Form) -> Form:
    """The form with a last class that follows the overall power, which imagery lowers."""
    rest = np.zeros(form.weights.shape[1])
    rest[: form.feature_count].reshape(form.feature_shape)[..., -1] = 1.0
    return replace(form, weights=np.vstack([form.weights, rest]), bias=np.append(form.bias, 0.0))


def learn_rest(form: Form, row: int, features: Array, resting: Array) -> Form:
    """The form with its weights for rest fitted again, by a ridge toward the old ones.

    Args:
        form: The form to start from.
        row: The number of the class of rest.
        features: Of today's trials, [trials, features].
        resting: Which of them were rest, [trials].
    """
    if resting.all() or not resting.any():
        return form
    scores = head_scores(form, features)
    old = scores[:, row] - np.delete(scores, row, axis=1).mean(axis=1)
    # Both classes count the same in all, however many trials each has.
    wanted = np.column_stack([~resting / (~resting).mean(), resting / resting.mean()]) / 2
    shares = wanted.sum(axis=1) / len(wanted)
    unit = SCORE_SPREAD / (old.std() + 1e-9)
    terms = np.column_stack([unit * old, features])
    terms -= shares @ terms
    is_gain = np.arange(terms.shape[1]) == 0
    best = fit_softmax(
        np.stack([np.zeros_like(terms), terms], axis=1),
        wanted,
        typical=is_gain.astype(float),
        ridge=np.where(is_gain, GAIN_RIDGE, WEIGHT_RIDGE),
        lowest=np.where(is_gain, MIN_GAIN, -np.inf),
    )
    changes = best[1:] / (unit * best[0])
    weights = form.weights.copy()
    bias = form.bias.copy()
    weights[row, : form.feature_count] += changes
    bias[row] -= shares @ (old + features @ changes)
    return replace(form, weights=weights, bias=bias)
