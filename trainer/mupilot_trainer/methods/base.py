"""What training asks of a method."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from mupilot_edge.base.arrays import Array
from mupilot_edge.form import Form, hop_length


@dataclass(frozen=True, eq=False)
class Trials:
    """Movement trials, cut from the continuous output of the runtime's own filters."""

    signals: Array  # float32 [trials, bands, channels, samples], a whole number of hops long
    labels: Array  # [trials], each an index into `classes`
    classes: Sequence[str]
    channels: Sequence[str]
    rate: float
    resting: Array | None = None  # trials of rest, cut likewise; a method may ignore them

    @property
    def hops(self) -> int:
        return self.signals.shape[-1] // hop_length(self.rate)

    def subset(self, chosen: Array) -> "Trials":
        chosen = np.asarray(chosen)
        return replace(self, signals=self.signals[chosen], labels=self.labels[chosen])


class Method(Protocol):
    """Tells movements apart. Training adds rest, calibration and thresholds around any method."""

    @property
    def name(self) -> str: ...

    def sections(self, rate: float) -> Array:
        """The filter bank: [bands, sections, 6]."""

    def fit(self, trials: Trials) -> Form:
        """A form with a row of weights for each class, whose span is at most `trials.hops`."""
