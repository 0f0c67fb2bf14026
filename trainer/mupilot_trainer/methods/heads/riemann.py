"""Heads on covariances [trials, n, n]. Several bands are the blocks of one matrix."""

from typing import Any

import numpy as np
from pyriemann.clustering import Kmeans
from pyriemann.geometry.distance import distance_riemann
from sklearn.base import clone

from mupilot_edge.base.arrays import Array
from mupilot_edge.rating.centring import inverse_root
from mupilot_edge.refresh.tangent import class_signs, flatten, log_map, strongest_filters, unflatten
from mupilot_trainer.methods.covariance import mean_covariance
from mupilot_trainer.methods.heads.clusters import name_clusters
from mupilot_trainer.methods.heads.linear import Lda, ScoringHead, affine_map, class_scores

FOLDED_FILTERS = 8  # for each band and class; more would cost time and gain little


def _squared_distances(covariances: Array, centres: Array) -> Array:
    return np.column_stack([distance_riemann(covariances, one, squared=True) for one in centres])


def _tangent_vectors(covariances: Array, reference: Array) -> Array:
    return flatten(log_map(covariances, inverse_root(reference)))


class MinimumDistance(ScoringHead):
    """The class whose mean covariance is nearest in the Riemannian metric."""

    def __init__(self, mean: str = "riemannian") -> None:
        self.mean = mean

    def _learn(self, inputs: Array, members: Array) -> None:
        classes = range(len(self.classes_))
        self.centres_ = np.array(
            [mean_covariance(inputs[members == k], self.mean) for k in classes]
        )

    def _scores(self, inputs: Array) -> Array:
        return -_squared_distances(inputs, self.centres_)


class RiemannClusters(ScoringHead):
    """k-means in the Riemannian metric, named from a few labelled trials."""

    def _learn(self, inputs: Array, members: Array) -> None:
        clusters = Kmeans(len(self.classes_), n_init=3, random_state=0).fit(inputs)
        centres = np.array(clusters.centroids())
        self.centres_ = centres[name_clusters(-_squared_distances(inputs, centres), members)]
        self.points_ = _tangent_vectors(inputs, mean_covariance(inputs, "riemannian"))
        self.clusters_ = self._scores(inputs).argmax(axis=1)

    def _scores(self, inputs: Array) -> Array:
        return -_squared_distances(inputs, self.centres_)


class TangentHead(ScoringHead):
    """A linear head in the tangent space at the Riemannian mean."""

    def __init__(self, head: Any = None) -> None:
        self.head = head

    def _learn(self, inputs: Array, members: Array) -> None:
        self.reference_ = mean_covariance(inputs, "riemannian")
        vectors = _tangent_vectors(inputs, self.reference_)
        self.head_ = clone(self.head or Lda()).fit(vectors, members)

    def _scores(self, inputs: Array) -> Array:
        return class_scores(self.head_, _tangent_vectors(inputs, self.reference_))

    def fold(self, block: slice) -> tuple[Array, Array]:
        """One band's filters [filters, n], and weights [classes, filters] on their log power."""
        size = len(self.reference_)
        signs = class_signs(len(self.classes_))
        weights = unflatten(affine_map(self.head_, size * (size + 1) // 2)[0][-signs.shape[1] :])
        whitener = inverse_root(self.reference_[block, block])
        filters, values = strongest_filters(weights[:, block, block], whitener, FOLDED_FILTERS)
        return np.concatenate(filters), (signs[..., None] * values).reshape(len(signs), -1)
