"""Heads that cluster the trials without labels, then name the clusters from a few."""

from typing import Any

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist
from sklearn.cluster import DBSCAN, KMeans
from sklearn.decomposition import PCA
from sklearn.metrics import homogeneity_score, silhouette_score
from sklearn.mixture import GaussianMixture

from mupilot_edge.base.arrays import Array
from mupilot_trainer.methods.heads.linear import LinearHead, ScoringHead, centre_scores

NAMING_TRIALS = 3
NOISE = -1


def naming_trials(members: Array) -> Array:
    """The first few trials of each class: the only labels that these heads read."""
    return np.concatenate(
        [np.flatnonzero(members == k)[:NAMING_TRIALS] for k in np.unique(members)]
    )


def name_clusters(closeness: Array, members: Array) -> Array:
    """A different cluster for each class, given every trial's closeness [trials, clusters]."""
    known = naming_trials(members)
    nearest = np.eye(closeness.shape[1])[closeness[known].argmax(axis=1)]
    tie_break = closeness[known] / (np.ptp(closeness[known]) + 1e-12) / (2 * len(known))
    votes = np.eye(members.max() + 1)[members[known]].T @ (nearest + tie_break)
    return linear_sum_assignment(votes, maximize=True)[1]


def cluster_report(points: Array, clusters: Array, labels: Array) -> dict[str, Any]:
    """How compact the clusters are and how pure, with each trial on two principal axes."""
    inside = clusters != NOISE
    count = len(set(clusters[inside]))
    defined = 2 <= count < inside.sum()
    plane = PCA(2).fit_transform(np.column_stack([points, np.zeros(len(points))]))
    return {
        "count": count,
        "noise": float(1 - inside.mean()),
        "silhouette": float(silhouette_score(points[inside], clusters[inside]))
        if defined
        else None,
        "homogeneity": float(homogeneity_score(labels, clusters)),
        "points": plane.round(4).tolist(),
        "clusters": clusters.tolist(),
        "labels": labels.tolist(),
    }


class LinearClusters(LinearHead):
    """k-means, or if `gaussian` a mixture with one shared covariance: both have flat borders."""

    def __init__(self, gaussian: bool = False) -> None:
        self.gaussian = gaussian

    def _weigh(self, features: Array, members: Array) -> tuple[Array, Array]:
        count = len(self.classes_)
        if self.gaussian:
            mixture = GaussianMixture(count, covariance_type="tied", n_init=3, random_state=0)
            weights = mixture.fit(features).means_ @ mixture.precisions_
            bias = np.log(mixture.weights_) - np.sum(weights * mixture.means_, axis=1) / 2
        else:
            means = KMeans(count, n_init=10, random_state=0).fit(features).cluster_centers_
            weights, bias = centre_scores(means)
        closeness = features @ weights.T + bias
        order = name_clusters(closeness - closeness.mean(axis=1, keepdims=True), members)
        self.points_, self.clusters_ = features, closeness[:, order].argmax(axis=1)
        return weights[order], bias[order]


class DensityClusters(ScoringHead):
    """DBSCAN, which finds its own number of clusters and calls the other trials noise.

    The radius is the median distance to the `neighbours`-th neighbour. A new trial takes the
    class of the nearest named one; a cluster is named by the labelled trials that fall in it.
    """

    def __init__(self, neighbours: int = 4) -> None:
        self.neighbours = neighbours

    def _learn(self, inputs: Array, members: Array) -> None:
        neighbours = min(self.neighbours, len(inputs) - 1)
        radius = np.median(np.sort(cdist(inputs, inputs), axis=1)[:, neighbours]) + 1e-9
        self.points_ = inputs
        self.clusters_ = DBSCAN(radius, min_samples=neighbours).fit_predict(inputs)
        known = naming_trials(members)
        self.names_ = np.full(len(inputs), NOISE)
        for cluster in set(self.clusters_[known]) - {NOISE}:
            votes = np.bincount(members[known[self.clusters_[known] == cluster]])
            if np.sum(votes == votes.max()) == 1:
                self.names_[self.clusters_ == cluster] = votes.argmax()
        self.names_[known] = members[known]

    def _scores(self, inputs: Array) -> Array:
        distances = cdist(inputs, self.points_)
        classes = range(len(self.classes_))
        return -np.column_stack([distances[:, self.names_ == k].min(axis=1) for k in classes])
