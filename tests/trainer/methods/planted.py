"""Simulated trials whose sources are known."""

import numpy as np
from scipy.linalg import subspace_angles

from mupilot_trainer.base.trials import Trials
from tests.support import EIGHT_CHANNELS

MIXING = np.eye(8) + np.random.default_rng(1).normal(0, 0.25, (8, 8))
UNMIXING = np.linalg.inv(MIXING)


def class_covariance(label, gain=2.0):
    """Class k makes source k larger."""
    return (MIXING * np.where(np.arange(8) == label, gain**2, 1)) @ MIXING.T


def planted(classes=2, each=15, samples=300, gain=2.0, seed=0):
    labels = np.arange(classes * each) % classes
    sources = np.random.default_rng(seed).normal(size=(len(labels), 8, samples))
    sources[np.arange(len(labels)), labels] *= gain
    return MIXING @ sources, labels


def as_trials(epochs, labels, method=None):
    """The same epochs in each of the method's bands."""
    bands = len(method.sections(250)) if method else 1
    signals = np.repeat(epochs[:, None], bands, axis=1).astype(np.float32)
    classes = ("left", "right", "feet", "tongue")[: labels.max() + 1]
    return Trials(signals, labels, classes, EIGHT_CHANNELS[: epochs.shape[1]], 250)


def degrees_between(first, second):
    """The largest angle between the spans of two sets of rows."""
    return np.degrees(subspace_angles(np.atleast_2d(first).T, np.atleast_2d(second).T).max())


def blobs(centres, each=30, spread=1.0, seed=0):
    centres = np.array(centres, dtype=float)
    labels = np.arange(len(centres) * each) % len(centres)
    noise = np.random.default_rng(seed).normal(size=(len(labels), centres.shape[1]))
    return centres[labels] + noise * spread, labels
