"""The linear heads that scikit-learn lacks, or has in another form."""

from typing import Any, Self

import numpy as np
from scipy.special import softmax
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.linear_model import LassoLarsIC

from mupilot_edge.base.arrays import Array
from mupilot_edge.base.errors import MupilotError
from mupilot_trainer.methods.covariance import shrunk_covariance


def class_scores(head: Any, inputs: Array) -> Array:
    """[trials, classes] from any classifier. For two classes, scikit-learn gives one score."""
    if hasattr(head, "decision_function"):
        scores = head.decision_function(inputs)
        return np.outer(scores, [-0.5, 0.5]) if scores.ndim == 1 else scores
    return np.log(np.maximum(head.predict_proba(inputs), np.finfo(float).tiny))


def affine_map(head: Any, width: int) -> tuple[Array, Array]:
    """Weights [classes, width] and bias of a head that is affine, however many steps it has."""
    scores = class_scores(head, np.eye(width + 1, width))
    return (scores[:-1] - scores[-1]).T, scores[-1]


def centre_scores(centres: Array) -> tuple[Array, Array]:
    """Weights and bias under which the nearest centre scores highest."""
    return centres, -np.sum(centres**2, axis=1) / 2


class ScoringHead(ClassifierMixin, BaseEstimator):
    """A classifier from two methods: `_learn` on class indices, and `_scores` for each class."""

    def _learn(self, inputs: Array, members: Array) -> None:
        raise NotImplementedError

    def _scores(self, inputs: Array) -> Array:
        raise NotImplementedError

    def fit(self, inputs: Array, labels: Array) -> Self:
        """Learn from features [trials, features] and a label for each trial."""
        self.classes_, members = np.unique(labels, return_inverse=True)
        if len(self.classes_) < 2:
            raise MupilotError("a head needs trials of two or more classes: pass their labels")
        self._learn(np.asarray(inputs, dtype=np.float64), members)
        return self

    def decision_function(self, inputs: Array) -> Array:
        """Scores [trials, classes], or [trials] toward the second of two classes."""
        scores = self._scores(np.asarray(inputs))
        return scores[:, 1] - scores[:, 0] if len(self.classes_) == 2 else scores

    def predict_proba(self, inputs: Array) -> Array:
        """Probabilities [trials, classes], in the order of `classes_`."""
        return softmax(self._scores(np.asarray(inputs)), axis=1)

    def predict(self, inputs: Array) -> Array:
        """The likeliest label of each trial."""
        return self.classes_[self._scores(np.asarray(inputs)).argmax(axis=1)]


class LinearHead(ScoringHead):
    """`_weigh` gives `weights_` [classes, features] and `bias_`."""

    def _weigh(self, features: Array, members: Array) -> tuple[Array, Array]:
        raise NotImplementedError

    def _learn(self, inputs: Array, members: Array) -> None:
        self.weights_, self.bias_ = self._weigh(inputs, members)

    def _scores(self, inputs: Array) -> Array:
        return inputs @ self.weights_.T + self.bias_


class Lda(LinearHead):
    """Linear discriminant analysis with equal priors, on features [trials, features].

    Args:
        covariance: How the pooled covariance is estimated: "sample", "ledoit-wolf", "oas" or
            "diagonal". With "oas" it is the gLDA of Olias et al. 2019.
        median: Move the boundary to the median of the training trials.
    """

    def __init__(self, covariance: str = "sample", median: bool = False) -> None:
        self.covariance = covariance
        self.median = median

    def _weigh(self, features: Array, members: Array) -> tuple[Array, Array]:
        means = np.array([features[members == k].mean(axis=0) for k in range(len(self.classes_))])
        residuals = features - means[members]
        if self.covariance == "diagonal":
            pooled = np.diag(residuals.var(axis=0))
        else:
            pooled = shrunk_covariance(residuals, self.covariance)
        centre = means.mean(axis=0)
        weights = (means - centre) @ np.linalg.pinv(pooled, rcond=1e-8, hermitian=True)
        if self.median:
            return weights, -np.quantile(features @ weights.T, 1 - 1 / len(means), axis=0)
        return weights, -np.sum(weights * (means + centre), axis=1) / 2


class NearestCentre(LinearHead):
    """The class whose mean, or median along each feature, is nearest."""

    def __init__(self, median: bool = False) -> None:
        self.median = median

    def _weigh(self, features: Array, members: Array) -> tuple[Array, Array]:
        middle = np.median if self.median else np.mean
        classes = range(len(self.classes_))
        return centre_scores(np.array([middle(features[members == k], axis=0) for k in classes]))


class Lms(LinearHead):
    """Least mean squares by gradient descent, a trial at a time, on standardised features.

    One unit tells two classes apart. If `paired`, or with more classes, each class has its own
    unit, from its own random start, and the largest output wins.
    """

    TARGET = 10.0

    def __init__(self, paired: bool = False, step: float = 0.01, cycles: int = 5) -> None:
        self.paired = paired
        self.step = step
        self.cycles = cycles

    def _weigh(self, features: Array, members: Array) -> tuple[Array, Array]:
        random = np.random.default_rng(0)
        inputs = np.column_stack([features, np.ones(len(features))])
        targets = self.TARGET * (2 * np.eye(len(self.classes_))[members] - 1)
        units = random.normal(0, 0.1, (len(self.classes_), inputs.shape[1]))
        step = min(self.step, 1 / np.square(inputs).sum(axis=1).max())  # larger would diverge
        for _ in range(self.cycles):
            for trial in random.permutation(len(inputs)):
                units += step * np.outer(targets[trial] - units @ inputs[trial], inputs[trial])
        if len(units) == 2 and not self.paired:
            units[0] = -units[1]
        return units[:, :-1], units[:, -1]


class Lars(LinearHead):
    """Least-angle regression onto each class's indicator, stopped by Akaike's criterion."""

    def _weigh(self, features: Array, members: Array) -> tuple[Array, Array]:
        # The indicator's own variance bounds the noise, and is known with few trials too.
        fits = [
            LassoLarsIC(noise_variance=target.var()).fit(features, target)
            for target in np.eye(len(self.classes_))[members].T
        ]
        return np.array([fit.coef_ for fit in fits]), np.array([fit.intercept_ for fit in fits])
