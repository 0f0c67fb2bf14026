"""Replaying EEG through the real runtime, and summing up what happened."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from mupilot_edge.base.arrays import Array
from mupilot_edge.decoding.accumulator import Accumulator, Command
from mupilot_edge.decoding.decoder import Decoder
from mupilot_edge.eeg.recording import REST, Recording
from mupilot_edge.model import Model
from mupilot_edge.rating import statistics
from mupilot_edge.rating.self_paced import Tally
from mupilot_edge.rating.trials import filter_recording, movement_scores, trial_onsets


@dataclass(frozen=True, eq=False)
class Playback:
    """One recording as one model decoded it."""

    model: Model
    recording: Recording
    probabilities: Array  # [hops, classes]
    commands: list[Command]
    truth: Array  # [trials], each an index into model.movements
    scores: Array  # [trials, movements]
    scored_cues: int  # a long cue holds several trials, which are not independent


def play(model: Model, recording: Recording) -> Playback:
    """`recording` has the model's channels and rate, and only cues of its classes or of rest."""
    probabilities = Decoder(model).push(recording.samples)
    run = filter_recording(recording, model.form.sections)
    trials = [
        (number, onset, model.movements.index(cue.label))
        for number, cue in enumerate(recording.cues)
        for onset in trial_onsets(cue, model.trial_window)
        if cue.label != REST and run.cut(onset, model.trial_window) is not None
    ]
    return Playback(
        model,
        recording,
        probabilities,
        Accumulator(model).push(probabilities),
        np.array([label for _, _, label in trials], dtype=int),
        movement_scores(model, run.signals, [onset for _, onset, _ in trials]),
        len({number for number, _, _ in trials}),
    )


def _with_interval(name: str, estimate: statistics.Estimate | None) -> dict[str, Any]:
    if estimate is None:
        return {name: None, f"{name}_interval": None}
    return {name: estimate["value"], f"{name}_interval": [estimate["low"], estimate["high"]]}


def make_scorecard(playbacks: Sequence[Playback]) -> dict[str, Any]:
    """Plain JSON. docs/training.md explains each entry. A figure with no data behind it is None."""
    movements = playbacks[0].model.movements
    confusion, tally = np.zeros((len(movements),) * 2, dtype=int), Tally()
    for playback in playbacks:
        np.add.at(confusion, (playback.truth, playback.scores.argmax(axis=1)), 1)
        tally.add(playback.recording.cues, playback.commands)
    trials, cues = int(confusion.sum()), sum(playback.scored_cues for playback in playbacks)
    accuracy = (
        statistics.proportion(cues * (int(confusion.trace()) / trials), cues) if cues else None
    )
    return {
        "movements": list(movements),
        "trials": trials,
        **_with_interval("accuracy", accuracy),
        # Always naming the commonest movement scores this much.
        "chance": int(confusion.sum(axis=1).max()) / trials if trials else None,
        **_with_interval("kappa", accuracy and statistics.kappa(confusion, accuracy)),
        "confusion": confusion.tolist(),
        **_self_paced(tally, len(movements)),
    }


def _self_paced(tally: Tally, choices: int) -> dict[str, Any]:
    answered, rest_minutes = tally.hits + tally.wrong, tally.rest_s / 60
    bits = answered and answered * statistics.bits_per_decision(tally.hits / answered, choices)
    false = statistics.event_rate(tally.false, rest_minutes) if rest_minutes else None
    hits, wrong = (
        statistics.proportion(count, tally.cues) if tally.cues else None
        for count in (tally.hits, tally.wrong)
    )
    return {
        "cues": tally.cues,
        **_with_interval("hits", hits),
        **_with_interval("wrong", wrong),
        "rest_minutes": rest_minutes,
        "false_commands": tally.false,
        **_with_interval("false_per_minute", false),
        "time_to_command_s": float(np.median(tally.hit_delays)) if tally.hits else None,
        "bits_per_minute": 60 * bits / tally.cued_s if tally.cued_s else 0.0,
    }
