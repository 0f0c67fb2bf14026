"""Heads on covariances [trials, n, n]. Several bands are the blocks of one matrix."""

from typing import Any

import numpy as np
from pyriemann.clustering import Kmeans
from pyriemann.geometry.base import invsqrtm
from pyriemann.geometry.distance import distance_riemann
from pyriemann.geometry.tangentspace import tangent_space, unupper
from sklearn.base import clone

from mupilot_edge.base.arrays import Array
from mupilot_trainer.methods.covariance import mean_covariance
from mupilot_trainer.methods.heads.clusters import name_clusters
from mupilot_trainer.methods.heads.linear import Lda, ScoringHead, affine_map, class_scores

FOLDED_FILTERS = 8  # for each band and class; the smaller eigenvalues add little but cost


def _squared_distances(covariances: Array, centres: Array) -> Array:
    return np.column_stack([distance_riemann(covariances, one, squared=True) for one in centres])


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
        self.points_ = tangent_space(inputs, mean_covariance(inputs, "riemannian"))
        self.clusters_ = self._scores(inputs).argmax(axis=1)

    def _scores(self, inputs: Array) -> Array:
        return -_squared_distances(inputs, self.centres_)


class TangentHead(ScoringHead):
    """A linear head in the tangent space at the Riemannian mean."""

    def __init__(self, head: Any = None) -> None:
        self.head = head

    def _learn(self, inputs: Array, members: Array) -> None:
        self.reference_ = mean_covariance(inputs, "riemannian")
        self.head_ = clone(self.head or Lda()).fit(tangent_space(inputs, self.reference_), members)

    def _scores(self, inputs: Array) -> Array:
        return class_scores(self.head_, tangent_space(inputs, self.reference_))

    def fold(self, block: slice) -> tuple[Array, Array]:
        """One band's filters [filters, n], and the weights [classes, filters] on their log power.

        They are the eigenvectors and eigenvalues of the head's weights as a symmetric matrix.
        """
        size, classes = len(self.reference_), len(self.classes_)
        weights = affine_map(self.head_, size * (size + 1) // 2)[0]
        # Two classes' weights mirror each other, so they share their filters.
        signs = np.array([[-1.0], [1.0]]) if classes == 2 else np.eye(classes)
        filters, columns = [], []
        for matrix, sign in zip(unupper(weights[-signs.shape[1] :]), signs.T, strict=True):
            values, vectors = np.linalg.eigh(matrix[block, block])
            keep = np.argsort(-np.abs(values))[:FOLDED_FILTERS]
            filters.append(vectors[:, keep].T @ invsqrtm(self.reference_[block, block]))
            columns.append(np.outer(sign, values[keep]))
        return np.vstack(filters), np.hstack(columns)
