"""Which cue comes when."""

import random
import re
from collections.abc import Sequence
from itertools import groupby

from mupilot_edge.base.errors import MupilotError
from mupilot_edge.base.recording import REST, Cue

# What each movement is called on a cue, and what to imagine for it.
MOVEMENTS = {
    "left": ("LEFT", "squeezing your left hand"),
    "right": ("RIGHT", "squeezing your right hand"),
    "hands": ("BOTH HANDS", "squeezing both hands"),
    "feet": ("FEET", "curling the toes of both feet"),
}
HANDS = ("left", "right")
HANDS_AND_FEET = (*HANDS, "feet")
DEFAULT_MINUTES = 7.0
REFRESH_MINUTES = 4.0  # about ten cues of each movement of a pair, and a minute of rest
MIN_MINUTES = 1.0
MAX_MINUTES = 60.0
UNLABELLED_S = 60.0  # what quickstart and adapt need

LEAD_IN_S = 5.0  # time to settle, at the start and after a pause
MOVEMENT_S = 4.0  # a trial is scored from 0.5 to 3.5 s after its cue
REST_S_PER_MOVEMENT = 3.5  # seven minutes then hold two of rest, to tune false commands on
GAP_S = (1.5, 2.5)  # jittered, so that the next cue cannot be timed
LONGEST_STREAK = 3
ROUNDS_SHUFFLED_TOGETHER = 2  # drift hits all classes alike, yet the next cue is hard to guess


def check_length(minutes: float) -> None:
    """Refuse a recording that is too short to use, or too long to sit through."""
    if not MIN_MINUTES <= minutes <= MAX_MINUTES:
        raise MupilotError(
            f"a recording cannot last {minutes:g} minutes: "
            f"choose from {MIN_MINUTES:g} to {MAX_MINUTES:g}"
        )


def parse_movements(text: str) -> tuple[str, ...]:
    """From a list such as "right,feet". Rest may be named, and is cued in any case."""
    names = [" ".join(re.split(r"[\s_-]+", name.strip().casefold())) for name in text.split(",")]
    named = dict.fromkeys(name.removeprefix("both ") for name in names if name not in ("", REST))
    if not named or not named.keys() <= MOVEMENTS.keys():
        raise MupilotError(
            f"cannot cue the movements {text!r}: choose one or more of {', '.join(MOVEMENTS)}, "
            "such as right,feet"
        )
    return tuple(named)


def cue_word(label: str) -> str:
    """What a cue says. A model from other people's recordings may know other movements."""
    return MOVEMENTS[label][0] if label in MOVEMENTS else label.upper()


def instructions(movements: Sequence[str]) -> list[str]:
    """What to tell the person before a run with these movements, line by line."""
    if not movements:
        return ["Sit still, with your eyes open and on the +."]
    lines = ["Keep your eyes on the +, and do not really move. For as long as a cue shows:"]
    for label in movements:
        imagined = MOVEMENTS[label][1] if label in MOVEMENTS else f"the movement {label}"
        lines.append(f"{cue_word(label)}: imagine the feel of {imagined}.")
    return [*lines, "REST: do nothing."]


def minutes_for(movements: Sequence[str], for_a_pair: float) -> float:
    """How long a run takes that gives each movement as many cues as a pair gets in that time."""
    return for_a_pair * _round_s(_cue_lengths(movements)) / _round_s(_cue_lengths(HANDS))


def plan_refresh(movements: Sequence[str], seed: int | None = None) -> list[Cue]:
    """The short run that `refresh` needs."""
    return plan_cues(minutes_for(movements, REFRESH_MINUTES), movements, seed)


def plan_cues(
    minutes: float = DEFAULT_MINUTES, movements: Sequence[str] = HANDS, seed: int | None = None
) -> list[Cue]:
    """Rounds of each movement and one rest, shuffled. Any beginning of it is nearly balanced."""
    check_length(minutes)
    chance = random.Random(seed)
    lengths = _cue_lengths(movements)
    rounds = round((minutes * 60 - LEAD_IN_S) / _round_s(lengths))
    cues = []
    onset = LEAD_IN_S
    for label in _shuffled(list(lengths), rounds, chance):
        cues.append(Cue(onset, lengths[label], label))
        onset += lengths[label] + chance.uniform(*GAP_S)
    return cues


def _cue_lengths(movements: Sequence[str]) -> dict[str, float]:
    lengths = {label: MOVEMENT_S for label in movements if label != REST}
    if not lengths:
        raise MupilotError(f"no movement was chosen: choose from {', '.join(MOVEMENTS)}")
    return lengths | {REST: max(MOVEMENT_S, REST_S_PER_MOVEMENT * len(lengths))}


def _round_s(lengths: dict[str, float]) -> float:
    return sum(lengths.values()) + len(lengths) * sum(GAP_S) / 2


def _shuffled(labels: list[str], rounds: int, chance: random.Random) -> list[str]:
    order: list[str] = []
    while rounds_left := rounds - len(order) // len(labels):
        batch = labels * min(ROUNDS_SHUFFLED_TOGETHER, rounds_left)
        chance.shuffle(batch)
        if all(len(list(streak)) <= LONGEST_STREAK for _, streak in groupby(order + batch)):
            order += batch
    return order
