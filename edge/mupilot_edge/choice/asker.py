"""A question played against live samples. Time is counted in samples alone."""

from collections import deque

import numpy as np

from mupilot_edge.base.arrays import Array, Samples
from mupilot_edge.choice.choice import Choice
from mupilot_edge.choice.evidence import evidence_of, samples_needed, spoiled_row
from mupilot_edge.choice.question import Answer, Asking, Phase, Prompt, Question
from mupilot_edge.model import Model

CUE_TAIL_S = 0.5  # as in a calibration, the cue outlasts the part of it that is scored


class Asker:
    """Push it every sample of the model's channels, whether or not a question is open.

    `prompt` is what to show now, or None between questions. It may be read from any thread.
    """

    def __init__(self, model: Model, asking: Asking | None = None) -> None:
        self._model, self._asking = model, asking or Asking()
        self.prompt: Prompt | None = None
        self.answer: Answer | None = None  # the latest
        self.heard: Array | None = None  # the latest trial's evidence
        self._news: list[Prompt | Answer] = []
        self._blocks: deque[Samples] = deque()
        self._count = self._kept = self._phase_ends = 0
        self._spoiled_until = 0
        self._needed = slice(0, 0)
        # Enough for a trial's window, the filters' run-up before it and the cue's tail.
        needed = samples_needed(model, 60.0)
        self._keep = needed.stop - needed.start + round((CUE_TAIL_S + 1) * model.rate)
        # Whatever must be compiled or loaded is, before the stream starts.
        evidence_of(model, np.arange(self._keep)[:, None] * np.ones(len(model.channels)))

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
        self._begin(question, "read", asking.read_s)

    def cancel(self, reason: str) -> None:
        """End the open question with no answer. Its evidence is forgotten."""
        if self.prompt is not None:
            self._end(self.prompt.question, None, reason)

    def push(self, samples: Samples, spoiled: bool = False) -> list[Prompt | Answer]:
        """The prompts and answers since the last push. A trial with `spoiled` samples is void."""
        self._blocks.append(np.array(samples))
        self._count += len(samples)
        self._kept += len(samples)
        if spoiled and self._count - len(samples) < self._needed.stop:
            self._spoiled_until = self._count
        if self.prompt is not None and self._count >= self._phase_ends:
            self._advance(self.prompt)
        while self._kept - len(self._blocks[0]) >= self._keep:
            self._kept -= len(self._blocks.popleft())
        news, self._news = self._news, []
        return news

    def _advance(self, prompt: Prompt) -> None:
        if prompt.phase == "read":
            # The cue is marked at the first sample after it can be shown, as in a calibration.
            self._needed = samples_needed(self._model, self.time)
            self._begin(prompt.question, "imagine", self._model.trial_window[1] + CUE_TAIL_S)
            return
        self.heard = self._evidence(prompt)
        self._choice.hear(self.heard)
        if self._choice.done:
            reason = "not sure enough" if self._choice.answer is None else ""
            self._end(prompt.question, self._choice.answer, reason)
        else:
            self._begin(prompt.question, "read", self._asking.read_s)

    def _evidence(self, prompt: Prompt) -> Array:
        model, first = self._model, self._count - self._kept
        if self._spoiled_until > (prompt.time + model.trial_window[0]) * model.rate:
            return spoiled_row(model)
        kept = np.concatenate(self._blocks)
        return evidence_of(model, kept[self._needed.start - first : self._needed.stop - first])

    def _begin(self, question: Question, phase: Phase, seconds: float) -> None:
        choice = self._choice
        self._phase_ends = self._count + round(seconds * self._model.rate)
        self.prompt = Prompt(
            self.time,
            question,
            choice.prompts + 1,
            phase,
            seconds,
            choice.prompt,
            choice.belief,
            choice.confidence,
        )
        self._news.append(self.prompt)

    def _end(self, question: Question, option: str | None, reason: str) -> None:
        self.prompt = None
        self.answer = Answer(self.time, question, option, self._choice.prompts, reason)
        self._news.append(self.answer)
