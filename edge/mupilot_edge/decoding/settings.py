"""What decoding needs to know of a model."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from mupilot_edge.base.arrays import Array
from mupilot_edge.base.recording import REST
from mupilot_edge.form import Form, require


def idle_probabilities(classes: Sequence[str]) -> Array:
    """The output while there is no usable signal, [classes]: rest, or else no preference."""
    if REST in classes:
        return np.array([float(label == REST) for label in classes])
    return np.full(len(classes), 1 / len(classes))


@dataclass(frozen=True)
class AccumulatorSettings:
    """Each hop: evidence = max(0, decay * evidence + (1 - decay) * (probability - floor)).

    Of the movements whose evidence has reached their threshold, the one furthest past it fires
    (the first of equals). All evidence is then 0, and stays 0 for the next `pause_hops` hops.
    Rest gathers no evidence and never fires.
    """

    thresholds: tuple[float, ...]  # one for each class; that of rest is not used
    decay: float = 0.92
    floor: float = 0.0
    pause_hops: int = 25

    def __post_init__(self) -> None:
        object.__setattr__(self, "thresholds", tuple(float(value) for value in self.thresholds))
        require(all(0 < value <= 1 for value in self.thresholds), "thresholds must be in (0, 1]")
        require(0 <= self.decay < 1 and 0 <= self.floor < 1, "decay and floor must be in [0, 1)")
        require(0 <= self.pause_hops < 2**15, "the pause is out of range")


class Decodable(Protocol):
    """The part of `Model` that is used here. `Model` documents each member.

    `Model` itself lies a layer above, because it runs a decoder when it loads.
    """

    @property
    def channels(self) -> Sequence[str]: ...
    @property
    def rate(self) -> float: ...
    @property
    def hop(self) -> int: ...
    @property
    def classes(self) -> Sequence[str]: ...
    @property
    def form(self) -> Form: ...
    @property
    def accumulator(self) -> AccumulatorSettings: ...
    @property
    def idle_probabilities(self) -> Array: ...
