"""Waking a sleeping device by following one small cue."""

import numpy as np
from numpy.typing import ArrayLike

from mupilot_edge.base.errors import MupilotError
from mupilot_edge.choice.class_means import ClassMeans
from mupilot_edge.choice.confidence import likelihood_of
from mupilot_edge.choice.draws import Draws
from mupilot_edge.decoding.onnx_head import softmax
from mupilot_edge.model import Model

WAKING_STAKE = 100.0


class Wake:
    """Show `prompt`, cue a trial, and give its evidence to `hear`, until `awake`."""

    def __init__(self, model: Model, seed: int | None = None) -> None:
        self._likelihood = likelihood_of(model)
        self._draws = Draws(seed)
        self._usable = len(self._likelihood.labels) - (not self._likelihood.knows_rest)
        self._estimate = ClassMeans.start(self._likelihood, np.zeros(()))
        self._label = self._draws.below(self._usable)
        self.stake = 1.0
        self.prompts = 0

    @property
    def prompt(self) -> str:
        """The class to imagine at the next cue, which may be "rest"."""
        return self._likelihood.labels[self._label]

    @property
    def awake(self) -> bool:
        return self.stake >= WAKING_STAKE

    @property
    def progress(self) -> float:
        """How near to waking it is, from 0 to 1."""
        return min(1.0, float(np.log(self.stake) / np.log(WAKING_STAKE)))

    def hear(self, row: ArrayLike) -> None:
        """One trial's evidence, as `trial_evidence` gives it."""
        if self.awake:
            raise MupilotError("it is awake already: make a new Wake for the next sleep")
        point = self._likelihood.point_of(row)
        self.prompts += 1
        if point is None:
            return
        densities = softmax(self._estimate.log_joint(point)[: self._usable])
        self.stake *= float(densities[self._label] / densities.mean())
        self._estimate.update(point, np.array(self._label))
        if self.stake < 1:
            self.stake = 1.0
            self._estimate = ClassMeans.start(self._likelihood, np.zeros(()))
        self._label = self._draws.below(self._usable)
