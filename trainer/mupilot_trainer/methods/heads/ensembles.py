"""The heads of the sub-band and time-ensemble presets."""

from typing import Any

import numpy as np
from sklearn.base import BaseEstimator, TransformerMixin, clone

from mupilot_edge.base.arrays import Array
from mupilot_trainer.methods.heads.linear import Lda, ScoringHead, affine_map

BOOST_STEP = 0.1


class BandScores(TransformerMixin, BaseEstimator):
    """Each band's features -> its LDA score (one for each class, beyond two classes)."""

    def __init__(self, bands: int = 1) -> None:
        self.bands = bands

    def fit(self, features: Array, labels: Array) -> "BandScores":
        self.heads_ = [Lda().fit(part, labels) for part in np.array_split(features, self.bands, 1)]
        return self

    def transform(self, features: Array) -> Array:
        parts = zip(self.heads_, np.array_split(features, self.bands, 1), strict=True)
        return np.column_stack([head.decision_function(part) for head, part in parts])


class LinearEnsemble(ScoringHead):
    """Linear voters: `weights_` [voters, classes, features], `bias_` and `shares_`.

    A "soft" vote adds their scores, each scaled to unit spread, and so is linear itself.
    A "majority" vote adds their decisions.
    """

    vote: str

    def _voters(self, features: Array, members: Array) -> list[tuple[Array, Array, float]]:
        raise NotImplementedError

    def _learn(self, inputs: Array, members: Array) -> None:
        weights, bias, shares = map(np.array, zip(*self._voters(inputs, members), strict=True))
        spread = (inputs @ weights.swapaxes(1, 2)).std(axis=1).mean(axis=1)
        spread[spread < 1e-9] = np.inf  # a voter that ignores its input abstains
        self.weights_ = weights / spread[:, None, None]
        self.bias_ = bias / spread[:, None]
        self.shares_ = np.where(spread < np.inf, shares, 0) / shares.sum()

    def _scores(self, inputs: Array) -> Array:
        return self.votes(inputs)

    def votes(self, inputs: Array) -> Array:
        """[trials, classes]: the voters' scores, or decisions, summed by their shares."""
        scores = inputs @ self.weights_.swapaxes(1, 2) + self.bias_[:, None]
        if self.vote == "majority":
            scores = np.eye(len(self.classes_))[scores.argmax(axis=-1)]
        return np.tensordot(self.shares_, scores, 1)


class Boosting(LinearEnsemble):
    """Eidnes's boosting: resample towards the mistakes, and weigh each voter by its accuracy."""

    def __init__(self, head: Any = None, rounds: int = 100, vote: str = "soft") -> None:
        self.head = head
        self.rounds = rounds
        self.vote = vote

    def _voters(self, features: Array, members: Array) -> list[tuple[Array, Array, float]]:
        random = np.random.default_rng(0)
        emphasis = np.ones(len(members))
        groups = [np.flatnonzero(members == k) for k in range(len(self.classes_))]
        voters: list[tuple[Array, Array, float]] = []
        for _ in range(self.rounds):
            # Drawn within each class, so that a small one is never left out.
            draws = [random.choice(g, len(g), p=emphasis[g] / emphasis[g].sum()) for g in groups]
            drawn = np.concatenate(draws)
            head = clone(self.head or Lda()).fit(features[drawn], members[drawn])
            weights, bias = affine_map(head, features.shape[1])
            right = (features @ weights.T + bias).argmax(axis=1) == members
            if voters and right.mean() < 1 / len(groups):
                break
            voters.append((weights, bias, max(right.mean(), 1 / len(groups))))
            emphasis = np.maximum(emphasis + np.where(right, -BOOST_STEP, BOOST_STEP), BOOST_STEP)
        return voters


class TimeEnsemble(LinearEnsemble):
    """One voter for each time step. Features are laid out [bands, steps, sources]."""

    def __init__(
        self, head: Any = None, bands: int = 1, steps: int = 1, vote: str = "soft"
    ) -> None:
        self.head = head
        self.bands = bands
        self.steps = steps
        self.vote = vote

    def _voters(self, features: Array, members: Array) -> list[tuple[Array, Array, float]]:
        columns = np.arange(features.shape[1]).reshape(self.bands, self.steps, -1)
        voters = []
        for own in columns.swapaxes(0, 1).reshape(self.steps, -1):
            head = clone(self.head or Lda()).fit(features[:, own], members)
            weights = np.zeros((len(self.classes_), features.shape[1]))
            weights[:, own], bias = affine_map(head, len(own))
            voters.append((weights, bias, 1.0))
        return voters
