"""Choosing how much evidence makes a command, from held-out EEG."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from mupilot_edge.base.arrays import Array
from mupilot_edge.base.errors import MupilotError
from mupilot_edge.base.recording import REST, Cue
from mupilot_edge.decoding.accumulator import NO_COMMAND, EvidenceCounter
from mupilot_edge.form import HOP_S
from mupilot_edge.model import AccumulatorSettings, Model, Verdict, idle_probabilities
from mupilot_edge.rating.probabilities import Calibration, LiveScores, calibrate, class_shares
from mupilot_edge.rating.self_paced import GRACE_S, rest_span
from mupilot_edge.rating.statistics import median_line

MAX_FALSE_PER_MINUTE = 20.0  # with the pause after each command, more cannot be reached
MIN_SENSITIVITY, MAX_SENSITIVITY = 0.1, 10.0
MAX_THRESHOLD = 0.999
DECAY = 0.98  # evidence leaks away with a time constant of 2 s
PAUSE_HOPS = 50  # 2 s: time to see the command act and to stop imagining

# A threshold is a level: its log odds above those of a movement before any evidence.
LEVELS = np.arange(-1.5, 6.0, 0.04)
MIN_LEVEL_WITHOUT_REST = 0.1  # at 0, equal probabilities would fire
# Across people, this level gives one false command a minute, and each e-fold fewer costs this much.
TYPICAL_LEVEL, TYPICAL_SLOPE = 0.52, 0.2
TYPICAL_WORTH = 3.0  # the person's own rest counts as much once it should hold this many commands
TAIL_COMMANDS = 8  # the person's curve is fitted through at least this many
ANSWERED_WITHOUT_REST = 0.8

Held = tuple[Array, Array, Sequence[Cue]]  # probabilities [hops, classes], their times, cues


def check_false_rate(per_minute: float) -> None:
    """Raise MupilotError unless so many false commands a minute can be aimed at."""
    if not (math.isfinite(per_minute) and 0 < per_minute <= MAX_FALSE_PER_MINUTE):
        raise MupilotError(
            f"--false-per-minute is {per_minute:g}: give more than 0 and at most "
            f"{MAX_FALSE_PER_MINUTE:g}, such as 0.2 for one false command in five minutes"
        )


def _raised(probability: float, log_odds: float) -> float:
    odds = probability / (1 - probability) * math.exp(log_odds)
    return odds / (1 + odds)


def settings_at(level: float, classes: Sequence[str]) -> AccumulatorSettings:
    """The settings whose thresholds lie `level` log odds above a movement with no evidence."""
    threshold = _raised(float(class_shares(classes)[0]), level)
    return AccumulatorSettings(
        (min(threshold, MAX_THRESHOLD),) * len(classes), DECAY, 0.0, PAUSE_HOPS
    )


def _commands_in_spans(held_out: Sequence[Held], classes: Sequence[str], resting: bool) -> Array:
    """How many commands each level fires in each rest (or movement) cue: [levels, cues]."""
    counts = []
    for probabilities, times, cues in held_out:
        spans = [
            rest_span(cue) if resting else (cue.onset, cue.onset + cue.duration + GRACE_S)
            for cue in cues
            if (cue.label == REST) == resting
        ]
        edges = np.searchsorted(times, np.reshape(spans, (-1, 2)))
        found = np.zeros((len(LEVELS), len(spans)), dtype=int)
        for row, level in enumerate(LEVELS):
            fired = EvidenceCounter(settings_at(level, classes), classes).push(probabilities)
            hops = np.flatnonzero(fired != NO_COMMAND)
            if not len(hops):
                break
            found[row] = np.diff(np.searchsorted(hops, edges))[:, 0]
        counts.append(found)
    return np.hstack(counts)


def _level_above(counts: Array, allowed: float) -> float:
    """The lowest level from which on no more than `allowed` commands fire."""
    too_many = np.flatnonzero(counts > allowed)
    return float(LEVELS[min(too_many[-1] + 1, len(LEVELS) - 1)] if len(too_many) else LEVELS[0])


def _level_of_own_peaks(counts: Array, expected: float) -> float:
    """New rest passes the k-th highest peak about k times, and the typical slope does the rest.

    The highest peak is left out, as it may be an artifact.
    """
    rank = max(2, math.ceil(expected))
    return _level_above(counts, rank - 1) + TYPICAL_SLOPE * math.log(rank / expected)


def level_for_rest(
    held_out: Sequence[Held], classes: Sequence[str], per_minute: float, cautious: bool = False
) -> float:
    """The level at which new rest should give `per_minute` false commands a minute.

    A few minutes of rest hold too few false commands to count. So a line is fitted through the
    levels of the first few, and blended with what is typical of other people.

    Args:
        held_out: Probabilities [hops, classes], their times in seconds, and the cues.
        classes: The name of each column of the probabilities.
        per_minute: The false commands to aim at.
        cautious: With under a minute of rest, the blend is nearly all other people. If True, they
            can raise the level that the person's own peaks call for, but never lower it.
    """
    spans = [rest_span(cue) for _, _, cues in held_out for cue in cues if cue.label == REST]
    minutes = sum(end - start for start, end in spans) / 60
    counts = _commands_in_spans(held_out, classes, resting=True).sum(axis=1)
    expected = per_minute * minutes
    typical = TYPICAL_LEVEL - TYPICAL_SLOPE * np.log(per_minute)
    ranks = np.arange(1, min(max(TAIL_COMMANDS, int(2 * expected)), counts.max()) + 1)
    if len(ranks) < 2:
        return max(float(typical), _level_above(counts, 0))
    # The k-th highest peak is passed again about exp(digamma(k)) times in as much new rest.
    # Medians, so that one artifact does not set the threshold and silence the model.
    digamma = np.cumsum(1 / ranks) - 1 / ranks - np.euler_gamma
    peaks = np.array([_level_above(counts, rank - 1) for rank in ranks])
    slope, intercept = median_line(digamma, peaks)
    trust = max(minutes, expected) / (max(minutes, expected) + TYPICAL_WORTH)
    blended = trust * (intercept + slope * np.log(expected)) + (1 - trust) * typical
    if cautious:
        blended = max(blended, _level_of_own_peaks(counts, expected))
    # Other people never overrule rest that plainly fires too often.
    return max(float(blended), _level_above(counts, expected + 2 * np.sqrt(expected)))


def tune(
    held_out: Sequence[Held], classes: Sequence[str], per_minute: float, cautious: bool = False
) -> AccumulatorSettings:
    """Thresholds for `per_minute` false commands, or with no rest, so that most cues get a command.

    The arguments are those of `level_for_rest`.
    """
    cued = {cue.label for _, _, cues in held_out for cue in cues}
    if REST in cued:
        level = level_for_rest(held_out, classes, per_minute, cautious)
    elif REST in classes or not cued:
        level = TYPICAL_LEVEL - TYPICAL_SLOPE * np.log(per_minute)
    else:
        answered = (_commands_in_spans(held_out, classes, resting=False) > 0).mean(axis=1)
        level = _level_above(answered, ANSWERED_WITHOUT_REST)
    return settings_at(level if REST in classes else max(level, MIN_LEVEL_WITHOUT_REST), classes)


def calibrate_and_tune(
    held_out: Sequence[LiveScores],
    classes: Sequence[str],
    span_hops: int,
    per_minute: float,
    cautious: bool = False,
) -> tuple[Calibration, AccumulatorSettings]:
    """Calibrate held-out scores, and then `tune` the thresholds on the calibrated probabilities.

    `span_hops` is how many hops of signal lie behind one score.
    """
    calibration = calibrate(held_out, classes, span_hops * HOP_S)
    idle = idle_probabilities(classes)
    replayed = [(calibration.probabilities(live, idle), live.times, live.cues) for live in held_out]
    return calibration, tune(replayed, classes, per_minute, cautious)


def with_sensitivity(model: Model, sensitivity: float) -> Model:
    """The model with its thresholds moved, so that rest gives about this many times the commands.

    Above 1 it has not been shown to stay quiet, so it is no longer fit to drive. Questions do not
    use the thresholds, and are not affected.
    """
    if not MIN_SENSITIVITY <= sensitivity <= MAX_SENSITIVITY:
        raise MupilotError(
            f"the sensitivity is {sensitivity:g}: give {MIN_SENSITIVITY:g} to {MAX_SENSITIVITY:g}, "
            "where 1 is as trained and 2 gives more hits for about twice the false commands"
        )
    if sensitivity == 1:
        return model
    # Without rest, equal probabilities must stay under the threshold.
    idle = 0.0 if REST in model.classes else 1 / len(model.classes)
    lowest = _raised(idle, MIN_LEVEL_WITHOUT_REST) - model.accumulator.floor
    lowered_by = TYPICAL_SLOPE * math.log(sensitivity)
    thresholds = tuple(
        max(_raised(min(threshold, MAX_THRESHOLD), -lowered_by), min(lowest, threshold))
        for threshold in model.accumulator.thresholds
    )
    demoted = sensitivity > 1 and model.verdict is Verdict.DRIVE
    return replace(
        model.with_facts(sensitivity=sensitivity * model.facts.sensitivity),
        accumulator=replace(model.accumulator, thresholds=thresholds),
        verdict=Verdict.GAMES if demoted else model.verdict,
    )
