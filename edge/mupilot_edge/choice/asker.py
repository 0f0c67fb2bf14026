"""A question played against live samples. Time is counted in samples alone."""

from collections import deque

import numpy as np

from mupilot_edge.base.arrays import Samples
from mupilot_edge.choice.choice import Choice
from mupilot_edge.choice.evidence import RUN_UP_S, evidence_of, samples_needed, spoiled_row
from mupilot_edge.choice.question import Answer, Asking, Phase, Prompt, Question
from mupilot_edge.model import Model

CUE_S = 4.0  # as in a calibration, unless the model scores more of it
SPOKEN_LETTERS_A_SECOND = 13.0


class Asker:
    """Push it every sample of the model's channels, whether or not a question is open.

    `prompt` is what to show now, or None between questions. It may be read from any thread.
    """

    def __init__(self, model: Model, asking: Asking | None = None) -> None:
        self._model, self._asking = model, asking or Asking()
        self.prompt: Prompt | None = None
        self.answer: Answer | None = None  # the latest
        self._heard: list[float] | None = None
        self._news: list[Prompt | Answer] = []
        self._blocks: deque[Samples] = deque()
        self._count = self._kept = self._phase_ends = 0
        self._needed, self._spoiled = slice(0, 0), False
        self._cue_s = max(CUE_S, model.trial_window[1])
        self._keep = round((RUN_UP_S + self._cue_s + 1) * model.rate)
        # Whatever must be compiled or loaded is, before the stream starts.
        evidence_of(model, np.random.default_rng(0).normal(size=(self._keep, len(model.channels))))

    @property
    def time(self) -> float:
        return self._count / self._model.rate

    def ask(self, question: Question) -> None:
        """Start a question, in place of any that is open. The next `push` returns its prompt."""
        self.cancel("another question came")
        asking = self._asking
        self._choice = Choice(
            self._model, question.options, asking.confidence, asking.max_prompts, question.priors
        )
        self._heard, self._needed = None, slice(0, 0)
        self._begin(question, "read")

    def cancel(self, reason: str) -> None:
        """End the open question with no answer. Its evidence is forgotten."""
        if self.prompt is not None:
            self._end(self.prompt.question, None, reason)

    def spoil(self) -> None:
        """The trial under way counts for nothing. Before its cue, this has no effect."""
        self._spoiled = True

    def push(self, samples: Samples) -> list[Prompt | Answer]:
        """The prompts and answers since the last push."""
        self._blocks.append(np.array(samples))
        self._count += len(samples)
        self._kept += len(samples)
        if self.prompt is not None and self._count >= max(self._phase_ends, self._needed.stop):
            self._advance(self.prompt)
        while self._kept - len(self._blocks[0]) >= self._keep:
            self._kept -= len(self._blocks.popleft())
        return self.take_news()

    def take_news(self) -> list[Prompt | Answer]:
        news, self._news = self._news, []
        return news

    def _advance(self, prompt: Prompt) -> None:
        if prompt.phase == "read":
            # The cue is marked at the first sample after it can be shown, as in a calibration.
            self._needed, self._spoiled = samples_needed(self._model, self.time), False
            self._begin(prompt.question, "imagine")
            return
        first, needed = self._count - self._kept, self._needed
        trial = np.concatenate(self._blocks)[needed.start - first : needed.stop - first]
        row = spoiled_row(self._model) if self._spoiled else evidence_of(self._model, trial)
        self._heard = row.tolist() if np.isfinite(row).all() else None
        self._choice.hear(row)
        if self._choice.done:
            self._end(prompt.question, self._choice.answer, self._choice.reason)
        else:
            self._begin(prompt.question, "read")

    def _begin(self, question: Question, phase: Phase) -> None:
        choice = self._choice
        prompt = Prompt(
            self.time,
            question,
            choice.prompts + 1,
            phase,
            0.0,
            choice.prompt,
            choice.belief,
            choice.confidence,
            self._heard,
        )
        self.prompt = prompt._replace(seconds=self._length(prompt))
        self._phase_ends = self._count + round(self.prompt.seconds * self._model.rate)
        self._news.append(self.prompt)

    def _length(self, prompt: Prompt) -> float:
        if prompt.phase == "imagine":
            return self._cue_s
        asking = self._asking
        saying_s = len(prompt.speech) / SPOKEN_LETTERS_A_SECOND if asking.spoken else 0.0
        return round(max(asking.read_s, saying_s) + asking.think_s * (prompt.number == 1), 2)

    def _end(self, question: Question, option: str | None, reason: str) -> None:
        self.prompt = None
        self.answer = Answer(self.time, question, option, self._choice.prompts, reason, self._heard)
        self._news.append(self.answer)
