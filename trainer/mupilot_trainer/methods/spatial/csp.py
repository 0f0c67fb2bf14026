"""Common spatial patterns: two classes by eigenvectors, more by joint diagonalisation."""

import numpy as np
from scipy.linalg import eigh

from mupilot_edge.base.arrays import Array
from mupilot_edge.base.errors import MupilotError
from mupilot_trainer.methods.covariance import (
    conditioned,
    mean_covariance,
    shrunk_covariance,
    trial_covariances,
    whitening,
)
from mupilot_trainer.methods.spatial.base import SpatialFilter


def itfe_scores(filters: Array, means: Array, priors: Array) -> Array:
    """Each filter's approximate information about the class (Grosse-Wentrup and Buss 2008)."""
    variances = np.einsum("fi,kij,fj->kf", filters, means, filters)
    variances = variances / (priors @ variances)
    return -priors @ np.log(variances) / 2 - 3 / 16 * (priors @ (variances**2 - 1)) ** 2


def csp_filters(means: Array, priors: Array) -> Array:
    """Class means [classes, n, n] of full rank -> [n, n] filters of unit power, best first.

    With two classes, they take turns: the first class's best filter, the second's, and so on.
    """
    overall = np.tensordot(priors, means, 1)
    if len(means) == 2:
        filters = eigh(means[0], overall)[1].T
        turns = np.arange(len(filters))
        return filters[np.where(turns % 2, turns // 2, -1 - turns // 2)]
    from pyriemann.geometry.ajd import ajd_pham

    filters = ajd_pham(means, sample_weight=priors, n_iter_max=100)[0]
    filters /= np.sqrt(np.einsum("fi,ij,fj->f", filters, overall, filters))[:, None]
    return filters[np.argsort(-itfe_scores(filters, means, priors))]


class Csp(SpatialFilter):
    """Common spatial patterns: the filters whose power differs most between the classes.

    It maps [trials, channels, samples] to [trials, filters, samples]. For more than two classes,
    the filters are ranked as in Grosse-Wentrup and Buss 2008.

    Args:
        n_filters: How many filters to keep, if not the usual number.
        covariance: Each trial's estimator: "sample", "ledoit-wolf" or "oas".
        mean: Each class's mean: "arithmetic", "riemannian" or "robust".
    """

    def __init__(
        self, n_filters: int | None = None, covariance: str = "sample", mean: str = "arithmetic"
    ) -> None:
        super().__init__(n_filters)
        self.covariance = covariance
        self.mean = mean

    def _find(self, epochs: Array, labels: Array, count: int) -> Array:
        classes, members = np.unique(labels, return_inverse=True)
        if len(classes) < 2:
            raise MupilotError("CSP needs trials of two or more classes: pass their labels")
        covariances = trial_covariances(epochs)
        # The rank is taken first, since shrinkage would fill in directions that hold no signal.
        whitener = whitening(covariances.mean(axis=0))
        if self.covariance != "sample":
            covariances = np.array([shrunk_covariance(one.T, self.covariance) for one in epochs])
        white = conditioned(whitener @ covariances @ whitener.T)
        groups = [white[members == index] for index in range(len(classes))]
        means = np.array([mean_covariance(group, self.mean) for group in groups])
        priors = np.bincount(members) / len(members)
        return self._solve(means, priors, groups, whitener, min(count, len(whitener))) @ whitener

    def _solve(
        self, means: Array, priors: Array, groups: list[Array], whitener: Array, count: int
    ) -> Array:
        """Filters in the whitened space, from class means and each class's trial covariances."""
        return csp_filters(means, priors)[:count]


class TikhonovCsp(Csp):
    """CSP that penalises large weights. `regularisation` is a share of the mean channel power."""

    def __init__(
        self,
        n_filters: int | None = None,
        covariance: str = "sample",
        mean: str = "arithmetic",
        regularisation: float = 0.01,
    ) -> None:
        super().__init__(n_filters, covariance, mean)
        self.regularisation = regularisation

    def _solve(
        self, means: Array, priors: Array, groups: list[Array], whitener: Array, count: int
    ) -> Array:
        norm = whitener @ whitener.T  # diagonal: the inverse power of each direction
        penalty = self.regularisation * np.mean(1 / np.diag(norm)) * norm
        rankings = []
        for index, mean in enumerate(means):
            others = np.average(np.delete(means, index, 0), 0, np.delete(priors, index))
            rankings.append(eigh(mean, others + penalty)[1].T[::-1])
        filters = np.stack(rankings, axis=1).reshape(-1, len(whitener))[:count]
        return filters / np.linalg.norm(filters, axis=1, keepdims=True)
