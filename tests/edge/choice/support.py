"""Made-up evidence of a known strength, for any classes."""

import numpy as np

from mupilot_edge.choice.confidence import calibrate_confidence, summarise
from tests.support import random_model


def made_up_evidence(model, gap=2.0, trials=40, seed=0):
    """Each class scores `gap` times the model's usual noise above the others."""
    chance, noise = np.random.default_rng(seed), np.mean(summarise(model, [])["noise"])
    return {
        label: noise
        * (
            gap / 2 * np.equal(model.classes, label)
            + chance.normal(0, np.sqrt(0.5), (trials, len(model.classes)))
        )
        for label in (*model.movements, "rest")
    }


def calibrated(classes=("left", "right", "rest"), gap=2.0):
    """A model, and trials like those that it was calibrated on."""
    model = random_model(classes=classes)
    model = calibrate_confidence(model, [made_up_evidence(model, gap, seed=1)])
    return model, made_up_evidence(model, gap)
