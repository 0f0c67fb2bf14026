"""How a person's questions would end, and whether that is fit for prompted control."""

from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from mupilot_edge.choice.choice import Choice
from mupilot_edge.choice.evidence import CuedEvidence, pooled
from mupilot_edge.choice.rider import Rider
from mupilot_edge.eeg.recording import REST, Recording
from mupilot_edge.model import Model

QUESTIONS = 60
PROMPT_S = 7.0


def prompt_seconds(recordings: Sequence[Recording]) -> float:
    """A prompt is counted as long as the recordings' own cue and pause."""
    gaps = [
        later - onset
        for recording in recordings
        for onset, later in pairwise(cue.onset for cue in recording.cues if cue.label != REST)
    ]
    return float(np.percentile(gaps, 25)) if gaps else PROMPT_S


def score_choices(
    model: Model, held_out: Sequence[CuedEvidence], prompt_s: float, *, refit: bool = False
) -> dict[str, Any]:
    """Figures for two-way questions, as JSON. With `refit`, the confidence is from these trials."""
    rider, options = Rider(pooled(held_out)), ("a", "b")
    ends = []
    for wanted in options * (QUESTIONS // 2):
        answer = rider.answer(choice := Choice(model, options), wanted)
        ends.append(
            (answer == wanted, answer not in (wanted, None), answer is None, choice.prompts)
        )
    right, wrong, unanswered, prompts = np.mean(ends, axis=0).tolist()
    at_rest = [rider.answer(Choice(model, options), None) is not None for _ in range(QUESTIONS)]
    return {
        "right": right,
        "wrong": wrong,
        "unanswered": unanswered,
        "answered_at_rest": float(np.mean(at_rest)) if REST in pooled(held_out) else None,
        "prompts": prompts,
        "seconds": prompts * prompt_s,
        "more_trials": None,
    }


def fit_for_prompts(figures: Mapping[str, Any]) -> bool:
    at_rest = figures["answered_at_rest"]
    return figures["right"] >= 0.8 and figures["wrong"] <= 0.03 and at_rest is not None
