"""Covariances, and source-power normalisation (Olias et al. 2019).

Epochs are [trials, channels, samples]. They are band-passed, so their mean is taken as zero.
A whitener is a matrix W with W'W = inv(S), as the decoder form holds it.
"""

import numpy as np
from sklearn.covariance import ledoit_wolf_shrinkage

from mupilot_edge.base.arrays import Array
from mupilot_edge.base.errors import MupilotError
from mupilot_edge.form import POWER_FLOOR
from mupilot_edge.rating.centring import RANK_TOLERANCE, inverse_root, source_scatter
from mupilot_edge.refresh.tangent import source_power

ROUNDS = 8  # of the estimator, by when it has settled to about a thousandth


def trial_covariances(epochs: Array) -> Array:
    """[..., channels, samples] -> [..., channels, channels]."""
    epochs = np.asarray(epochs, dtype=np.float64)
    return epochs @ epochs.swapaxes(-1, -2) / epochs.shape[-1]


def whitening(covariance: Array) -> Array:
    """[rank, channels], strongest direction first.

    Flat, duplicated and average-referenced channels lower the rank, and so drop out here.
    """
    values, vectors = np.linalg.eigh(covariance)
    keep = values > max(values[-1] * RANK_TOLERANCE, POWER_FLOOR * RANK_TOLERANCE)
    if not keep.any():
        raise MupilotError("every channel is flat: check the electrodes and record again")
    return (vectors[:, keep] / np.sqrt(values[keep])).T[::-1]


def square_whitener(matrix: Array) -> Array:
    """[rows, channels] -> [channels, channels], giving the same source power."""
    rows, channels = matrix.shape
    return np.pad(matrix, ((0, channels - rows), (0, 0))) * np.sqrt(channels / rows)


def normalise_samples(epochs: Array, whitener: Array) -> Array:
    """Each sample divided by the root of its source power."""
    return epochs / np.sqrt(source_power(epochs, whitener))


def normalise_blocks(epochs: Array, whitener: Array, blocks: int = 1) -> Array:
    """One divisor for each of a trial's equal blocks."""
    power = source_power(epochs, whitener)
    means = power.reshape(*power.shape[:-1], blocks, -1).mean(axis=-1)
    return epochs / np.sqrt(np.repeat(means, power.shape[-1] // blocks, axis=-1))


def fit_whitener(epochs: Array, per_sample: bool = True, rounds: int = ROUNDS) -> Array:
    """The [channels, channels] whitener of the S that equals the mean normalised covariance."""
    whitening(trial_covariances(epochs).mean(axis=0))  # refuses a recording that is all flat
    block = 1 if per_sample else epochs.shape[2]
    channels = epochs.shape[1]
    blocks = epochs.swapaxes(1, 2).reshape(-1, block, channels)
    heard = blocks[blocks.any(axis=(1, 2))].reshape(1, -1, channels)  # silence would shrink S
    return inverse_root(source_scatter(heard, rounds, heard.shape[1], block))[0]


def oas_intensity(covariance: Array, count: int) -> float:
    """Chen et al.'s shrinkage for `count` samples, with the 2/p terms that scikit-learn drops."""
    size = len(covariance)
    squares = np.sum(covariance**2)
    squared = np.trace(covariance) ** 2
    above = (1 - 2 / size) * squares + squared
    below = (count + 1 - 2 / size) * (squares - squared / size)
    return 1.0 if above >= below else float(above / below)


def shrunk_covariance(rows: Array, estimator: str = "sample") -> Array:
    """Of centred rows [n, features], by "sample", "ledoit-wolf" or "oas"."""
    count, size = rows.shape
    covariance = rows.T @ rows / count
    if estimator == "sample":
        return covariance
    if estimator == "oas":
        intensity = oas_intensity(covariance, count)
    elif estimator == "ledoit-wolf":
        intensity = ledoit_wolf_shrinkage(rows, assume_centered=True)
    else:
        raise MupilotError(f"no covariance named {estimator!r}: use sample, ledoit-wolf or oas")
    return (1 - intensity) * covariance + intensity * np.trace(covariance) / size * np.eye(size)


def conditioned(covariances: Array, ridge: float = 1e-6) -> Array:
    """Positive definite even where a trial was flat. For covariances of about unit scale."""
    return covariances + ridge * np.eye(covariances.shape[-1])


def mean_covariance(covariances: Array, mean: str = "arithmetic") -> Array:
    """[trials, n, n] -> [n, n], by "arithmetic", "riemannian" or "robust" mean.

    The robust mean minimises the sum of distances, not of their squares: the geometric median.
    """
    if mean == "arithmetic":
        return covariances.mean(axis=0)
    if mean == "riemannian":
        from pyriemann.geometry.mean import mean_riemann

        return mean_riemann(covariances, tol=1e-5)
    if mean == "robust":
        from pyriemann.geometry.median import median_euclid

        return median_euclid(covariances, maxiter=200)
    raise MupilotError(f"no mean named {mean!r}: use arithmetic, riemannian or robust")
