"""Spatial filters that need no labels."""

import numpy as np
from pymanopt.manifolds import Sphere
from scipy.linalg import null_space
from sklearn.decomposition import FastICA

from mupilot_edge.base.arrays import Array
from mupilot_edge.rating.centring import RANK_TOLERANCE
from mupilot_trainer.methods.covariance import trial_covariances, whitening
from mupilot_trainer.methods.spatial.base import SpatialFilter
from mupilot_trainer.methods.spatial.manifold import maximise

ICA_SAMPLES = 10_000  # neighbouring samples of a narrow band say the same, so more add little


def _whitened(epochs: Array) -> tuple[Array, Array]:
    whitener = whitening(trial_covariances(epochs).mean(axis=0))
    return whitener, whitener @ epochs


def _most_kurtic(epochs: Array) -> Array:
    """The unit vector along which white epochs have the greatest fourth moment."""
    if epochs.shape[1] == 1:
        return np.ones(1)
    samples = np.concatenate(list(epochs), axis=1)

    def fourth_moment(direction: Array) -> tuple[float, Array]:
        projected = direction @ samples
        cubes = projected * projected * projected
        return cubes @ projected / len(cubes), 4 * samples @ cubes / len(cubes)

    # Start where the power varies from trial to trial, which is where classes would differ.
    covariances = trial_covariances(epochs)
    starts = np.linalg.eigh((covariances @ covariances).mean(axis=0))[1].T
    start = max(starts, key=lambda direction: fourth_moment(direction)[0])
    return maximise(Sphere(len(start)), fourth_moment, start)


class KurtosisCsp(SpatialFilter):
    """Unsupervised CSP: a mixture of classes that differ in power has heavy tails."""

    def _find(self, epochs: Array, labels: Array, count: int) -> Array:
        whitener, white = _whitened(epochs)
        found = []
        remaining = np.eye(len(whitener))
        for _ in range(min(count, len(whitener))):
            found.append(_most_kurtic(remaining @ white) @ remaining)
            remaining = null_space(np.array(found)).T
        return np.array(found) @ whitener


class Ica(SpatialFilter):
    """The independent components that carry the most power on the scalp."""

    def _find(self, epochs: Array, labels: Array, count: int) -> Array:
        whitener, white = _whitened(epochs)
        samples = np.concatenate(list(white), axis=1).T
        # One at a time, so that near-Gaussian components cannot keep the others from settling.
        ica = FastICA(algorithm="deflation", whiten=False, max_iter=100, tol=1e-3, random_state=0)
        filters = ica.fit(samples[:: -(-len(samples) // ICA_SAMPLES)]).components_ @ whitener
        return filters[np.argsort(-np.linalg.norm(np.linalg.pinv(filters), axis=0))[:count]]


class Pca(SpatialFilter):
    """The directions of greatest power."""

    def _find(self, epochs: Array, labels: Array, count: int) -> Array:
        return whitening(trial_covariances(epochs).mean(axis=0))[:count]


class Electrodes(SpatialFilter):
    """No mixing: each electrode that is not flat, scaled to unit power."""

    def _find(self, epochs: Array, labels: Array, count: int) -> Array:
        covariance = trial_covariances(epochs).mean(axis=0)
        whitening(covariance)  # refuses a recording that is all flat
        power = np.diag(covariance)
        live = power > RANK_TOLERANCE * power.max()
        return np.eye(len(power))[live] / np.sqrt(power[live, None])
