"""Whether a model is fit for anything. Every rule reads the cautious end of an interval."""

from collections.abc import Mapping
from typing import Any

from mupilot_edge import Verdict

# Accuracy is judged by how much of the way from chance to perfect it has come.
GAMES_MARGIN = 0.2  # 60 % of two movements; luck alone gets this far in under 1 of 100
DRIVE_MARGIN = 0.6  # 80 % of two
DRIVE_HITS = 0.5  # fewer, and the driver cannot count on a turn coming
DRIVE_WRONG = 0.15
DRIVE_FALSE_PER_MINUTE = 3.0


def judge(card: Mapping[str, Any], doubted: bool, has_rest: bool) -> tuple[Verdict, list[str]]:
    """The verdict, and what to try next. `doubted` means that a warning questions the score."""
    if card["accuracy"] is None or card["chance"] == 1:
        return Verdict.UNRATED, ["Score it on a recording with trials of every movement."]

    def needed(margin: float) -> float:
        return card["chance"] + margin * (1 - card["chance"])

    if card["accuracy_interval"][0] < needed(GAMES_MARGIN):
        return Verdict.UNUSABLE, _advice_when_unusable(card, needed(GAMES_MARGIN))
    advice = _short_of_driving(card, needed(DRIVE_MARGIN), has_rest)
    if doubted:
        advice.append("Settle the warnings first: until then the score may not come from imagery.")
    if advice:
        return Verdict.GAMES, advice
    return Verdict.DRIVE, [
        "Run `mupilot adapt` at the start of each day. Drive first with the wheels off the ground, "
        "and always with a hardware stop switch and an attendant."
    ]


def _advice_when_unusable(card: Mapping[str, Any], needed: float) -> list[str]:
    advice = [f"Games need an accuracy that is surely over {needed:.0%}."]
    if card["accuracy"] > needed:
        advice.append("It may get there: record another run or two, and train on all of them.")
    return [
        *advice,
        "Check the electrodes with `mupilot check`, above all C3 and C4.",
        "Imagine the feel of the movement, such as squeezing a ball, not the sight of it.",
        "Many people score at chance at first. Short sessions over several days help some of them.",
    ]


def _short_of_driving(card: Mapping[str, Any], accuracy: float, has_rest: bool) -> list[str]:
    advice = []
    if card["accuracy_interval"][0] < accuracy:
        fix = "record more trials" if card["accuracy"] > accuracy else "practise with the game"
        advice.append(f"Driving needs an accuracy that is surely over {accuracy:.0%}: {fix}.")
    if card["hits_interval"][0] < DRIVE_HITS:
        advice.append(
            f"Driving needs the right command for surely over {DRIVE_HITS:.0%} of cues: "
            "keep the imagery going for the whole cue, and relax fully between cues."
        )
    if card["wrong_interval"][1] > DRIVE_WRONG:
        advice.append(
            f"Driving needs a wrong command for surely under {DRIVE_WRONG:.0%} of cues: "
            "record more trials, or train with a lower --false-per-minute."
        )
    if not has_rest or card["false_per_minute"] is None:
        advice.append("Driving needs a model that is shown to stay quiet: record rest cues too.")
    elif card["false_per_minute_interval"][1] > DRIVE_FALSE_PER_MINUTE:
        advice.append(
            f"Driving needs surely under {DRIVE_FALSE_PER_MINUTE:g} false commands a minute: "
            "record more rest, or train with a lower --false-per-minute."
        )
    return advice
