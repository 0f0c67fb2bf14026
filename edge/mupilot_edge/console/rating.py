"""A model's verdict and scorecard, laid out for the page."""

import re
from collections.abc import Sequence
from typing import Any

from mupilot_edge.console.wording import reword_advice
from mupilot_edge.model import Model
from mupilot_edge.rating.text import (
    CHOICES_TITLE,
    PROMPTED_MEANINGS,
    choice_rows,
    headline,
    scorecard_rows,
    scorecard_title,
    verdict_words,
)
from mupilot_edge.rating.verdict import prompted_rating

PARK_HITS = 0.5  # with fewer, free commands are a chore, and a game of questions comes first
_LEADING_NUMBER = re.compile(r"(-?[\d.]+(?: %| s\b)?)?\s*(.*)", re.DOTALL)


def describe_rating(model: Model, notes: Sequence[str] = ()) -> dict[str, Any]:
    """`notes` are the warnings that making the model gave."""
    card = model.facts.scorecard
    name, meaning = verdict_words(model.verdict, model.info)
    prompted = prompted_rating(model)
    return {
        "verdict": model.verdict,
        "headline": headline(model.verdict, model.info),
        "verdictName": name,
        "meaning": meaning,
        "prompted": prompted,
        "promptedMeaning": PROMPTED_MEANINGS[prompted],
        "advice": reword_advice(model.facts.advice),
        "warnings": reword_advice(model.facts.warnings),
        "notes": reword_advice(notes),
        "suggested": "park" if not card or (card["hits"] or 0) >= PARK_HITS else "dive",
        "pairs": list(model.facts.pairs),
        "refreshed": model.facts.adapted_to is not None,
        "scorecard": {
            "title": scorecard_title(card),
            "figures": [_figure(name, text) for name, text in scorecard_rows(card)],
            "choicesTitle": CHOICES_TITLE,
            "choices": [_figure(name, text) for name, text in choice_rows(card)],
            "movements": card.get("classes", card["movements"]),
            "confusion": card["confusion"],
        }
        if card
        else None,
    }


def _figure(name: str, text: str) -> dict[str, str]:
    """The number apart from its interval and its unit, so that it can be shown large."""
    parts = _LEADING_NUMBER.match(text)
    assert parts
    return {"name": name, "value": parts[1] or "?", "note": parts[2]}
