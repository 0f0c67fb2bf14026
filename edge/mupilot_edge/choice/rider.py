"""A simulated rider who speaks only through real, held-out trials."""

import numpy as np

from mupilot_edge.base.recording import REST
from mupilot_edge.choice.choice import Choice
from mupilot_edge.choice.evidence import CuedEvidence


class Rider:
    """At each prompt it draws a trial of the class that the prompt gives the option it wants.

    No trial is drawn twice in one question.
    """

    def __init__(self, evidence: CuedEvidence, seed: int | np.random.Generator = 0) -> None:
        self._evidence, self._chance = evidence, np.random.default_rng(seed)

    def answer(self, choice: Choice, wanted: str | None) -> str | None:
        """Play a question until it ends or the trials run out. Wanting None is resting."""
        unused = {
            label: self._chance.permutation(len(rows)).tolist()
            for label, rows in self._evidence.items()
        }
        while not choice.done:
            label = REST if wanted is None else choice.prompt[wanted]
            if not unused.get(label):
                break
            choice.hear(self._evidence[label][unused[label].pop()])
        return choice.answer
