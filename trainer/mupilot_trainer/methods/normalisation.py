"""Evening out the power of samples or of trials."""

import numpy as np
from sklearn.base import BaseEstimator, TransformerMixin

from mupilot_edge.base.arrays import Array
from mupilot_edge.base.errors import MupilotError
from mupilot_trainer.methods import covariance

NORMALISATIONS = ("sample", "block", "trace", "none")


class PowerNormaliser(TransformerMixin, BaseEstimator):
    """Evens out the power of epochs [trials, channels, samples], and keeps their shape.

    This is the normalisation by source power of Olias et al. 2019. New epochs are divided using
    the `whitener_` of training.

    Args:
        kind: What to divide by: the source power of each "sample" or "block", the "trace" of the
            covariance, or "none".
        blocks: Into how many blocks of time a trial is cut, for "block" and "trace".
    """

    def __init__(self, kind: str = "sample", blocks: int = 1) -> None:
        self.kind = kind
        self.blocks = blocks

    def fit(self, epochs: Array, labels: Array | None = None) -> "PowerNormaliser":
        """Learn how to measure power, from epochs [trials, channels, samples]."""
        if self.kind in ("sample", "block"):
            self.whitener_ = covariance.fit_whitener(epochs, per_sample=self.kind == "sample")
        elif self.kind == "trace":
            self.whitener_ = np.eye(epochs.shape[1])
        elif self.kind == "none":  # unused here, but the decoder reports source power even so
            mean = covariance.trial_covariances(epochs).mean(axis=0)
            self.whitener_ = covariance.square_whitener(covariance.whitening(mean))
        else:
            raise MupilotError(
                f"no normalisation named {self.kind!r}: use {', '.join(NORMALISATIONS)}"
            )
        return self

    def transform(self, epochs: Array) -> Array:
        """The same epochs, divided by their power."""
        if self.kind == "none":
            return epochs
        if self.kind == "sample":
            return covariance.normalise_samples(epochs, self.whitener_)
        return covariance.normalise_blocks(epochs, self.whitener_, self.blocks)
