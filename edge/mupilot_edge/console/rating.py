"""A model's verdict and scorecard, laid out for the page."""

import re
from collections.abc import Sequence
from typing import Any

from mupilot_edge.base.messages import Fix, Message, Remedy
from mupilot_edge.console.wording import Screen, first_remedy, reword, reword_advice, without_asides
from mupilot_edge.model import Model
from mupilot_edge.rating.ladder import Rating, has_fallen
from mupilot_edge.rating.text import (
    CHOICES_TITLE,
    PROMPTED_MEANINGS,
    choice_rows,
    headline,
    scorecard_rows,
    scorecard_title,
    verdict_words,
)

KEEP_PRACTISING = Message("", Fix(Remedy.PRACTISE, "practise"))  # every screen offers this
PARK_HITS = 0.5  # with fewer, the park is a chore, and a game of questions comes first
_LEADING_NUMBER = re.compile(r"(-?[\d.]+(?: %| s\b)?)?\s*(.*)", re.DOTALL)


def describe_rating(
    model: Model, screen: Screen, notes: Sequence[str] = (), earlier: Model | None = None
) -> dict[str, Any]:
    """What the Result step shows, as JSON.

    Args:
        model: The model that is loaded.
        screen: The words of the page that shows it.
        notes: The warnings that making the model gave.
        earlier: The model that was loaded before it, if any.
    """
    rating = Rating.of(model)
    card = rating.card
    name, meaning = verdict_words(rating)
    before = earlier and Rating.of(earlier)
    step = next(each for each in [*rating.steps, KEEP_PRACTISING] if reword_advice([each], screen))
    return {
        "verdict": model.verdict,
        "headline": headline(rating),
        "ladder": [rung._asdict() for rung in rating.ladder],
        "standing": rating.standing,
        "nextStep": reword(step, screen),
        "mirrored": rating.mirrored,
        "nextRemedy": first_remedy(step, screen),
        "earlierStanding": before.standing if before and has_fallen(before, rating) else None,
        "verdictName": name,
        "meaning": meaning,
        "prompted": rating.prompted,
        "promptedMeaning": PROMPTED_MEANINGS[rating.prompted],
        "advice": reword_advice(rating.advice, screen),
        "warnings": [reword(without_asides(each), screen) for each in rating.warnings],
        "notes": [reword(each, screen) for each in notes],
        "suggested": "park" if not card or (card["hits"] or 0) >= PARK_HITS else "dive",
        "pairs": list(model.facts.pairs),
        "carriedOver": model.facts.refresh is not None or model.facts.adapted_to is not None,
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
