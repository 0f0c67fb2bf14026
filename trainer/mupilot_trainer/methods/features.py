"""From epochs of sources to what a head takes."""

import numpy as np
from sklearn.base import BaseEstimator, TransformerMixin

from mupilot_edge.base.arrays import Array
from mupilot_edge.base.errors import MupilotError
from mupilot_edge.form import POWER_FLOOR
from mupilot_trainer.methods.covariance import conditioned, trial_covariances

FEATURES = ("log-power", "log-variance", "log-difference")


class LogPower(TransformerMixin, BaseEstimator):
    """The log power of each source: [trials, sources, samples] -> [trials, segments * features].

    Each feature is a fixed mixture (`mixture_`) of log powers.

    Args:
        kind: "log-power" is each source's. "log-variance" is its share of all the sources' power.
            "log-difference" is the first less the second, the third less the fourth, and so on.
        segments: Into how many equal parts of time a trial is cut, each with its own features.
        trend: Reduce the segments to their mean and their least-squares slope.
    """

    def __init__(self, kind: str = "log-power", segments: int = 1, trend: bool = False) -> None:
        self.kind = kind
        self.segments = segments
        self.trend = trend

    def fit(self, epochs: Array, labels: Array | None = None) -> "LogPower":
        """Check the settings against epochs, [trials, sources, samples]."""
        if self.kind not in FEATURES:
            raise MupilotError(f"no features named {self.kind!r}: use {', '.join(FEATURES)}")
        across = np.eye(epochs.shape[1])
        if self.kind == "log-difference":
            across = (across - np.eye(len(across), k=1))[::2]
        over_time: Array = np.eye(self.segments)
        if self.trend:
            over_time = np.linalg.pinv(np.vander(np.linspace(-1, 1, self.segments), 2, True))
        self.mixture_ = np.kron(over_time, across)
        return self

    def transform(self, epochs: Array) -> Array:
        """Epochs [trials, sources, samples] -> features [trials, features]."""
        parts = np.square(epochs).reshape(*epochs.shape[:2], self.segments, -1)
        power = parts.mean(axis=-1).swapaxes(1, 2)
        logs = np.log(power + POWER_FLOOR)
        if self.kind == "log-variance":
            logs -= np.log(power.mean(axis=-1, keepdims=True) + POWER_FLOOR)
        return logs.reshape(len(epochs), -1) @ self.mixture_.T


class Covariances(TransformerMixin, BaseEstimator):
    """Epochs of sources of about unit power -> [trials, sources, sources], positive definite."""

    def fit(self, epochs: Array, labels: Array | None = None) -> "Covariances":
        self.n_sources_ = epochs.shape[1]
        return self

    def transform(self, epochs: Array) -> Array:
        return conditioned(trial_covariances(epochs))
