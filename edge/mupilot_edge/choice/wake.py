"""Waking a sleeping device by following one small cue.

This is the bet of `choice.bet`, on one random cue at a time, with the stake lifted back to 1
whenever it falls below. That makes it a CUSUM test. For any signal that ignores the cues, the
mean number of cues before a false wake is at least the stake that wakes it.
"""

import math

import numpy as np
from numpy.typing import ArrayLike

from mupilot_edge.base.errors import MupilotError
from mupilot_edge.choice.class_means import ClassMeans
from mupilot_edge.choice.confidence import Likelihood, likelihood_of
from mupilot_edge.choice.draws import Draws
from mupilot_edge.model import Model

WAKING_STAKES = (50.0, 400.0)  # the least and the most
# Class means learnt from a sleeper are nonsense, so a lost stake starts them afresh. But they are
# kept for this many trials, since the first few are spent on finding the day's offset.
FEWEST_TRIALS_KEPT = 6


def waking_stake(likelihood: Likelihood) -> float:
    """The stake that wakes it. A clear signal wins fast, and so can afford fewer false wakes."""
    least, most = WAKING_STAKES
    return min(most, least * max(1.0, likelihood.clarity) ** 2)


class Wake:
    """Starts asleep. Show `prompt`, cue a trial, and give its evidence to `hear`, until `awake`.

    A spoiled trial changes nothing, and its cue is given again.

    Args:
        model: The person's model.
        seed: Makes the cues repeatable. Leave it out with a person, since false wakes are bounded
            only for cues that cannot be foreseen.
    """

    def __init__(self, model: Model, seed: int | None = None) -> None:
        self._likelihood = likelihood_of(model)
        self.prompts = 0  # how many have been heard
        self.stake = 1.0
        self.needed = waking_stake(self._likelihood)
        self._draws = Draws(seed)
        self._label = self._draws.below(self._likelihood.usable)
        self._forget()

    @property
    def prompt(self) -> str:
        """The class to imagine at the next cue, which may be "rest"."""
        return self._likelihood.labels[self._label]

    @property
    def awake(self) -> bool:
        """Whether the cues have been followed."""
        return self.stake >= self.needed

    @property
    def progress(self) -> float:
        """How near to waking it is, from 0 to 1."""
        return min(1.0, math.log(self.stake) / math.log(self.needed))

    def hear(self, row: ArrayLike) -> None:
        """Take one trial's evidence, [classes], as `trial_evidence` gives it."""
        if self.awake:
            raise MupilotError("it is awake already: make a new Wake for the next sleep")
        point = self._likelihood.point_of(row)
        self.prompts += 1
        if point is None:
            return
        usable = self._likelihood.usable
        shares = self._estimate.label_shares(point, usable)
        self.stake *= usable * float(shares[self._label])
        self._estimate.update(point, np.array(self._label))
        self._learnt += 1
        if self.stake < 1:
            self.stake = 1.0
            if self._learnt > FEWEST_TRIALS_KEPT:
                self._forget()
        self._label = self._draws.below(usable)

    def _forget(self) -> None:
        self._estimate = ClassMeans.start(self._likelihood, np.zeros(()))
        self._learnt = 0  # trials
