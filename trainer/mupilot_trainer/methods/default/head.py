"""A logistic head that is penalised toward a prior's weights in place of zero."""

import numpy as np
from scipy.optimize import minimize
from scipy.special import log_softmax

from mupilot_edge.base.arrays import Array
from mupilot_edge.rating.centring import spectral

# Each band of the prior may be scaled as a whole: people differ in which band carries their rhythm.
BAND_GAIN_VARIANCE = 0.3


def balanced_shares(labels: Array) -> Array:
    """A share for each trial, such that every class has the same total and all sum to 1."""
    counts = np.bincount(labels)
    return 1 / (counts[labels] * np.count_nonzero(counts))


def balanced_targets(labels: Array, classes: int) -> Array:
    """One-hot targets, [trials, classes], weighted so that each class counts equally."""
    return np.eye(classes)[labels] * (balanced_shares(labels) * len(labels))[:, None]


def fit_leaning(
    vectors: Array,
    targets: Array,
    shares: Array,
    prior: Array,
    variance: float,
    shared: float = 0.0,
) -> Array:
    """Weights [classes, bands, entries] for `vectors` [trials, bands, entries].

    A row of `targets` [trials, classes] says how much its trial counts toward each class. Scores
    average 0 over the trials taken in `shares`. Each weight may stray from `prior` with
    `variance`, of which the part `shared` is common to all bands.
    """
    centred = vectors - np.tensordot(shares, vectors, axes=1)
    mixing = spectral((1 - shared) * np.eye(prior.shape[1]) + shared, np.sqrt)
    flat = (mixing @ centred).reshape(len(vectors), -1)
    importance = targets.sum(axis=1, keepdims=True)
    by_band = np.einsum("tbe,cbe->tcb", centred, prior)
    spread = np.sqrt(variance)
    gain_spread = np.sqrt(BAND_GAIN_VARIANCE)
    bands = prior.shape[1]

    def unpack(parameters: Array) -> tuple[Array, Array]:
        strays = spread * parameters[bands:].reshape(len(prior), -1)
        return 1 + gain_spread * parameters[:bands], strays

    def loss(parameters: Array) -> tuple[float, Array]:
        gains, strays = unpack(parameters)
        logs = log_softmax(by_band @ gains + flat @ strays.T, axis=1)
        errors = importance * np.exp(logs) - targets
        slopes = gain_spread * np.tensordot(errors, by_band), spread * (errors.T @ flat).ravel()
        penalty = parameters @ parameters / 2
        return penalty - (targets * logs).sum(), parameters + np.concatenate(slopes)

    start = np.zeros(bands + prior.size)
    gains, strays = unpack(minimize(loss, start, jac=True, method="L-BFGS-B", tol=1e-6).x)
    return prior * gains[:, None] + mixing @ strays.reshape(prior.shape)
