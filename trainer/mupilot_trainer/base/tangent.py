"""The tangent space of a filter bank's covariances, and the fold back into spatial filters."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from mupilot_edge.base.arrays import Array
from mupilot_edge.form import POWER_FLOOR
from mupilot_trainer.base.trials import time_weights

# A direction this far below the strongest holds only the float32 filters' rounding noise.
RANK_TOLERANCE = 1e-8
_SCATTER_SAMPLES = 6000  # neighbouring samples say much the same, so more would only cost time
_SCATTER_ROUNDS = 4


def spectral(matrices: Array, function: Callable[[Array], Array]) -> Array:
    """A function of symmetric matrices [..., n, n], taken as 0 on their null space."""
    values, vectors = np.linalg.eigh(matrices)
    alive = values > RANK_TOLERANCE * np.abs(values[..., -1:])
    mapped = np.where(alive, function(np.where(alive, values, 1.0)), 0.0)
    return (vectors * mapped[..., None, :]) @ vectors.swapaxes(-1, -2)


def inverse_root(matrices: Array) -> Array:
    return spectral(matrices, lambda values: values**-0.5)


def source_scatter(signals: Array) -> Array:
    """Each band's source-normalised covariance: [bands, n, channels] -> [bands, ch, ch].

    Scaled so that the source power's geometric mean is 1, which artifacts barely move.
    """
    thinned = signals[:, :: -(-signals.shape[1] // _SCATTER_SAMPLES)].astype(np.float64)
    power = np.square(thinned).mean(axis=2, keepdims=True) + POWER_FLOOR
    for _ in range(_SCATTER_ROUNDS):
        scatter = (thinned / power).swapaxes(1, 2) @ thinned / thinned.shape[1]
        power = np.square(thinned @ inverse_root(scatter)).mean(axis=2, keepdims=True) + POWER_FLOOR
    return scatter * np.exp(np.log(power).mean(axis=1, keepdims=True))


def end_to_end(trials: Array) -> Array:
    """[trials, bands, channels, samples] -> [bands, n, channels]"""
    return trials.transpose(1, 0, 3, 2).reshape(trials.shape[1], -1, trials.shape[2])


def flatten(matrices: Array) -> Array:
    """Symmetric [..., n, n] -> [..., n (n + 1) / 2], keeping inner products."""
    rows, columns = np.triu_indices(matrices.shape[-1])
    return matrices[..., rows, columns] * np.where(rows == columns, 1, np.sqrt(2))


def unflatten(vectors: Array) -> Array:
    size = int(np.sqrt(2 * vectors.shape[-1]))
    rows, columns = np.triu_indices(size)
    matrices = np.zeros((*vectors.shape[:-1], size, size))
    entries = vectors / np.where(rows == columns, 1, np.sqrt(2))
    matrices[..., rows, columns] = matrices[..., columns, rows] = entries
    return matrices


def split_trace(matrices: Array) -> tuple[Array, Array]:
    """The traceless part, and the mean of the diagonal."""
    level = np.trace(matrices, axis1=-2, axis2=-1) / matrices.shape[-1]
    return matrices - level[..., None, None] * np.eye(matrices.shape[-1]), level


@dataclass(frozen=True, eq=False)
class Powers:
    """What the decoder form can measure of each trial."""

    covariances: Array  # [trials, bands, channels, channels]
    source: Array  # [trials, bands], the mean source power
    normalised: bool

    @staticmethod
    def of(
        trials: Array, whiteners: Array, rate: float, decay_s: float | None, normalise: bool = True
    ) -> "Powers":
        weights = time_weights(trials.shape[-1], rate, decay_s)
        power = np.square(whiteners.astype(np.float32) @ trials).mean(axis=2, keepdims=True)
        power += np.float32(POWER_FLOOR)
        # float64, or rounding would fill the null space of duplicated or re-referenced channels.
        scaled = trials * np.sqrt(weights / power if normalise else weights, dtype=np.float64)
        source = (power[:, :, 0] @ weights).astype(np.float64)
        return Powers(scaled @ scaled.swapaxes(2, 3), source, normalise)

    def joined(self, other: "Powers") -> "Powers":
        covariances = np.concatenate([self.covariances, other.covariances])
        return Powers(covariances, np.concatenate([self.source, other.source]), self.normalised)


@dataclass(frozen=True, eq=False)
class Folded:
    """Linear scores as the decoder form computes them."""

    filters: Array  # [bands, filters, channels]
    weights: Array  # [scores, bands, filters + 1]
    bias: Array  # [scores]


class TangentSpace:
    """Trials as vectors: the log of each band's whitened covariance, with log p as its trace.

    A `level_scale` below 1 makes a penalised head slower to rely on log p.
    """

    def __init__(self, powers: Powers, level_scale: float = 1.0) -> None:
        self._powers, self._level_scale = powers, level_scale
        self._whiteners = inverse_root(powers.covariances.mean(axis=0))
        whitened = self._whiteners @ powers.covariances @ self._whiteners
        shape, _level = split_trace(spectral(whitened, np.log))
        level = level_scale * np.log(powers.source)[..., None, None] * np.eye(shape.shape[-1])
        self.vectors = flatten(shape + level)  # [trials, bands, entries]

    def fold(self, weights: Array, count: int, shares: Array) -> Folded:
        """Scores `weights` [scores, bands, entries] as `count` filters a band for each.

        The eigenvectors of the weights are the filters, and the eigenvalues weigh their log
        power. Each score averages 0 over the trials, taken in the proportions `shares`.
        """
        shape, level = split_trace(unflatten(weights))
        scores, bands, channels, _ = shape.shape
        # Flat and duplicated channels leave directions that carry nothing: keep filters off them.
        alive = spectral(self._whiteners, np.ones_like)
        values, vectors = np.linalg.eigh(alive @ shape @ alive)
        count = min(count, channels)
        strongest = np.argsort(-np.abs(values), axis=-1)[..., :count]
        values = np.take_along_axis(values, strongest, axis=-1)
        vectors = np.take_along_axis(vectors, strongest[..., None, :], axis=-1)
        filters = np.concatenate(vectors.swapaxes(-1, -2) @ self._whiteners, axis=1)

        folded = np.zeros((scores, bands, scores * count + 1))
        for score in range(scores):
            folded[score, :, score * count : (score + 1) * count] = values[score]
        folded[..., -1] = level * channels * self._level_scale
        if not self._powers.normalised:
            folded[..., -1] -= values.sum(axis=-1)
        variances = ((filters @ self._powers.covariances) * filters).sum(axis=-1)
        features = np.log(np.dstack([np.abs(variances), self._powers.source]) + POWER_FLOOR)
        return Folded(filters, folded, -np.einsum("t,tbf,sbf->s", shares, features, folded))
