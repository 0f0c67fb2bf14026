"""Fixed mixtures of the electrodes: a subset, the common average, and the Laplacians."""

from collections.abc import Sequence
from functools import cache
from typing import Any

import numpy as np
from sklearn.base import BaseEstimator, TransformerMixin

from mupilot_edge.base.arrays import Array
from mupilot_edge.base.errors import MupilotError
from mupilot_edge.base.recording import channel_key

PREFILTERS = ("none", "car", "small-laplacian", "large-laplacian")
MAX_NEIGHBOURS = 4
RING_WIDTH = 1.3  # takes in a grid's four sides and leaves out its diagonals, at 1.41
NEXT_RING = 1.7  # beyond the diagonals, short of twice the spacing


def standard_montage() -> Any:
    """MNE's 10-05 montage."""
    import mne

    renamed = "colin27_1005" in mne.channels.get_builtin_montages()
    return mne.channels.make_standard_montage("colin27_1005" if renamed else "standard_1005")


@cache
def known_positions() -> dict[str, Array]:
    """Of the 10-05 electrodes, in metres, by `channel_key`."""
    positions = standard_montage().get_positions()["ch_pos"]
    return {channel_key(name): position for name, position in positions.items()}


def _distances(channels: Sequence[str]) -> Array:
    known = known_positions()
    if unknown := [name for name in channels if channel_key(name) not in known]:
        raise MupilotError(
            f"a Laplacian needs positions, but {', '.join(unknown)} is not a 10-05 name: "
            "name the electrodes with --montage, or use --prefilter car"
        )
    points = np.array([known[channel_key(name)] for name in channels])
    return np.linalg.norm(points[:, None] - points, axis=-1)


def laplacian(channels: Sequence[str], large: bool) -> Array:
    """Each electrode less its nearest, or next-nearest, neighbours, weighted by 1 / distance."""
    matrix = np.eye(len(channels))
    for row, distances in zip(matrix, _distances(channels), strict=True):
        ring = [index for index in np.argsort(distances) if distances[index] > 0]
        if large and ring:
            ring = [i for i in ring if distances[i] >= NEXT_RING * distances[ring[0]]] or ring
        ring = [i for i in ring[:MAX_NEIGHBOURS] if distances[i] <= RING_WIDTH * distances[ring[0]]]
        row[ring] = -1 / distances[ring] / np.sum(1 / distances[ring])
    return matrix


class Prefilter(TransformerMixin, BaseEstimator):
    """Epochs -> epochs. `keep` lists the channels to use; a Laplacian needs all their names."""

    def __init__(
        self,
        kind: str = "none",
        channels: Sequence[str] = (),
        keep: Sequence[int] | None = None,
    ) -> None:
        self.kind = kind
        self.channels = channels
        self.keep = keep

    def fit(self, epochs: Array, labels: Array | None = None) -> "Prefilter":
        keep = list(range(epochs.shape[1]) if self.keep is None else self.keep)
        if self.kind not in PREFILTERS:
            raise MupilotError(f"no pre-filter named {self.kind!r}: use {', '.join(PREFILTERS)}")
        if self.kind != "none" and len(keep) < 2:
            raise MupilotError(f"{self.kind} needs two or more channels: leave out --prefilter")
        mixture = np.eye(len(keep))
        if self.kind == "car":
            mixture -= 1 / len(keep)
        elif self.kind != "none":
            mixture = laplacian([self.channels[i] for i in keep], self.kind == "large-laplacian")
        self.matrix_ = mixture @ np.eye(epochs.shape[1])[keep]
        return self

    def transform(self, epochs: Array) -> Array:
        return self.matrix_ @ epochs
