"""Replaying EEG through the real runtime, and summing up what happened."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from mupilot_edge.base.arrays import Array
from mupilot_edge.base.recording import REST, Recording
from mupilot_edge.decoding.accumulator import Accumulator, Command
from mupilot_edge.decoding.decoder import Decoder
from mupilot_edge.model import Model
from mupilot_edge.rating import statistics
from mupilot_edge.rating.restlessness import restlessness
from mupilot_edge.rating.self_paced import Tally, rest_span
from mupilot_edge.rating.trials import class_scores, filter_recording, trial_columns, trial_onsets


@dataclass(frozen=True, eq=False)
class Playback:
    """One recording as one model decoded it."""

    model: Model
    recording: Recording
    probabilities: Array  # [hops, classes]
    commands: list[Command]
    truth: Array  # [trials], each an index into model.trial_classes
    scores: Array  # [trials, trial classes]
    scored_cues: int  # a long cue holds several trials, which are not independent
    restfulness: tuple[Array, Array]  # how much like rest each movement trial and rest cue looked


def play(model: Model, recording: Recording) -> Playback:
    """Decode a recording as the device would, and score each of its cued trials.

    `recording` has the model's channels and rate, and only cues of its classes or of rest.
    """
    probabilities = Decoder(model).push(recording.samples)
    run = filter_recording(recording, model.form.sections)
    # A rest cue gives one trial, as rests are longer and would otherwise outnumber the movement.
    trials = [
        (number, onset, cue.label)
        for number, cue in enumerate(recording.cues)
        for onset in ([cue.onset] if cue.label == REST else trial_onsets(cue, model.trial_window))
        if run.cut(onset, model.trial_window) is not None
    ]
    scores = class_scores(model, run.signals, [onset for _, onset, _ in trials])
    told = [row for row, (_, _, label) in enumerate(trials) if label in model.trial_classes]
    resting = np.array([label == REST for _, _, label in trials], dtype=bool)
    is_rest = np.array(model.classes) == REST
    restfulness = scores[:, is_rest].sum(axis=1) - scores[:, ~is_rest].mean(axis=1)
    return Playback(
        model,
        recording,
        probabilities,
        Accumulator(model).push(probabilities),
        np.array([model.trial_classes.index(trials[row][2]) for row in told], dtype=int),
        scores[told][:, trial_columns(model)],
        len({trials[row][0] for row in told}),
        (restfulness[~resting], restfulness[resting & is_rest.any()]),
    )


def _with_interval(name: str, estimate: statistics.Estimate | None) -> dict[str, Any]:
    if estimate is None:
        return {name: None, f"{name}_interval": None}
    return {name: estimate["value"], f"{name}_interval": [estimate["low"], estimate["high"]]}


def make_scorecard(playbacks: Sequence[Playback]) -> dict[str, Any]:
    """Plain JSON, as docs/reference/result.md explains it. A figure with no data is None."""
    movements, classes = playbacks[0].model.movements, playbacks[0].model.trial_classes
    confusion = np.zeros((len(classes), len(classes)), dtype=int)
    tally = Tally()
    for playback in playbacks:
        np.add.at(confusion, (playback.truth, playback.scores.argmax(axis=1)), 1)
        tally.add(playback.recording.cues, playback.commands)
    trials = int(confusion.sum())
    cues = sum(playback.scored_cues for playback in playbacks)
    accuracy = (
        statistics.proportion(cues * (int(confusion.trace()) / trials), cues) if cues else None
    )
    return {
        "movements": list(movements),
        "classes": list(classes),
        "trials": trials,
        "independent_trials": cues,
        **_with_interval("accuracy", accuracy),
        # Always naming the commonest class scores this much.
        "chance": int(confusion.sum(axis=1).max()) / trials if trials else None,
        **_with_interval("kappa", accuracy and statistics.kappa(confusion, accuracy)),
        "confusion": confusion.tolist(),
        "rest_auc": _rest_auc(playbacks),
        "restlessness": restlessness((p.model, p.probabilities, _at_rest(p)) for p in playbacks),
        **_self_paced(tally, len(movements)),
    }


def _at_rest(playback: Playback) -> Array:
    """For each hop, whether it lies in the scored part of a rest cue."""
    model = playback.model
    resting = np.zeros(len(playback.probabilities), dtype=bool)
    times = np.arange(1, len(resting) + 1) * model.hop / model.rate
    for cue in playback.recording.cues:
        if cue.label == REST:
            resting[slice(*np.searchsorted(times, rest_span(cue)))] = True
    return resting


def _rest_auc(playbacks: Sequence[Playback]) -> float | None:
    """How often a rest cue looks more like rest than a movement trial does."""
    moving, resting = (np.concatenate([p.restfulness[kind] for p in playbacks]) for kind in (0, 1))
    if not (len(moving) and len(resting)):
        return None
    return float(np.sign(resting[:, None] - moving).mean() + 1) / 2


def _self_paced(tally: Tally, choices: int) -> dict[str, Any]:
    answered = tally.hits + tally.wrong
    rest_minutes = tally.rest_s / 60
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
