"""What a model is fit for. Every rule reads the cautious end of an interval."""

from collections.abc import Mapping
from enum import StrEnum
from typing import Any

from mupilot_edge.choice.scoring import fit_for_prompts
from mupilot_edge.model.model import Model, Verdict
from mupilot_edge.rating.statistics import trials_to_show

# Accuracy is judged by how much of the way from chance to perfect it has come.
GAMES_MARGIN = 0.2  # 60 % of two movements; luck alone gets this far in under 1 of 100
DRIVE_MARGIN = 0.6  # 80 % of two
DRIVE_HITS = 0.5  # fewer, and the driver cannot count on a turn coming
DRIVE_WRONG = 0.15
DRIVE_FALSE_PER_MINUTE = 3.0
FEW_TRIALS = 12  # with fewer, hardly any score is either clearly good or clearly chance
MOST_MORE_TRIALS = 200  # half an hour of cues; a score that needs more is not just short of trials

Card = Mapping[str, Any]


class PromptedRating(StrEnum):
    """The rating for answering questions, which motors need under a profile of questions."""

    UNRATED = "unrated"
    UNFIT = "not yet fit for prompted control"
    FIT = "fit for prompted control"


def accuracy_needed(card: Card, margin: float) -> float:
    """The accuracy that lies `margin` of the way from the scorecard's chance to perfect."""
    return float(card["chance"] + margin * (1 - card["chance"]))


def is_scored(card: Card) -> bool:
    """Whether the scorecard rests on trials of at least two classes."""
    return card["accuracy"] is not None and card["chance"] < 1


def driving_shortfalls(card: Card, cautious: bool = True) -> dict[str, float | None]:
    """The figures that miss their rule for driving. Unless `cautious`, intervals are not read."""
    at_least = {"accuracy": accuracy_needed(card, DRIVE_MARGIN), "hits": DRIVE_HITS}
    at_most = {"wrong": DRIVE_WRONG, "false_per_minute": DRIVE_FALSE_PER_MINUTE}
    missed: dict[str, float | None] = {}
    for name in *at_least, *at_most:
        if card[name] is None:
            missed[name] = None
            continue
        low, high = card[f"{name}_interval"] if cautious else (card[name], card[name])
        if name in at_least and low < at_least[name]:
            missed[name] = low
        elif name in at_most and high > at_most[name]:
            missed[name] = high
    return missed


def judge(card: Card, doubted: bool, has_rest: bool) -> Verdict:
    """The rating for commands without prompts.

    Args:
        card: The scorecard.
        doubted: Whether a warning questions the score.
        has_rest: Whether the model has a class for rest.
    """
    if not is_scored(card):
        return Verdict.UNRATED
    if card["accuracy_interval"][0] < accuracy_needed(card, GAMES_MARGIN):
        return Verdict.UNUSABLE
    return Verdict.GAMES if doubted or not has_rest or driving_shortfalls(card) else Verdict.DRIVE


def judge_prompted(card: Card, doubted: bool, has_rest: bool) -> PromptedRating:
    """The rating for answering questions. The arguments are those of `judge`."""
    if not card.get("choices"):
        return PromptedRating.UNRATED
    # The spread of a handful of trials is itself luck, and so is their separation.
    enough = independent_trials(card) >= FEW_TRIALS
    fit = enough and has_rest and not doubted and fit_for_prompts(card["choices"])
    return PromptedRating.FIT if fit else PromptedRating.UNFIT


def prompted_rating(model: Model) -> PromptedRating:
    """A model from before this rating has it only if it is fit to drive, which asks for more."""
    stored = model.facts.prompted
    if stored is None:
        return PromptedRating.FIT if model.verdict is Verdict.DRIVE else PromptedRating.UNRATED
    return PromptedRating(stored) if stored in list(PromptedRating) else PromptedRating.UNRATED


def independent_trials(card: Card) -> int:
    """How many cues were scored: the trials of one long cue count as one."""
    return int(card.get("independent_trials", card["trials"]))


def more_trials_for(card: Card, margin: float) -> int | None:
    """How many more trials like these would meet a rule for accuracy, or None if too many."""
    needed = accuracy_needed(card, margin)
    return trials_to_show(card["accuracy"], independent_trials(card), needed, MOST_MORE_TRIALS)


def too_few_trials(card: Card) -> bool:
    """Whether the rule for games is missed for want of trials, and not for a poor score."""
    if not is_scored(card):
        return False
    low, high = card["accuracy_interval"]
    if not low < accuracy_needed(card, GAMES_MARGIN) < high:
        return False
    return independent_trials(card) < FEW_TRIALS or more_trials_for(card, GAMES_MARGIN) is not None
