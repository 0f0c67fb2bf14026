"""CSP as the subspace where the classes diverge most and each class's trials least.

A divergence takes stacks of matrices A and B, and gives D(A || B) with its gradients in each.
"""

from collections.abc import Callable
from functools import partial
from itertools import permutations
from typing import TypeAlias

import numpy as np
from numpy.linalg import inv, slogdet
from pymanopt.manifolds import Grassmann

from mupilot_edge.base.arrays import Array
from mupilot_trainer.methods.spatial.csp import Csp, csp_filters
from mupilot_trainer.methods.spatial.manifold import maximise

Divergence: TypeAlias = Callable[[Array, Array], tuple[Array, Array, Array]]


def kl_divergence(a: Array, b: Array) -> tuple[Array, Array, Array]:
    """Kullback-Leibler, between zero-mean Gaussians."""
    inverse = inv(b)
    value = slogdet(b)[1] - slogdet(a)[1] - a.shape[-1] + np.sum(inverse * a, axis=(-2, -1))
    return value / 2, (inverse - inv(a)) / 2, (inverse - inverse @ a @ inverse) / 2


def beta_divergence(a: Array, b: Array, beta: float) -> tuple[Array, Array, Array]:
    """Between zero-mean Gaussians, without the constant (2 pi)^(-beta n / 2)."""
    mixed = beta * a + b
    log_a, log_b, log_mixed = (slogdet(matrix)[1][..., None, None] for matrix in (a, b, mixed))
    scale = (beta + 1) ** (-a.shape[-1] / 2 - 1)
    own_a, own_b = scale * np.exp(-beta * log_a / 2) / beta, scale * np.exp(-beta * log_b / 2)
    cross = np.exp(((1 - beta) * log_b - log_mixed) / 2) / beta
    by_a = beta * (cross * inv(mixed) - own_a * inv(a)) / 2
    by_b = (cross * inv(mixed) - (beta * own_b + (1 - beta) * cross) * inv(b)) / 2
    return (own_a + own_b - cross)[..., 0, 0], by_a, by_b


def log_det_divergence(a: Array, b: Array, alpha: float, beta: float) -> tuple[Array, Array, Array]:
    """Alpha-beta log-det, for positive alpha and beta."""
    root = inv(np.linalg.cholesky(b))
    ratios, rotation = np.linalg.eigh(root @ a @ root.swapaxes(-1, -2))
    vectors = root.swapaxes(-1, -2) @ rotation
    mixed = alpha * ratios**beta + beta * ratios**-alpha
    slopes = (ratios ** (beta - 1) - ratios ** (-alpha - 1)) / mixed
    by_a, by_b = (
        (vectors * factors[..., None, :]) @ vectors.swapaxes(-1, -2)
        for factors in (slopes, -slopes * ratios)
    )
    return np.log(mixed / (alpha + beta)).sum(axis=-1) / (alpha * beta), by_a, by_b


def best_subspace(
    divergence: Divergence, firsts: Array, seconds: Array, weights: Array, start: Array
) -> Array:
    """The basis R [n, d] that maximises sum(weights * D(R' first R || R' second R))."""

    def objective(basis: Array) -> tuple[float, Array]:
        half_a, half_b = firsts @ basis, seconds @ basis
        values, by_a, by_b = divergence(basis.T @ half_a, basis.T @ half_b)
        return float(weights @ values), 2 * np.tensordot(weights, half_a @ by_a + half_b @ by_b, 1)

    if start.shape[0] == start.shape[1]:
        return start
    return maximise(Grassmann(*start.shape), objective, start)


class _SubspaceCsp(Csp):
    def _criterion(self, classes: int) -> tuple[Divergence, float, float]:
        """The divergence, its weight for each ordered pair of classes, and within the classes."""
        raise NotImplementedError

    def _solve(
        self, means: Array, priors: Array, groups: list[Array], whitener: Array, count: int
    ) -> Array:
        divergence, between, within = self._criterion(len(means))
        first, second = np.array(list(permutations(range(len(means)), 2))).T
        owners = np.repeat(np.arange(len(means)), [len(group) for group in groups])
        basis = best_subspace(
            divergence,
            np.concatenate([means[first], *groups]),
            np.concatenate([means[second], means[owners]]),
            np.repeat([between, -within / len(owners)], [len(first), len(owners)]),
            start=np.linalg.qr(csp_filters(means, priors)[:count].T)[0],
        )
        # A divergence fixes only the subspace; CSP finds the filters within it.
        return csp_filters(basis.T @ means @ basis, priors) @ basis.T


class DivergenceCsp(_SubspaceCsp):
    """Symmetric beta divergence, which is KL at `beta` 0. `regularisation` lies in [0, 1)."""

    def __init__(
        self,
        n_filters: int | None = None,
        covariance: str = "sample",
        mean: str = "arithmetic",
        regularisation: float = 0.25,
        beta: float = 0.0,
    ) -> None:
        super().__init__(n_filters, covariance, mean)
        self.regularisation = regularisation
        self.beta = beta

    def _criterion(self, classes: int) -> tuple[Divergence, float, float]:
        divergence = partial(beta_divergence, beta=self.beta) if self.beta else kl_divergence
        pairs = classes * (classes - 1) / 2
        return divergence, (1 - self.regularisation) / pairs, self.regularisation


class LogDetCsp(_SubspaceCsp):
    """Sub-LD: the log-det divergence at alpha = beta = 1/2, where it is symmetric."""

    def __init__(
        self,
        n_filters: int | None = None,
        covariance: str = "sample",
        mean: str = "arithmetic",
        regularisation: float = 0.1,
    ) -> None:
        super().__init__(n_filters, covariance, mean)
        self.regularisation = regularisation

    def _criterion(self, classes: int) -> tuple[Divergence, float, float]:
        divergence = partial(log_det_divergence, alpha=0.5, beta=0.5)
        return divergence, 1 / (classes * (classes - 1)), self.regularisation
