"""One question, asked until one of its options is likely enough."""

from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import ArrayLike

from mupilot_edge.base.errors import ModelMismatch, MupilotError
from mupilot_edge.choice.beliefs import NO_ANSWER, Beliefs
from mupilot_edge.choice.confidence import likelihood_of
from mupilot_edge.choice.question import (
    CONFIDENCE,
    MAX_PROMPTS,
    Asking,
    Question,
    check_limits,
    check_options,
)
from mupilot_edge.model import Model


class Choice:
    """Show `prompt`, cue a trial, and give its evidence to `hear`, until `done`.

    `confidence` is how sure an answer must be. `priors` say how often each option is wanted, in
    any unit: in the options' order, or by name with 1 for any left out. A question that ends with
    no `answer` has a `reason`. A spoiled trial changes nothing, but it uses up a prompt.
    """

    def __init__(
        self,
        model: Model,
        options: Sequence[str],
        confidence: float = CONFIDENCE,
        max_prompts: int = MAX_PROMPTS,
        priors: Sequence[float] | Mapping[str, float] | None = None,
        seed: int | None = None,
    ) -> None:
        if isinstance(options, str):
            raise MupilotError(f'the options are {options!r}: give a list, such as ["yes", "no"]')
        self.options = tuple(options)
        if isinstance(priors, Mapping):
            if unknown := [name for name in priors if name not in self.options]:
                raise MupilotError(f"{unknown[0]} has a prior but is not an option: leave it out")
            priors = [priors.get(option, 1.0) for option in self.options]
        check_options(self.options, priors)
        check_limits(confidence, max_prompts)
        self.confidence, self.max_prompts = confidence, max_prompts
        self.prompts = 0  # how many have been heard
        self.answer: str | None = None
        self.reason = ""
        self._likelihood, self._spoiled = likelihood_of(model), 0
        shares = np.ones(len(self.options)) if priors is None else np.array(priors, dtype=float)
        self._beliefs = Beliefs(self._likelihood, shares)

    @classmethod
    def of(
        cls, model: Model, question: Question, asking: Asking, seed: int | None = None
    ) -> "Choice":
        """The choice for a question, asked as a live run asks it."""
        return cls(
            model, question.options, asking.confidence, asking.max_prompts, question.priors, seed
        )

    @property
    def prompt(self) -> dict[str, str]:
        """What to imagine at the next cue for each option. A class may be "rest"."""
        labels = [self._likelihood.labels[number] for number in self._beliefs.classes[0]]
        return dict(zip(self.options, labels, strict=True))

    @property
    def belief(self) -> dict[str, float]:
        """How likely each option is. What is left of 1 is "not answering"."""
        return dict(zip(self.options, self._beliefs.chances[0].tolist(), strict=True))

    @property
    def done(self) -> bool:
        return self.answer is not None or bool(self.reason)

    def hear(self, row: ArrayLike) -> None:
        """One trial's evidence, as `trial_evidence` gives it."""
        if self.done:
            raise MupilotError("this question has ended: make a new Choice for the next")
        scores, classes = np.asarray(row, dtype=float), len(self._likelihood.axes)
        if scores.shape != (classes,):
            raise ModelMismatch(
                f"the evidence has shape {scores.shape} but the model has {classes} classes: "
                "give one row of `trial_evidence` for this model"
            )
        self.prompts, hopeless = self.prompts + 1, False
        if np.isfinite(scores).all():
            self._beliefs.hear(scores[None])
            (answer,), (hopeless,) = self._beliefs.outcomes(self.confidence)
            if answer != NO_ANSWER:
                self.answer = self.options[answer]
        else:
            self._spoiled += 1
        if self.answer is None and (hopeless or self.prompts >= self.max_prompts):
            self.reason = self._why_no_answer(hopeless)

    def _why_no_answer(self, hopeless: bool) -> str:
        if 2 * self._spoiled > self.prompts:
            return "most trials were spoiled: check the electrodes"
        if self._beliefs.mirrored[0] >= self.confidence:
            return "left and right read as each other: check the leads"
        return "nothing was chosen" if hopeless else "not sure enough"
