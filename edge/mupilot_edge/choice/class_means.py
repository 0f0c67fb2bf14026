"""Kalman filters that follow where each class's trials lie today.

Trials are not independent, since all those of a sitting share the day's offset and the day's
skill. So whoever weighs trials keeps an estimate of the class means, and corrects it with each
trial. Everything is in units of a trial's noise, along the axes of a `Likelihood`.
"""

from dataclasses import dataclass

import numpy as np

from mupilot_edge.base.arrays import Array
from mupilot_edge.choice.confidence import Likelihood, outer
from mupilot_edge.decoding.onnx_head import softmax

# How far all scores may have shifted since calibration, as a standard deviation, and the chance
# of each: within a sitting, and on another day.
DRIFTS = np.array([0.25, 2.5])
DRIFT_CHANCES = np.array([0.6, 0.4])
GAP_DRIFT = 0.2  # the share by which the gaps between classes may have changed
TAILS = 8.0  # Student's degrees of freedom, so that no single odd trial decides a question


def first_covariances(likelihood: Likelihood) -> Array:
    """The covariance of the class means before any trial: [drifts, axes, labels, labels]."""
    centred = likelihood.means - likelihood.means.mean(axis=1, keepdims=True)
    return likelihood.doubts + GAP_DRIFT**2 * outer(centred) + DRIFTS[:, None, None, None] ** 2


@dataclass(eq=False)
class ClassMeans:
    """Any number of estimates, along the leading axes. Each is a mixture over the drifts."""

    log_weights: Array  # [..., drifts]: the prior, times how well each foresaw the trials so far
    means: Array  # [..., drifts, axes, labels]
    covariances: Array  # [..., drifts, axes, labels, labels]

    @classmethod
    def start(cls, likelihood: Likelihood, log_priors: Array) -> "ClassMeans":
        """One estimate for each of `log_priors`, as calibration left the means."""
        log_weights = log_priors[..., None] + np.log(DRIFT_CHANCES)
        means = np.broadcast_to(likelihood.means, (*log_weights.shape, *likelihood.means.shape))
        covariances = np.broadcast_to(
            first_covariances(likelihood), (*means.shape, means.shape[-1])
        )
        return cls(log_weights, means.copy(), covariances.copy())

    def __getitem__(self, which: Array | slice | tuple[slice, ...]) -> "ClassMeans":
        return ClassMeans(self.log_weights[which], self.means[which], self.covariances[which])

    @property
    def variances(self) -> Array:
        """Of the next trial, were it of each label: [..., drifts, axes, labels]."""
        return np.diagonal(self.covariances, axis1=-2, axis2=-1) + 1

    def forecast(self) -> tuple[Array, Array]:
        """The mean and variance of the next trial over all drifts, each [..., axes, labels]."""
        shares = softmax(self.log_weights)[..., None, None]
        means = (shares * self.means).sum(axis=-3)
        spread = (self.means - means[..., None, :, :]) ** 2
        return means, (shares * (self.variances + spread)).sum(axis=-3)

    def log_densities(self, points: Array) -> Array:
        """Of a trial at `points` [..., axes], were it of each label: [..., drifts, labels].

        The density is Student's on each axis, less a constant.
        """
        variances = self.variances
        normalised_innovations = (points[..., None, :, None] - self.means) ** 2 / variances
        costs = (TAILS + 1) * np.log1p(normalised_innovations / TAILS) + np.log(variances)
        return -costs.sum(axis=-2) / 2

    def label_densities(self, points: Array) -> Array:
        """The same over all drifts, scaled so that the labels' sum to 1: [..., labels]."""
        joint = self.log_weights[..., None] + self.log_densities(points)
        return softmax(np.logaddexp.reduce(joint, axis=-2))

    def update(self, points: Array, labels: Array) -> None:
        """Learn from a trial at `points` [..., axes], of the label numbered in `labels` [...]."""
        one_hot = np.eye(self.means.shape[-1])[labels][..., None, None, :]
        self.log_weights += (self.log_densities(points) * one_hot[..., 0, :]).sum(axis=-1)
        cross_covariances = (self.covariances * one_hot[..., None, :]).sum(axis=-1)
        mean_variances = (cross_covariances * one_hot).sum(axis=-1)
        innovations = points[..., None, :] - (self.means * one_hot).sum(axis=-1)
        normalised_innovations = innovations**2 / (mean_variances + 1)
        # An odd trial is taken for a noisy one, and moves the means less.
        noise = np.maximum(1, (TAILS + normalised_innovations) / (TAILS + 1))
        variances = mean_variances + noise
        self.means += cross_covariances * (innovations / variances)[..., None]
        self.covariances -= outer(cross_covariances) / variances[..., None, None]
