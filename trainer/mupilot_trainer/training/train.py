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
from mupilot_edge.rating.scorecard import play
from mupilot_edge.rating.thresholds import check_false_rate
from mupilot_edge.rating.trials import TRIAL_WINDOW
from mupilot_edge.safety.electrodes import typical_amplitude
from mupilot_trainer.methods.base import Method, PlainMethod
from mupilot_trainer.methods.default.prior import describe_prior
from mupilot_trainer.methods.registry import DEFAULT, find_method
from mupilot_trainer.training import checks
from mupilot_trainer.training.cross_validation import CrossValidation
from mupilot_trainer.training.folds import make_folds
from mupilot_trainer.training.late_signal import late_signal_advice, likely_delay
from mupilot_trainer.training.pairs import each_pair, ranked, renamed_as
from mupilot_trainer.training.trial_store import TrialStore

Progress = Callable[[Sequence[Any]], Iterable[Any]]  # wraps the folds, as tqdm does


def train(
    recordings: Recording | Iterable[Recording],
    method: str | Method = "default",
    *,
    rate: float | None = None,
    false_per_minute: float = 1.0,
    best_pair: bool = False,
    trial_window: tuple[float, float] | None = None,
    **options: Any,
) -> Model:
    """Train a model on one person's cued runs, and rate it by cross-validation.

    Args:
        recordings: One run or several, oldest first, with the same channels. Their cues name two
            or more movements, or one movement and "rest". Trials that repeat are used once.
        method: A name that `mupilot methods` lists, a `Method`, or a scikit-learn classifier.
        rate: The rate in Hz of the board that will run the model, if not that of the recordings.
        false_per_minute: The false commands in a minute of rest that the thresholds aim for.
        best_pair: Keep only the two movements that this person tells apart best.
            `info["pairs"]` then ranks every pair.
        trial_window: The part of each trial to decode, as its start and stop in seconds after
            the cue. It is 0.5 to 3.5 by default, or to 4 for one movement against rest.
        **options: The options of a method that is given by name, such as `filters=6`.

    Returns:
        The model, with its `verdict`, and with its scorecard, warnings and advice in `info`.

    Raises:
        MupilotError: The recordings do not fit each other, or have too few usable trials.
    """
    if isinstance(method, str):
        method = find_method(method, **options)
    elif options:
        raise MupilotError(f"{', '.join(options)} can only go with a method that is given by name")
    elif not isinstance(method, Method):
        method = PlainMethod(method)
    model, _assessment = train_and_assess(
        recordings, method, rate, false_per_minute, best_pair=best_pair, trial_window=trial_window
    )
    return model


def train_and_assess(
    recordings: Recording | Iterable[Recording],
    method: Method,
    rate: float | None = None,
    false_per_minute: float = 1.0,
    progress: Progress = iter,
    best_pair: bool = False,
    trial_window: tuple[float, float] | None = None,
) -> tuple[Model, Assessment]:
    """The model, and the held-out playbacks behind its rating.

    Each fold meets a model whose pair, weights, calibration and thresholds were all made from the
    other folds alone.
    """
    check_false_rate(false_per_minute)
    listed = as_list(recordings)
    try:
        store, doubts = checks.checked_store(listed, rate, trial_window)
        candidates = [CrossValidation(store, method, false_per_minute)]
        if best_pair and len(store.movements) > 2:
            candidates = each_pair(store, method, false_per_minute)
        return _train(store, method.name, candidates, doubts, progress)
    except MemoryError:
        minutes = sum(recording.duration for recording in listed) / 60
        raise MupilotError(
            f"the computer ran out of memory while training on {minutes:.0f} minutes of "
            f"{len(listed[0].channels)} channels: close other programs, give fewer recordings, "
            "choose fewer electrodes with --channels, or lower --rate"
        ) from None


def _train(
    store: TrialStore,
    method: str,
    candidates: Sequence[CrossValidation],
    doubts: Sequence[str],
    progress: Progress,
) -> tuple[Model, Assessment]:
    cues = store.every_cue
    folds = make_folds(store, cues)
    ranking = ranked(candidates, folds)
    best = next(iter(ranking))
    playbacks, choices = [], []
    for trained_on, held_out in progress(folds.splits()):
        choices.append(next(iter(ranked(candidates, folds.without(held_out, store)))))
        for model, part in choices[-1].met_as_new(folds, trained_on, held_out):
            playbacks.append(play(*renamed_as(best.store.movements, model, part)))
    if not playbacks:
        raise MupilotError("no cue is left to score: record longer runs, or more of them")
    assessment = rate_playbacks(playbacks, best.store.recordings, doubts)
    assessment.rating["scorecard"] |= {"split": folds.kind, "folds": len(folds.parts)}

    if store.window[0] == TRIAL_WINDOW[0] and (delay := likely_delay(store.recordings)):
        assessment.rating["advice"].insert(0, late_signal_advice(delay))

    model = best.model(cues, folds)
    final = best.fit(cues)
    recordings = store.recordings
    counts = Counter(trial.label for trial in store.of_cues(cues))
    days = final.training.days
    info = {
        "method": method,
        "mupilot": version(),
        "recordings": [recording.name for recording in recordings],
        "fingerprints": [mark for recording in recordings for mark in fingerprints(recording)],
        "trials": {label: counts[label] for label in model.classes},
        "days": len(set(days)),
        "dated": all(recording.day for recording in recordings),
        "false_per_minute": best.false_per_minute if REST in model.classes else None,
        "prior": describe_prior(model.channels, model.movements) if method == DEFAULT else None,
        **wiring_info(recordings),
        **final.details(),
        **model.info,
        **{key: value for key, value in assessment.rating.items() if key != "verdict"},
    }
    if len(candidates) > 1:
        info["pairs"] = [
            {
                "movements": list(pair.store.movements),
                "accuracy": accuracy,
                "folds": choices.count(pair),
            }
            for pair, accuracy in ranking.items()
        ]
    latest = [each for each, day in zip(recordings, days, strict=True) if day == max(days)]
    amplitudes = np.median([typical_amplitude(r.samples, r.rate) for r in latest], axis=0)
    verdict = assessment.rating["verdict"]
    return replace(model, amplitudes=amplitudes, verdict=verdict, info=info), assessment
