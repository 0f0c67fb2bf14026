"""The tangent space of a filter bank's covariances, and the fold back into spatial filters."""

from dataclasses import dataclass

import numpy as np

from mupilot_edge.base.arrays import Array
from mupilot_edge.choice.trials import time_weights
from mupilot_edge.form import POWER_FLOOR
from mupilot_edge.rating.centring import inverse_root, spectral


def end_to_end(trials: Array) -> Array:
    """[trials, bands, channels, samples] -> [bands, n, channels]"""
    return trials.transpose(1, 0, 3, 2).reshape(trials.shape[1], -1, trials.shape[2])


def flatten(matrices: Array) -> Array:
    """Symmetric [..., n, n] -> [..., n (n + 1) / 2], keeping inner products."""
    rows, columns = np.triu_indices(matrices.shape[-1])
    return matrices[..., rows, columns] * np.where(rows == columns, 1, np.sqrt(2))


def unflatten(vectors: Array) -> Array:
    """The inverse of `flatten`."""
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


def source_power(signals: Array, whiteners: Array) -> Array:
    """The decoder's p at each instant: [..., channels, samples] -> [..., 1, samples]."""
    return np.square(whiteners @ signals).mean(axis=-2, keepdims=True) + POWER_FLOOR


def log_map(covariances: Array, whiteners: Array) -> Array:
    """Covariances as symmetric matrices in the tangent space at the point that is whitened."""
    return spectral(whiteners @ covariances @ whiteners, np.log)


def strongest_filters(weights: Array, whiteners: Array, count: int) -> tuple[Array, Array]:
    """Folds tangent weights [..., n, n] into spatial filters, and the weights on their log power.

    These are the eigenvectors [..., count, n] and eigenvalues [..., count] of greatest size.
    """
    # Flat and duplicated channels leave directions that carry nothing: keep filters off them.
    alive = spectral(whiteners, np.ones_like)
    values, vectors = np.linalg.eigh(alive @ weights @ alive)
    strongest = np.argsort(-np.abs(values), axis=-1)[..., :count]
    vectors = np.take_along_axis(vectors, strongest[..., None, :], axis=-1)
    return vectors.swapaxes(-1, -2) @ whiteners, np.take_along_axis(values, strongest, axis=-1)


def class_signs(classes: int) -> Array:
    """[classes, scores to fold]. Two classes have opposite weights, so one score serves both."""
    return np.array([[-1.0], [1.0]]) if classes == 2 else np.eye(classes)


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
        """From band-passed `trials` [trials, bands, channels, n], weighed by `time_weights`.

        With `normalise`, each sample is first divided by its source power under `whiteners`.
        """
        weights = time_weights(trials.shape[-1], rate, decay_s)
        power = source_power(trials, whiteners.astype(np.float32))
        # float64, or rounding would fill the null space of duplicated or re-referenced channels.
        scaled = trials * np.sqrt(weights / power if normalise else weights, dtype=np.float64)
        source = (power[:, :, 0] @ weights).astype(np.float64)
        return Powers(scaled @ scaled.swapaxes(2, 3), source, normalise)

    def joined(self, *others: "Powers") -> "Powers":
        """These trials, followed by those of the `others`."""
        covariances = np.concatenate([each.covariances for each in (self, *others)])
        source = np.concatenate([each.source for each in (self, *others)])
        return Powers(covariances, source, self.normalised)

    def features(self, filters: Array) -> Array:
        """The log powers [trials, bands, filters + 1] for `filters` [bands, filters, channels]."""
        variances = ((filters @ self.covariances) * filters).sum(axis=-1)
        return np.log(np.dstack([np.abs(variances), self.source]) + POWER_FLOOR)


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
        self._powers = powers
        self._level_scale = level_scale
        self._whiteners = inverse_root(powers.covariances.mean(axis=0))
        shape, _level = split_trace(log_map(powers.covariances, self._whiteners))
        level = level_scale * np.log(powers.source)[..., None, None] * np.eye(shape.shape[-1])
        self.vectors = flatten(shape + level)  # [trials, bands, entries]

    def fold(self, weights: Array, count: int, shares: Array) -> Folded:
        """Scores `weights` [scores, bands, entries] as `count` filters a band for each.

        Each score averages 0 over the trials, taken in the proportions `shares`.
        """
        shape, level = split_trace(unflatten(weights))
        scores, bands, channels, _ = shape.shape
        count = min(count, channels)
        filters, values = strongest_filters(shape, self._whiteners, count)
        filters = np.concatenate(filters, axis=1)

        folded = np.zeros((scores, bands, scores * count + 1))
        for score in range(scores):
            folded[score, :, score * count : (score + 1) * count] = values[score]
        folded[..., -1] = level * channels * self._level_scale
        if not self._powers.normalised:
            folded[..., -1] -= values.sum(axis=-1)
        features = self._powers.features(filters)
        return Folded(filters, folded, -np.einsum("t,tbf,sbf->s", shares, features, folded))

    def unfold(self, filters: Array, weights: Array) -> Array:
        """Nearly the inverse of `fold`: a form's scores as weights [scores, bands, entries].

        `filters` are [bands, filters, channels], and `weights` [scores, bands, filters + 1].
        """
        roots = spectral(self._powers.covariances.mean(axis=0), np.sqrt)
        directions = filters @ roots
        directions /= np.linalg.norm(directions, axis=-1, keepdims=True) + POWER_FLOOR
        matrices = np.einsum("sbf,bfi,bfj->sbij", weights[..., :-1], directions, directions)
        level = weights[..., -1]
        if not self._powers.normalised:
            level = level + weights[..., :-1].sum(axis=-1)
        channels = filters.shape[-1]
        diagonal = level[..., None, None] * np.eye(channels) / (channels * self._level_scale)
        return flatten(split_trace(matrices)[0] + diagonal)
