"""What training asks of a method."""

from typing import Protocol

from mupilot_edge.base.arrays import Array
from mupilot_edge.form import Form
from mupilot_trainer.base.trials import Trials as Trials


class Method(Protocol):
    """Tells movements apart. Training adds rest, calibration and thresholds around any method."""

    @property
    def name(self) -> str: ...

    def sections(self, rate: float) -> Array:
        """The filter bank: [bands, sections, 6]."""

    def fit(self, trials: Trials) -> Form:
        """A form with a row of weights for each class, whose span is at most `trials.hops`."""
