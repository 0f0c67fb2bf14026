"""What must hold before training starts."""

from collections.abc import Sequence

import numpy as np

from mupilot_edge import MupilotError, Recording
from mupilot_edge.base.messages import Fix, Message, Remedy
from mupilot_edge.base.recording import channel_key
from mupilot_edge.decoding.resampling import resample
from mupilot_edge.form import MAX_RATE_HZ, MIN_RATE_HZ, STEP_LIMIT_UV
from mupilot_edge.rating.assessment import fingerprint, fingerprints
from mupilot_edge.rating.repeats import COUNTED_ONCE
from mupilot_trainer.readers import require_named_cues, require_plausible_amplitude
from mupilot_trainer.training.trial_store import MIN_CUES, MIN_TRIALS, TrialStore


def checked_store(
    recordings: Sequence[Recording], rate: float | None, window: tuple[float, float] | None = None
) -> tuple[TrialStore, list[str]]:
    """The trials to train on and what to warn of. Raises the reason why there can be no model."""
    require_two_classes(recordings)
    listed, doubts = without_repeats(harmonise(recordings, rate))
    store = TrialStore(listed, window)
    require_enough_trials(store)
    return store, doubts


def harmonise(recordings: Sequence[Recording], rate: float | None) -> list[Recording]:
    """The recordings with one order of channels and one rate."""
    names = [each.name or f"recording {number}" for number, each in enumerate(recordings, 1)]
    first = recordings[0]
    for name, other in zip(names, recordings, strict=True):
        if set(map(channel_key, other.channels)) != set(map(channel_key, first.channels)):
            raise MupilotError(
                Message(
                    f"the channels differ: {names[0]} has {', '.join(first.channels)} but {name} "
                    f"has {', '.join(other.channels)}",
                    Fix(Remedy.CHOOSE_RECORDINGS, "choose those that they share with --channels"),
                )
            )
        if rate is None and other.rate != first.rate:
            raise MupilotError(
                Message(
                    f"the rates differ: {names[0]} is at {first.rate:g} Hz but {name} is at "
                    f"{other.rate:g} Hz",
                    Fix(Remedy.CHOOSE_RECORDINGS, "give your board's rate with --rate"),
                )
            )
    rate = first.rate if rate is None else rate
    if not MIN_RATE_HZ <= rate <= MAX_RATE_HZ:
        raise MupilotError(
            f"a model runs at {MIN_RATE_HZ:g} to {MAX_RATE_HZ:g} Hz, not {rate:g}: "
            "give your board's rate with --rate"
        )
    require_plausible_amplitude(recordings)
    return [resample(each.pick(first.channels), rate) for each in recordings]


def require_two_classes(recordings: Sequence[Recording]) -> None:
    """Refuse recordings whose cues are only codes, or name fewer than two classes."""
    require_named_cues(recordings)
    labels = sorted({cue.label for recording in recordings for cue in recording.cues})
    if not labels:
        raise MupilotError(
            Message(
                "the recordings have no cues",
                Fix(
                    Remedy.CALIBRATE_LONGER,
                    "give them with --events-file or --marker-column, or with --events if the "
                    "files' names hold the classes",
                ),
                Fix(Remedy.QUICKSTART, "make a model without labels with `mupilot quickstart`"),
            )
        )
    if len(labels) < 2:
        raise MupilotError(
            Message(
                f"the cues hold only one class, {labels[0]}, and a model needs two movements, or "
                "one and rest",
                Fix(Remedy.TERMINAL_ONLY, "name them in --events"),
                Fix(Remedy.CALIBRATE_LONGER, "add a recording of another"),
            )
        )


def require_enough_trials(store: TrialStore) -> None:
    """Refuse a store in which a class has too few usable trials to fill the folds."""
    for label in store.trial_classes:
        trials = [trial for trial in store.scored if trial.label == label]
        if store.are_enough(trials):
            continue
        usable = len({trial.cue for trial in trials})
        separate = len({store.first_of_family[trial.cue] for trial in trials})
        spoiled = sum(cue.label == label for _, cue in store.cues) - usable
        if spoiled > usable:
            _require_no_jumping_channel(store.recordings)
        cause = f" ({spoiled} more are cut short, flat or full of jumps)" if spoiled else ""
        if store.repeat_warnings:
            cause += COUNTED_ONCE
        raise MupilotError(
            Message(
                f"too few trials: {label} has {len(trials)} from {separate} cues{cause}, "
                f"and each class needs {MIN_TRIALS} from at least {MIN_CUES}",
                "record more",
                Fix(Remedy.TERMINAL_ONLY, "leave it out of --events"),
            )
        )


def _require_no_jumping_channel(recordings: Sequence[Recording]) -> None:
    """One loose electrode can spoil every trial, and is then the thing to name."""
    for recording in recordings:
        with np.errstate(invalid="ignore"):
            jumps = (~(np.abs(np.diff(recording.samples, axis=0)) <= STEP_LIMIT_UV)).sum(axis=0)
        if jumps.max() > max(1, len(recording.cues)):
            raise MupilotError(
                Message(
                    f"{recording.channels[jumps.argmax()]} keeps jumping by over "
                    f"{STEP_LIMIT_UV / 1000:g} mV or is not a number, which spoils most trials",
                    Fix(Remedy.DROP_ELECTRODE, "leave it out with --channels"),
                    "reseat it and record again",
                )
            )


def find_copies(recordings: Sequence[Recording]) -> dict[int, int]:
    """The position of each recording whose samples came earlier, and where they first came."""
    marks = [fingerprint(recording) for recording in recordings]
    return {at: marks.index(mark) for at, mark in enumerate(marks) if mark in marks[:at]}


def without_repeats(recordings: Sequence[Recording]) -> tuple[list[Recording], list[str]]:
    """A recording that is given twice would be tested on itself. Also gives what to warn of."""
    copies = find_copies(recordings)
    kept, doubts = [], []
    seen: set[str] = set()
    for at, recording in enumerate(recordings):
        name = recording.name or f"Recording {at + 1}"
        marks = fingerprints(recording)
        if at in copies and recording.cues == recordings[copies[at]].cues:
            doubts.append(f"{name} was given twice, and was used once. Check the list of files.")
            continue
        if seen.intersection(marks):
            doubts.append(
                f"{name} holds EEG of an earlier recording, so the score may be too high."
            )
        kept.append(recording)
        seen.update(marks)
    return kept, list(dict.fromkeys(doubts))
