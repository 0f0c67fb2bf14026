"""What must hold before training starts."""

import math
from collections.abc import Sequence

import numpy as np

from mupilot_edge import REST, MupilotError, Recording
from mupilot_edge.eeg.recording import channel_key
from mupilot_edge.eeg.resampling import resample
from mupilot_edge.form import MAX_RATE_HZ, MIN_RATE_HZ, STEP_LIMIT_UV
from mupilot_trainer.evaluation.evaluate import fingerprint
from mupilot_trainer.readers import require_named_cues, require_plausible_amplitude

MAX_FALSE_PER_MINUTE = 20.0  # with the pause after each command, more cannot be reached


def check_false_rate(per_minute: float) -> None:
    if not (math.isfinite(per_minute) and 0 < per_minute <= MAX_FALSE_PER_MINUTE):
        raise MupilotError(
            f"--false-per-minute is {per_minute:g}: give more than 0 and at most "
            f"{MAX_FALSE_PER_MINUTE:g}, such as 0.2 for one false command in five minutes"
        )


def harmonise(recordings: Sequence[Recording], rate: float | None) -> list[Recording]:
    """The recordings with one order of channels and one rate."""
    names = [each.name or f"recording {number}" for number, each in enumerate(recordings, 1)]
    first = recordings[0]
    for name, other in zip(names, recordings, strict=True):
        if set(map(channel_key, other.channels)) != set(map(channel_key, first.channels)):
            raise MupilotError(
                f"the channels differ: {names[0]} has {', '.join(first.channels)} but {name} has "
                f"{', '.join(other.channels)}: choose those that they share with --channels"
            )
        if rate is None and other.rate != first.rate:
            raise MupilotError(
                f"the rates differ: {names[0]} is at {first.rate:g} Hz but {name} is at "
                f"{other.rate:g} Hz: give your board's rate with --rate"
            )
    rate = first.rate if rate is None else rate
    if not MIN_RATE_HZ <= rate <= MAX_RATE_HZ:
        raise MupilotError(
            f"a model runs at {MIN_RATE_HZ:g} to {MAX_RATE_HZ:g} Hz, not {rate:g}: "
            "give your board's rate with --rate"
        )
    require_plausible_amplitude(recordings)
    return [resample(each.pick(first.channels), rate) for each in recordings]


def require_two_movements(recordings: Sequence[Recording]) -> None:
    require_named_cues(recordings)
    labels = sorted({cue.label for recording in recordings for cue in recording.cues})
    if not labels:
        raise MupilotError(
            "the recordings have no cues: give them with --events-file or --marker-column, "
            "or make a model without labels with `mupilot quickstart`"
        )
    if len(set(labels) - {REST}) < 2:
        found = (
            f"only one class, {labels[0]}" if len(labels) == 1 else f"only {' and '.join(labels)}"
        )
        raise MupilotError(
            f"the cues hold {found}, and a model needs two or more movements besides rest: "
            "name them in --events, or add a recording of another"
        )


def require_no_jumping_channel(recordings: Sequence[Recording]) -> None:
    """One loose electrode can spoil every trial, and is then the thing to name."""
    for recording in recordings:
        with np.errstate(invalid="ignore"):
            jumps = (~(np.abs(np.diff(recording.samples, axis=0)) <= STEP_LIMIT_UV)).sum(axis=0)
        if jumps.max() > max(1, len(recording.cues)):
            raise MupilotError(
                f"{recording.channels[jumps.argmax()]} keeps jumping by over "
                f"{STEP_LIMIT_UV / 1000:g} mV or is not a number, which spoils most trials: "
                "leave it out with --channels, or reseat it and record again"
            )


def without_repeats(recordings: Sequence[Recording]) -> tuple[list[Recording], list[str]]:
    """A recording that is given twice would be tested on itself. Also gives what to warn of."""
    kept: list[Recording] = []
    first_with: dict[str, Recording] = {}
    doubts = []
    for number, recording in enumerate(recordings, 1):
        mark, name = fingerprint(recording), recording.name or f"Recording {number}"
        if mark not in first_with:
            first_with[mark] = recording
            kept.append(recording)
        elif recording.cues == first_with[mark].cues:
            doubts.append(f"{name} was given twice, and was used once. Check the list of files.")
        else:
            kept.append(recording)
            doubts.append(
                f"{name} holds EEG of an earlier recording, so the score may be too high."
            )
    return kept, list(dict.fromkeys(doubts))
