"""Which cue comes when."""

import random
from collections.abc import Sequence
from itertools import groupby

from mupilot_edge.base.errors import MupilotError
from mupilot_edge.eeg.recording import REST, Cue

HANDS = ("left", "right")
HANDS_AND_FEET = (*HANDS, "feet")
DEFAULT_MINUTES = 7.0
MIN_MINUTES, MAX_MINUTES = 1.0, 60.0
UNLABELLED_S = 60.0  # what quickstart and adapt need

LEAD_IN_S = 5.0  # time to settle, at the start and after a pause
MOVEMENT_S = 4.0  # a trial is scored from 0.5 to 3.5 s after its cue
REST_S_PER_MOVEMENT = 3.5  # seven minutes then hold two of rest, to tune false commands on
GAP_S = (1.5, 2.5)  # jittered, so that the next cue cannot be timed
LONGEST_STREAK = 3
ROUNDS_SHUFFLED_TOGETHER = 2  # drift hits all classes alike, yet the next cue is hard to guess


def check_length(minutes: float) -> None:
    if not MIN_MINUTES <= minutes <= MAX_MINUTES:
        raise MupilotError(
            f"a recording cannot last {minutes:g} minutes: "
            f"choose from {MIN_MINUTES:g} to {MAX_MINUTES:g}"
        )


def plan_cues(
    minutes: float = DEFAULT_MINUTES, movements: Sequence[str] = HANDS, seed: int | None = None
) -> list[Cue]:
    """Rounds of each movement and one rest, shuffled. Any beginning of it is nearly balanced."""
    check_length(minutes)
    chance = random.Random(seed)
    lengths = dict.fromkeys(movements, MOVEMENT_S) | {REST: REST_S_PER_MOVEMENT * len(movements)}
    round_s = sum(lengths.values()) + len(lengths) * sum(GAP_S) / 2
    rounds = round((minutes * 60 - LEAD_IN_S) / round_s)
    cues, onset = [], LEAD_IN_S
    for label in _shuffled(list(lengths), rounds, chance):
        cues.append(Cue(onset, lengths[label], label))
        onset += lengths[label] + chance.uniform(*GAP_S)
    return cues


def _shuffled(labels: list[str], rounds: int, chance: random.Random) -> list[str]:
    order: list[str] = []
    while rounds_left := rounds - len(order) // len(labels):
        batch = labels * min(ROUNDS_SHUFFLED_TOGETHER, rounds_left)
        chance.shuffle(batch)
        if all(len(list(streak)) <= LONGEST_STREAK for _, streak in groupby(order + batch)):
            order += batch
    return order
