"""A model's verdict and scorecard, laid out for the page."""

import re
from typing import Any

from mupilot_edge.model import Model
from mupilot_edge.model.scorecard_text import MEANINGS, scorecard_rows, scorecard_title

_LEADING_NUMBER = re.compile(r"(-?[\d.]+(?: %| s\b)?)?\s*(.*)", re.DOTALL)


def describe_rating(model: Model) -> dict[str, Any]:
    card = model.info.get("scorecard")
    return {
        "verdict": model.verdict,
        "meaning": MEANINGS[model.verdict],
        "advice": [str(line) for line in model.info.get("advice", ())],
        "warnings": [str(line) for line in model.info.get("warnings", ())],
        "refreshed": "adapted_to" in model.info,
        "scorecard": {
            "title": scorecard_title(card),
            "figures": [_figure(name, text) for name, text in scorecard_rows(card)],
            "movements": card["movements"],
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
