"""Whether a model is fit for anything. Every rule reads the cautious end of an interval."""

from collections.abc import Mapping, Sequence
from typing import Any

from mupilot_edge.model.model import Verdict

# Accuracy is judged by how much of the way from chance to perfect it has come.
GAMES_MARGIN = 0.2  # 60 % of two movements; luck alone gets this far in under 1 of 100
DRIVE_MARGIN = 0.6  # 80 % of two
DRIVE_HITS = 0.5  # fewer, and the driver cannot count on a turn coming
DRIVE_WRONG = 0.15
DRIVE_FALSE_PER_MINUTE = 3.0
# These two only choose the advice.
PROMISING, FEW_HITS = 0.1, 0.3

SIMULATED_WARNING = (
    "This is the simulated person, who does far better than most real ones. "
    "Its model is never rated fit to drive."
)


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
    if has_rest and card["hits"] < FEW_HITS:
        advice.append("Commands will be rare. For a game, train with `--false-per-minute 4`.")
    if advice:
        return Verdict.GAMES, advice
    return Verdict.DRIVE, [
        "Run `mupilot adapt` at the start of each day. Drive first with the wheels off the ground, "
        "and always with a hardware stop switch and an attendant."
    ]


def as_simulated(verdict: Verdict, warnings: Sequence[str]) -> dict[str, Any]:
    """A motor would take the simulated person's rating for that of whoever wears the cap."""
    return {
        "verdict": Verdict.GAMES if verdict is Verdict.DRIVE else verdict,
        "warnings": list(dict.fromkeys([*warnings, SIMULATED_WARNING])),
        "advice": ["Try the game. Then connect a board, and calibrate with your own cap."],
    }


def _percent(share: float) -> str:
    return f"{round(100 * share, 1):g} %"


def _advice_when_unusable(card: Mapping[str, Any], needed: float) -> list[str]:
    low = card["accuracy_interval"][0]
    rule = f"Games need {_percent(needed)} accuracy, and yours may be as low as {_percent(low)}."
    if card["accuracy"] > needed + PROMISING:
        return [f"{rule} It looks promising: record another run or two, and train on all of them."]
    return [
        rule,
        "Check the electrodes with `mupilot check`, above all C3 and C4, and record more trials.",
        "Imagine the feel of the movement, such as squeezing a ball, not the sight of it.",
        "Many people score at chance at first. Short sessions over several days help some of them.",
    ]


def _short_of_driving(card: Mapping[str, Any], accuracy: float, has_rest: bool) -> list[str]:
    advice, stricter = [], ", or lower `--false-per-minute`." if has_rest else "."
    if (low := card["accuracy_interval"][0]) < accuracy:
        fix = "Record more trials" if card["accuracy"] > accuracy else "Practise with the game"
        advice.append(
            f"Driving needs {_percent(accuracy)} accuracy, and yours may be as low as "
            f"{_percent(low)}. {fix}."
        )
    if (low := card["hits_interval"][0]) < DRIVE_HITS:
        advice.append(
            f"Driving needs {_percent(DRIVE_HITS)} hits, and yours may be as low as "
            f"{_percent(low)}. Keep the imagery going for the whole cue, and relax fully after it."
        )
    if (high := card["wrong_interval"][1]) > DRIVE_WRONG:
        advice.append(
            f"Driving allows {_percent(DRIVE_WRONG)} wrong commands, and yours may be as high as "
            f"{_percent(high)}. Record more trials{stricter}"
        )
    if not has_rest or card["false_per_minute"] is None:
        advice.append("Driving needs a model that is shown to stay quiet. Record rest cues too.")
    elif (high := card["false_per_minute_interval"][1]) > DRIVE_FALSE_PER_MINUTE:
        advice.append(
            f"Driving allows {DRIVE_FALSE_PER_MINUTE:g} false commands a minute, and yours may be "
            f"as high as {high:.1f}. Record more rest{stricter}"
        )
    return advice
