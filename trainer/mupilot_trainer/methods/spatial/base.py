"""What every spatial filter shares."""

from typing import Self

import numpy as np
from sklearn.base import BaseEstimator, TransformerMixin

from mupilot_edge.base.arrays import Array

FEW_CHANNELS = 16


def usual_filter_count(channels: int, classes: int) -> int:
    """Four for a small cap. For a large one, the counts of Olias et al."""
    if channels <= FEW_CHANNELS:
        return 4
    return 8 if classes <= 2 else 12


class SpatialFilter(TransformerMixin, BaseEstimator):
    """Learns `filters_`, [filters, channels]: fewer than asked for if the rank is lower."""

    def __init__(self, n_filters: int | None = None) -> None:
        self.n_filters = n_filters

    def _find(self, epochs: Array, labels: Array, count: int) -> Array:
        raise NotImplementedError

    def fit(self, epochs: Array, labels: Array | None = None) -> Self:
        """Find the filters, from epochs [trials, channels, samples] and a label for each."""
        known = np.zeros(len(epochs)) if labels is None else np.asarray(labels)
        count = self.n_filters or usual_filter_count(epochs.shape[1], len(np.unique(known)))
        self.filters_ = self._find(np.asarray(epochs, dtype=np.float64), known, count)
        return self

    def transform(self, epochs: Array) -> Array:
        """Epochs [trials, channels, samples] -> sources [trials, filters, samples]."""
        return self.filters_ @ epochs
