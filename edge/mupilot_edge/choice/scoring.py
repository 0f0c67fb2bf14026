"""How a person's questions would end, and whether that is fit for prompted control."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np

from mupilot_edge.base.arrays import Array
from mupilot_edge.base.recording import REST, Recording
from mupilot_edge.choice.beliefs import NO_ANSWER, Beliefs
from mupilot_edge.choice.confidence import Likelihood, calibrate_confidence, likelihood_of
from mupilot_edge.choice.evidence import CuedEvidence, pooled, unspoiled
from mupilot_edge.choice.question import CONFIDENCE, MAX_PROMPTS
from mupilot_edge.model import Model

QUESTIONS = 100  # for each option, and as many at rest
PROMPT_S = 6.5  # a live prompt's pause and cue

# Fit for prompted control.
LEAST_RIGHT, MOST_WRONG, MOST_AT_REST = 0.8, 0.03, 0.15
# The questions reuse the same few trials, so they cannot rule out luck. The trials themselves
# must tell the movements apart, by this many standard errors.
LEAST_SEPARATION = 2.5
PROMISING_SEPARATION = 0.8  # below this, no reasonable number of trials would settle it


def prompt_seconds(recordings: Sequence[Recording]) -> float:
    """A prompt is counted as long as the recordings' own cue and pause."""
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
    """What `Rider` does, for many questions at once: each one's answer and number of prompts.

    `wanted` holds an option's number for each question, or NO_ANSWER for a person at rest.
    """
    chance, count, nothing = np.random.default_rng(seed), len(wanted), likelihood.axes.T[:0]
    trials = [evidence.get(label, nothing) for label in likelihood.labels]
    rows, sizes = np.concatenate(trials), np.array([len(own) for own in trials])
    starts = np.cumsum(sizes) - sizes
    shuffles = [chance.random((count, size)).argsort(axis=1) for size in sizes]
    order = np.hstack(shuffles) + starts.repeat(sizes)
    drawn, answers = np.zeros((count, len(sizes)), dtype=int), np.full(count, NO_ANSWER)
    beliefs, asking = Beliefs(likelihood, np.ones(options), count), np.arange(count)
    ended = np.zeros(count, dtype=bool)
    for _ in range(MAX_PROMPTS):
        prompted = beliefs.classes[np.arange(len(asking)), wanted[asking]]
        labels = np.where(wanted[asking] == NO_ANSWER, len(sizes) - 1, prompted)
        going_on = ~ended & (drawn[asking, labels] < sizes[labels])
        if not going_on.any():
            break
        beliefs.keep(going_on)
        asking, labels = asking[going_on], labels[going_on]
        beliefs.hear(rows[order[asking, starts[labels] + drawn[asking, labels]]])
        drawn[asking, labels] += 1
        answers[asking], resting = beliefs.outcomes(CONFIDENCE)
        ended = resting | (answers[asking] != NO_ANSWER)
    return answers, drawn.sum(axis=1)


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
    """Figures for two-way questions, as JSON. With `refit`, the confidence is from these trials."""
    evidence = pooled(held_out)
    likelihood = likelihood_of(calibrate_confidence(model, held_out) if refit else model)
    if REST not in evidence and len(model.movements) > 1:
        likelihood = replace(likelihood, knows_rest=False)
    wanted = np.repeat([0, 1, NO_ANSWER], QUESTIONS)
    answers, prompts = play_questions(likelihood, evidence, wanted, 2)
    trying, answered = wanted != NO_ANSWER, answers != NO_ANSWER
    usable = unspoiled(evidence)
    apart = separation(model, usable)
    return {
        "right": float((answers == wanted)[trying].mean()),
        "wrong": float((answered & (answers != wanted))[trying].mean()),
        "unanswered": float((~answered)[trying].mean()),
        "answered_at_rest": float(answered[~trying].mean()) if REST in usable else None,
        "prompts": float(prompts[trying].mean()),
        "seconds": float(prompts[trying].mean() * prompt_s),
        "separation": apart,
        "more_trials": _more_trials(model, usable, apart),
    }


def _more_trials(model: Model, evidence: CuedEvidence, apart: float) -> int | None:
    """How many more like these would rule out luck. A standard error falls as their root."""
    if not PROMISING_SEPARATION <= apart < LEAST_SEPARATION:
        return None
    count = sum(len(evidence[label]) for label in model.trial_classes)
    return math.ceil(count * ((LEAST_SEPARATION / apart) ** 2 - 1))


def fit_for_prompts(figures: Mapping[str, Any]) -> bool:
    at_rest = figures["answered_at_rest"]
    return (
        figures["right"] >= LEAST_RIGHT
        and figures["wrong"] <= MOST_WRONG
        and at_rest is not None
        and at_rest <= MOST_AT_REST
        and figures.get("separation", 0.0) >= LEAST_SEPARATION
    )
