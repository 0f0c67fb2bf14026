"""One question, asked until one of its options is likely enough and the prompts were followed."""

from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import ArrayLike

from mupilot_edge.base.errors import MupilotError
from mupilot_edge.choice import bet
from mupilot_edge.choice.beliefs import NO_ANSWER, Beliefs
from mupilot_edge.choice.confidence import likelihood_of
from mupilot_edge.choice.draws import Draws
from mupilot_edge.choice.question import (
    CONFIDENCE,
    MAX_PROMPTS,
    Asking,
    Question,
    check_limits,
    check_options,
)
from mupilot_edge.model import Model

# Past its most prompts, a question's evidence is growing if the leading option has this much
# belief, and had its highest yet within this many prompts.
PROMISING_BELIEF = 0.5
PATIENCE = 3


class Choice:
    """Show `prompt`, cue a trial, and give its evidence to `hear`, until `done`.

    A question that ends with no `answer` has a `reason`. A spoiled trial changes nothing, but it
    uses up a prompt. Any signal that ignores the prompts gets an answer with a chance of at most
    `chance_bound`, however many options there are.

    Args:
        model: The person's model.
        options: Two to eight names.
        confidence: The belief that an answer needs, from 0.6 to 0.9999.
        max_prompts: After this many, the question ends with no answer.
        priors: How often each option is wanted, in any unit: in the options' order, or by name
            with 1 for any left out.
        seed: Makes the prompts repeatable. Leave it out with a person, since the bound holds
            only for prompts that cannot be foreseen.
        extra_prompts: How many more than `max_prompts` may be given, while the evidence grows.
    """

    def __init__(
        self,
        model: Model,
        options: Sequence[str],
        confidence: float = CONFIDENCE,
        max_prompts: int = MAX_PROMPTS,
        priors: Sequence[float] | Mapping[str, float] | None = None,
        seed: int | None = None,
        extra_prompts: int = 0,
    ) -> None:
        if isinstance(options, str):
            raise MupilotError(f'the options are {options!r}: give a list, such as ["yes", "no"]')
        self.options = tuple(options)
        if isinstance(priors, Mapping):
            if unknown := [name for name in priors if name not in self.options]:
                raise MupilotError(f"{unknown[0]} has a prior but is not an option: leave it out")
            priors = [priors.get(option, 1.0) for option in self.options]
        check_options(self.options, priors)
        check_limits(confidence, max_prompts, extra_prompts)
        self.confidence = confidence
        self.max_prompts = max_prompts
        self.extra_prompts = extra_prompts
        self.prompts = 0  # how many have been heard
        self.answer: str | None = None
        self.reason = ""

        self._spoiled = 0
        self._highest_belief = 0.0
        self._highest_at = 0  # the prompt that brought it
        self._likelihood = likelihood_of(model)
        shares = np.ones(len(self.options)) if priors is None else np.array(priors, dtype=float)
        self._beliefs = Beliefs(self._likelihood, shares, confidence)
        self._draws = Draws(seed)
        self._draw_prompt()

    @classmethod
    def of(
        cls, model: Model, question: Question, asking: Asking, seed: int | None = None
    ) -> "Choice":
        """The choice for a question, asked as a live run asks it."""
        return cls(
            model,
            question.options,
            confidence=asking.confidence,
            max_prompts=asking.max_prompts,
            priors=question.priors,
            seed=seed,
            extra_prompts=asking.allowed_extra_prompts,
        )

    @property
    def prompt(self) -> dict[str, str]:
        """What to imagine at the next cue for each option. A class may be "rest"."""
        return dict(zip(self.options, self._labels, strict=True))

    @property
    def belief(self) -> dict[str, float]:
        """How likely each option is. What is left of 1 is "not answering"."""
        return dict(zip(self.options, self._beliefs.chances[0].tolist(), strict=True))

    @property
    def chance_bound(self) -> float:
        """The most often that this question is answered by a signal that ignores its prompts."""
        return bet.chance_bound(self.confidence)

    @property
    def done(self) -> bool:
        """Whether it has an answer, or has given up."""
        return self.answer is not None or bool(self.reason)

    def hear(self, row: ArrayLike) -> None:
        """Take one trial's evidence, [classes], as `trial_evidence` gives it."""
        if self.done:
            raise MupilotError("this question has ended: make a new Choice for the next")
        point = self._likelihood.point_of(row)
        sharpness = bet.sharpness(self.prompts, self.max_prompts + self.extra_prompts)
        self.prompts += 1
        hopeless = False
        if point is None:
            self._spoiled += 1
        else:
            self._beliefs.hear(point[None], sharpness)
            (answer,), (hopeless,) = self._beliefs.outcomes()
            if answer != NO_ANSWER:
                self.answer = self.options[answer]
                return
            if (belief := self._beliefs.chances.max()) > self._highest_belief:
                self._highest_belief = belief
                self._highest_at = self.prompts
            self._draw_prompt()
        if hopeless or not self._may_go_on():
            self.reason = self._why_no_answer(hopeless)

    def _draw_prompt(self) -> None:
        (numbers,) = self._beliefs.draw_prompts(np.array([self._draws.bits()]))
        self._labels = [self._likelihood.labels[number] for number in numbers]

    def _may_go_on(self) -> bool:
        if self.prompts < self.max_prompts:
            return True
        return bool(
            self.prompts < self.max_prompts + self.extra_prompts
            and self.prompts - self._highest_at < PATIENCE
            and self._beliefs.chances.max() >= PROMISING_BELIEF
        )

    def _why_no_answer(self, hopeless: bool) -> str:
        if 2 * self._spoiled > self.prompts:
            return "most trials were spoiled: check the electrodes"
        if self._beliefs.mirrored[0] >= self.confidence:
            return "left and right read as each other: check the leads"
        return "nothing was chosen" if hopeless else "not sure enough"
