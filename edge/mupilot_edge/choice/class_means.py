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
DRIFTS = np.array([0.2, 1.8])
DRIFT_CHANCES = np.array([0.6, 0.4])
GAP_DRIFT = 0.2  # the share by which the gaps between classes may have changed
TAILS = 6.0  # Student's degrees of freedom, so that no single odd trial decides a question


def first_covariances(likelihood: Likelihood) -> Array:
    """The covariance of the class means before any trial: [drifts, axes, labels, labels]."""
    centred = likelihood.means - likelihood.means.mean(axis=1, keepdims=True)
    shared = likelihood.covariances + GAP_DRIFT**2 * outer(centred)
    return shared + DRIFTS[:, None, None, None] ** 2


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
    def log_evidence(self) -> Array:
        """Of each estimate, over all drifts: [...]."""
        return np.logaddexp.reduce(self.log_weights, axis=-1)

    def log_joint(self, points: Array) -> Array:
        """What `log_evidence` would be after a trial at `points` [..., axes]: [..., labels]."""
        joint = self.log_weights[..., None] + self._log_densities(points)
        return np.logaddexp.reduce(joint, axis=-2)

    def label_shares(self, points: Array, labels: int) -> Array:
        """The chance that a trial is of each of the first `labels`, if all are equally common."""
        return softmax(self.log_joint(points)[..., :labels])

    def update(self, points: Array, labels: Array) -> None:
        """Learn from a trial at `points` [..., axes], of the label numbered in `labels` [...]."""
        densities = np.take_along_axis(self._log_densities(points), labels[..., None, None], -1)
        self.log_weights += densities[..., 0]
        self.means, self.covariances = self._corrected(points, labels)

    def update_unlabelled(self, points: Array) -> None:
        """Learn from a trial that is as likely to be of one label as of another.

        The corrections for all labels are merged into one with the same mean and covariance.
        """
        densities = self._log_densities(points)
        count = densities.shape[-1]
        self.log_weights += np.logaddexp.reduce(densities, axis=-1) - np.log(count)
        shares = np.moveaxis(softmax(densities), -1, 0)[..., None, None]
        corrected = [self._corrected(points, np.array(label)) for label in range(count)]
        means, covariances = map(np.array, zip(*corrected, strict=True))
        self.means = (shares * means).sum(axis=0)
        covariances += outer(means - self.means)
        self.covariances = (shares[..., None] * covariances).sum(axis=0)

    def _log_densities(self, points: Array) -> Array:
        """Student's on each axis, less a constant, for each label: [..., drifts, labels]."""
        variances = np.diagonal(self.covariances, axis1=-2, axis2=-1) + 1
        normalised_innovations = (points[..., None, :, None] - self.means) ** 2 / variances
        costs = (TAILS + 1) * np.log1p(normalised_innovations / TAILS) + np.log(variances)
        return -costs.sum(axis=-2) / 2

    def _corrected(self, points: Array, labels: Array) -> tuple[Array, Array]:
        """The means and covariances after one step of the Kalman filter."""
        one_hot = np.eye(self.means.shape[-1])[labels][..., None, None, :]
        cross_covariances = (self.covariances * one_hot[..., None, :]).sum(axis=-1)
        mean_variances = (cross_covariances * one_hot).sum(axis=-1)
        innovations = points[..., None, :] - (self.means * one_hot).sum(axis=-1)
        normalised_innovations = innovations**2 / (mean_variances + 1)
        # An odd trial is taken for a noisy one, and moves the means less.
        noise = np.maximum(1, (TAILS + normalised_innovations) / (TAILS + 1))
        variances = mean_variances + noise
        means = self.means + cross_covariances * (innovations / variances)[..., None]
        return means, self.covariances - outer(cross_covariances) / variances[..., None, None]
