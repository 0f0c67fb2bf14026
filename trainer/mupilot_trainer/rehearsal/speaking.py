"""A person's held-out trials, spliced to say whatever a rider wants to say."""

from collections.abc import Sequence

import numpy as np

from mupilot_edge import REST, Accumulator, Decoder, Model, Recording
from mupilot_edge.base.arrays import Array
from mupilot_edge.choice.choice import Choice
from mupilot_edge.choice.evidence import CuedEvidence
from mupilot_edge.choice.question import Asking, Question
from mupilot_edge.choice.rider import Rider

_MOMENT_HOPS = 5  # a rider notices a command within this


class Answers:
    """Answers each question through `Choice`, with one trial for each prompt."""

    def __init__(
        self,
        model: Model,
        evidence: CuedEvidence,
        asking: Asking,
        prompt_s: float,
        random: np.random.Generator,
    ) -> None:
        self._model, self._asking, self._prompt_s = model, asking, prompt_s
        self._rider = Rider(evidence, random)

    def __call__(self, question: Question, wanted: str) -> tuple[str | None, float]:
        asking = self._asking
        choice = Choice(
            self._model, question.options, asking.confidence, asking.max_prompts, question.priors
        )
        answer = self._rider.answer(choice, wanted)
        return answer, max(choice.prompts, 1) * self._prompt_s


def decoded_trials(model: Model, recordings: Sequence[Recording]) -> dict[str, list[Array]]:
    """For each label, the decoder's rows during each of its cues."""
    trials: dict[str, list[Array]] = {}
    for recording in recordings:
        rows = Decoder(model).push(recording.samples)
        for cue in recording.cues:
            first, last = (
                round(t * model.rate / model.hop) for t in (cue.onset, cue.onset + cue.duration)
            )
            if len(during := rows[max(first, 0) : last]):
                trials.setdefault(cue.label, []).append(during)
    return trials


class Commands:
    """Plays trials of whatever is imagined, back to back, into the real accumulator."""

    def __init__(
        self, model: Model, trials: dict[str, list[Array]], random: np.random.Generator
    ) -> None:
        self._accumulator, self._trials, self._random = Accumulator(model), trials, random
        self._hop_s = model.hop / model.rate
        self._label, self._rows = REST, np.empty(0)

    def __call__(self, label: str) -> tuple[list[str], float]:
        if label not in self._trials:  # a recording with no rest: it is taken as perfect
            return [], _MOMENT_HOPS * self._hop_s
        if label != self._label or not len(self._rows):
            trials = self._trials[label]
            self._label, self._rows = label, trials[self._random.integers(len(trials))]
        moment, self._rows = self._rows[:_MOMENT_HOPS], self._rows[_MOMENT_HOPS:]
        fired = [command.label for command in self._accumulator.push(moment)]
        return fired, len(moment) * self._hop_s
