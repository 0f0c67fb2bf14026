"""How a person's questions would end, and whether that is fit for prompted control."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np

from mupilot_edge.base.arrays import Array
from mupilot_edge.base.recording import REST, Recording
from mupilot_edge.choice import bet
from mupilot_edge.choice.beliefs import NO_ANSWER, Beliefs
from mupilot_edge.choice.confidence import (
    LARGEST_SCORE,
    Likelihood,
    calibrate_confidence,
    likelihood_of,
)
from mupilot_edge.choice.evidence import CuedEvidence, pooled, unspoiled
from mupilot_edge.choice.question import CONFIDENCE, MAX_PROMPTS, Asking
from mupilot_edge.model import Model

QUESTIONS = 100  # for each option, and as many at rest and by a fidgeter
PROMPT_S = 6.5  # a live prompt's pause and cue

# In place of the number of an option that is wanted.
RESTS = -1
FIDGETS = -2  # at each prompt, a trial of any class

# Fit for prompted control.
LEAST_RIGHT = 0.8
MOST_WRONG = 0.03
MOST_AT_REST = 0.15
# The questions reuse the same few trials, so they cannot rule out luck. The trials themselves
# must tell the movements apart, by this many standard errors.
LEAST_SEPARATION = 2.5
PROMISING_SEPARATION = 0.8  # below this, no reasonable number of trials would settle it


def prompt_seconds(recordings: Sequence[Recording]) -> float:
    """The recordings' own cue and pause, in seconds: protocol Q counts a prompt as that long."""
    gaps = [
        later - onset
        for recording in recordings
        for onset, later in pairwise(cue.onset for cue in recording.cues if cue.label != REST)
    ]
    # The longer gaps have a cue to rest in them as well.
    return float(np.percentile(gaps, 25)) if gaps else PROMPT_S


def play_questions(
    likelihood: Likelihood, evidence: CuedEvidence, wanted: Array, options: int, seed: int = 0
) -> tuple[Array, Array]:
    """Protocol Q, as `Rider` plays it, for many questions at once.

    `wanted` [questions] holds an option's number, or RESTS or FIDGETS. Returns each question's
    answer or NO_ANSWER, and its number of prompts.
    """
    random = np.random.default_rng(seed)
    decks = _Decks(likelihood, evidence, len(wanted), random)
    beliefs = Beliefs(likelihood, np.ones(options), CONFIDENCE, len(wanted))
    answers = np.full(len(wanted), NO_ANSWER)
    prompts = np.zeros(len(wanted), dtype=int)
    asking = np.arange(len(wanted))  # the questions that are still open
    while len(asking) and prompts.max() < MAX_PROMPTS:
        given = beliefs.draw_prompts(random.integers(2**32, size=len(asking)))
        wishes = wanted[asking]
        labels = given[np.arange(len(asking)), np.maximum(wishes, 0)]
        labels[wishes == RESTS] = likelihood.labels.index(REST)
        labels[wishes == FIDGETS] = decks.any_labels(asking[wishes == FIDGETS])
        points, run_out = decks.deal(asking, labels)
        beliefs.hear(points, bet.sharpness(prompts.max(), MAX_PROMPTS))
        outcomes, hopeless = beliefs.outcomes()
        answers[asking] = np.where(run_out, NO_ANSWER, outcomes)
        prompts[asking[~run_out]] += 1
        going_on = ~run_out & ~hopeless & (outcomes == NO_ANSWER)
        beliefs.keep(going_on)
        asking = asking[going_on]
    return answers, prompts


class _Decks:
    """For each question, each label's unspoiled trials in a random order."""

    def __init__(
        self,
        likelihood: Likelihood,
        evidence: CuedEvidence,
        questions: int,
        random: np.random.Generator,
    ) -> None:
        self._random = random
        shape = (questions, len(likelihood.labels))
        self._points = np.zeros((*shape, MAX_PROMPTS + 1, likelihood.axes.shape[1]))
        self._left = np.zeros(shape, dtype=int)
        for number, label in enumerate(likelihood.labels):
            rows = evidence.get(label, np.empty((0, len(likelihood.axes))))
            points = rows[np.abs(rows).max(axis=1) < LARGEST_SCORE] @ likelihood.axes
            order = random.random((questions, len(points))).argsort(axis=1)[:, :MAX_PROMPTS]
            self._left[:, number] = order.shape[1]
            self._points[:, number, 1 : order.shape[1] + 1] = points[order]

    def any_labels(self, questions: Array) -> Array:
        """A random label for each, among those that have a trial left."""
        luck = self._random.random(self._left[questions].shape)
        return np.where(self._left[questions] > 0, luck, -1).argmax(axis=1)

    def deal(self, questions: Array, labels: Array) -> tuple[Array, Array]:
        """The next trial of each label, [questions, axes], and whether there was none left."""
        left = self._left[questions, labels]
        self._left[questions, labels] = np.maximum(left - 1, 0)
        return self._points[questions, labels, left], left == 0


def separation(model: Model, evidence: CuedEvidence) -> float:
    """By how many standard errors trials score their own class above the others (Welch's t)."""
    columns = [model.classes.index(label) for label in model.trial_classes]
    if any(len(evidence.get(label, ())) < 2 for label in model.trial_classes):
        return 0.0
    margins = [
        evidence[label][:, column] - evidence[label][:, columns].mean(axis=1)
        for label, column in zip(model.trial_classes, columns, strict=True)
    ]
    error = math.sqrt(sum(own.var(ddof=1) / len(own) for own in margins))
    return float(sum(own.mean() for own in margins) / error) if error else 0.0


def score_choices(
    model: Model, held_out: Sequence[CuedEvidence], prompt_s: float, *, refit: bool = False
) -> dict[str, Any]:
    """Figures for two-way questions under protocol Q, as JSON. Shares run from 0 to 1.

    `held_out` are trials that the model has not seen, and `prompt_s` is the length of a prompt in
    seconds. With `refit`, the model's confidence is first fitted on these trials.
    """
    evidence = pooled(held_out)
    likelihood = likelihood_of(calibrate_confidence(model, held_out) if refit else model)
    if REST not in evidence and len(model.movements) > 1:
        likelihood = replace(likelihood, knows_rest=False)
    wanted = np.repeat([0, 1, RESTS, FIDGETS], QUESTIONS)
    answers, prompts = play_questions(likelihood, evidence, wanted, 2)
    trying = wanted >= 0
    answered = answers != NO_ANSWER
    usable = unspoiled(evidence)
    # A spoiled trial says nothing, but it takes as long as any other.
    spoiling = _count(evidence) / _count(usable) if usable else 1.0
    mean_prompts = float(prompts[trying].mean() * spoiling)
    apart = separation(model, usable)
    return {
        "right": float((answers == wanted)[trying].mean()),
        "wrong": float((answered & (answers != wanted))[trying].mean()),
        "unanswered": float((~answered)[trying].mean()),
        "answered_at_rest": float(answered[wanted == RESTS].mean()) if REST in usable else None,
        "answered_by_fidgeter": float(answered[wanted == FIDGETS].mean()),
        "prompts": mean_prompts,
        "seconds": Asking.think_s + mean_prompts * prompt_s,
        "separation": apart,
        "more_trials": _more_trials(model, usable, apart),
    }


def _count(evidence: CuedEvidence) -> int:
    return sum(len(rows) for rows in evidence.values())


def _more_trials(model: Model, evidence: CuedEvidence, apart: float) -> int | None:
    """How many more like these would rule out luck. A standard error falls as their root."""
    if not PROMISING_SEPARATION <= apart < LEAST_SEPARATION:
        return None
    count = sum(len(evidence[label]) for label in model.trial_classes)
    return math.ceil(count * ((LEAST_SEPARATION / apart) ** 2 - 1))


def fit_for_prompts(figures: Mapping[str, Any]) -> bool:
    """Whether the figures of `score_choices` meet the rules for prompted control."""
    at_rest = figures["answered_at_rest"]
    return (
        figures["right"] >= LEAST_RIGHT
        and figures["wrong"] <= MOST_WRONG
        and at_rest is not None
        and at_rest <= MOST_AT_REST
        and figures.get("separation", 0.0) >= LEAST_SEPARATION
    )
