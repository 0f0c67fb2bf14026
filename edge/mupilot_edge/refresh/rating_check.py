"""Whether a rating that was earned on many trials still holds today.

One short run has too few trials to meet the rules at the cautious end of their intervals, however
well it goes. It can confirm a rating, though, or fail to.
"""

from collections.abc import Mapping
from typing import Any

from mupilot_edge.model import Model, Verdict
from mupilot_edge.rating import verdict as rules
from mupilot_edge.rating.advice import advise
from mupilot_edge.rating.verdict import Card, PromptedRating

# Today's questions confirm a rating for prompted control if they end at least this well.
# One odd rest trial in ten is enough to answer a fifth of the questions put at rest.
STILL_RIGHT = 0.7
STILL_WRONG = 0.04
STILL_AT_REST = 0.25

_VERDICTS = list(Verdict)  # worst first


def earned_by(model: Model) -> dict[str, Any]:
    """The best `verdict` and `prompted` ratings that the model has ever met the rules for."""
    own = {"verdict": model.verdict, "prompted": rules.prompted_rating(model)}
    return best_of(own, model.facts.earned or own)


def best_of(one: Mapping[str, Any], other: Mapping[str, Any]) -> dict[str, Any]:
    """The better `verdict` of two ratings, and the better `prompted`."""
    fit = PromptedRating.FIT in (one["prompted"], other["prompted"])
    return {
        "verdict": max(Verdict(one["verdict"]), Verdict(other["verdict"]), key=_VERDICTS.index),
        "prompted": PromptedRating.FIT if fit else PromptedRating.UNFIT,
    }


def confirmed(
    today: Mapping[str, Any], earned: Mapping[str, Any], has_rest: bool
) -> dict[str, Any]:
    """Today's rating, raised to what was earned before where today's figures meet its rules.

    Call it only if today's trials clearly beat chance, and nothing puts them in doubt.
    """
    card = today["scorecard"]
    supported = {
        "verdict": min(earned["verdict"], _plain_verdict(card, has_rest), key=_VERDICTS.index),
        "prompted": earned["prompted"]
        if has_rest and _still_answers(card)
        else PromptedRating.UNFIT,
    }
    standing = best_of(today, supported)
    if all(standing[key] == today[key] for key in standing):
        return dict(today)
    advice = advise(card, standing["verdict"], standing["prompted"], False, has_rest)
    note = (
        "Today's trials are too few to earn this rating alone, but they bear out the earlier one."
    )
    return {**today, **standing, "advice": [note, *advice]}


def _plain_verdict(card: Card, has_rest: bool) -> Verdict:
    if card["accuracy"] < rules.accuracy_needed(card, rules.GAMES_MARGIN):
        return Verdict.UNUSABLE
    short = not has_rest or rules.driving_shortfalls(card, cautious=False)
    return Verdict.GAMES if short else Verdict.DRIVE


def _still_answers(card: Card) -> bool:
    choices = card["choices"]
    if not choices or choices["answered_at_rest"] is None:
        return False
    return bool(
        choices["right"] >= STILL_RIGHT
        and choices["wrong"] <= STILL_WRONG
        and choices["answered_at_rest"] <= STILL_AT_REST
    )
