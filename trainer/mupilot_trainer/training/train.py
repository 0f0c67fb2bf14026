"""Training, calibrating and rating a model."""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from mupilot_edge import REST, Model, MupilotError, Recording
from mupilot_edge.boards import wiring_info
from mupilot_edge.cli import version
from mupilot_edge.rating.assessment import Assessment, as_list, fingerprints, rate_playbacks
from mupilot_edge.rating.thresholds import check_false_rate
from mupilot_edge.safety.electrodes import typical_amplitude
from mupilot_trainer.methods.base import Method
from mupilot_trainer.methods.default.prior import describe_prior
from mupilot_trainer.methods.registry import find_method
from mupilot_trainer.training import checks
from mupilot_trainer.training.cross_validation import CrossValidation
from mupilot_trainer.training.folds import make_folds
from mupilot_trainer.training.trial_store import TrialStore

Progress = Callable[[Sequence[Any]], Iterable[Any]]  # wraps the folds, as tqdm does


def train(
    recordings: Recording | Iterable[Recording],
    method: str | Method = "default",
    *,
    rate: float | None = None,
    false_per_minute: float = 1.0,
    **options: Any,
) -> Model:
    """A rated model. `rate` resamples for another board; `options` go to the method."""
    if isinstance(method, str):
        method = find_method(method, **options)
    elif options:
        raise MupilotError(f"{', '.join(options)} can only go with a method that is given by name")
    return train_and_assess(recordings, method, rate, false_per_minute)[0]


def train_and_assess(
    recordings: Recording | Iterable[Recording],
    method: Method,
    rate: float | None = None,
    false_per_minute: float = 1.0,
    progress: Progress = iter,
) -> tuple[Model, Assessment]:
    """The scorecard is nested: each held-out fold meets a model, a calibration and thresholds that
    were all made from the other folds alone.
    """
    check_false_rate(false_per_minute)
    listed = as_list(recordings)
    checks.require_two_classes(listed)
    try:
        listed, doubts = checks.without_repeats(checks.harmonise(listed, rate))
        store = TrialStore(listed)
        checks.require_enough_trials(store)
        return _train(store, method, false_per_minute, doubts, progress)
    except MemoryError:
        minutes = sum(recording.duration for recording in listed) / 60
        raise MupilotError(
            f"the computer ran out of memory while training on {minutes:.0f} minutes of "
            f"{len(listed[0].channels)} channels: close other programs, give fewer recordings, "
            "choose fewer electrodes with --channels, or lower --rate"
        ) from None


def _train(
    store: TrialStore,
    method: Method,
    false_per_minute: float,
    doubts: Sequence[str],
    progress: Progress,
) -> tuple[Model, Assessment]:
    recordings, validation = store.recordings, CrossValidation(store, method, false_per_minute)
    every_cue = tuple(n for n, (_, cue) in enumerate(store.cues) if cue.label in store.classes)
    final, folds = validation.fit(every_cue), make_folds(store, every_cue)
    playbacks = [
        each for split in progress(folds.splits()) for each in validation.play(folds, *split)
    ]
    if not playbacks:
        raise MupilotError("no cue is left to score: record longer runs, or more of them")
    assessment = rate_playbacks(playbacks, recordings, doubts)
    assessment.rating["scorecard"] |= {"split": folds.kind, "folds": len(folds.parts)}

    counts, days = Counter(trial.label for trial in store.of_cues(every_cue)), final.training.days
    info = {
        "method": method.name,
        "mupilot": version(),
        "recordings": [recording.name for recording in recordings],
        "fingerprints": [mark for recording in recordings for mark in fingerprints(recording)],
        "trials": {label: counts[label] for label in store.classes},
        "days": len(set(days)),
        "false_per_minute": false_per_minute if REST in store.classes else None,
        "prior": describe_prior(store.channels, store.movements)
        if method.name == "default"
        else None,
        **wiring_info(recordings),
        **final.details(),
        **{key: value for key, value in assessment.rating.items() if key != "verdict"},
    }
    latest = [each for each, day in zip(recordings, days, strict=True) if day == max(days)]
    model = replace(
        validation.model(every_cue, folds),
        amplitudes=np.median([typical_amplitude(r.samples, r.rate) for r in latest], axis=0),
        verdict=assessment.rating["verdict"],
        info=info,
    )
    return model, assessment
