"""What a person's trials look like for each class, which turns scores into probabilities."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from mupilot_edge.choice.evidence import CuedEvidence, pooled
from mupilot_edge.model import Model


def calibrate_confidence(model: Model, held_out: Sequence[CuedEvidence]) -> Model:
    """The model, with what these trials show of its scores. They must be new to it."""
    trials = {label: int(np.isfinite(rows[:, 0]).sum()) for label, rows in pooled(held_out).items()}
    return replace(model, info={**model.info, "confidence": {"trials": trials}})
