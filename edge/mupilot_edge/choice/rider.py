"""A simulated rider who speaks only through real, held-out trials."""

from collections.abc import Callable

import numpy as np

from mupilot_edge.base.recording import REST
from mupilot_edge.choice.choice import Choice
from mupilot_edge.choice.evidence import CuedEvidence
from mupilot_edge.choice.wake import Wake


class Rider:
    """At each prompt it draws a trial of the class that the prompt gives the option it wants.

    No trial is drawn twice in one question.

    Args:
        evidence: Each label's rows, [trials, classes], as `cued_evidence` gives them.
        seed: For the order of the trials. The prompts have a seed of their own.
    """

    def __init__(self, evidence: CuedEvidence, seed: int | np.random.Generator = 0) -> None:
        self._evidence = evidence
        self._random = np.random.default_rng(seed)

    def answer(self, choice: Choice, wanted: str | None) -> str | None:
        """Play a question until it ends or the trials run out. Wanting None is resting."""
        return self._play(choice, lambda: REST if wanted is None else choice.prompt[wanted])

    def fidget(self, choice: Choice) -> str | None:
        """Play a question with trials of random classes, rest included, whatever its prompts."""
        labels = list(self._evidence)
        return self._play(choice, lambda: labels[self._random.integers(len(labels))])

    def wake(self, wake: Wake, most_cues: int) -> bool:
        """Follow at most so many waking cues, and say whether that woke it.

        A class's trials are used again once they have all been drawn.
        """
        unused: dict[str, list[int]] = {}
        for _ in range(most_cues):
            label = wake.prompt
            if wake.awake or not len(self._evidence.get(label, ())):
                break
            if not unused.get(label):
                unused[label] = self._shuffled(label)
            wake.hear(self._evidence[label][unused[label].pop()])
        return wake.awake

    def _shuffled(self, label: str) -> list[int]:
        return list(self._random.permutation(len(self._evidence[label])))

    def _play(self, choice: Choice, next_label: Callable[[], str]) -> str | None:
        unused = {label: self._shuffled(label) for label in self._evidence}
        while not choice.done:
            label = next_label()
            if not unused.get(label):
                break
            choice.hear(self._evidence[label][unused[label].pop()])
        return choice.answer
