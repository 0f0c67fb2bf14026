"""Fitting and scoring every method on one split."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from mupilot_edge import MupilotError
from mupilot_edge.base.arrays import Array
from mupilot_edge.form import Form
from mupilot_trainer.base.folds import Split
from mupilot_trainer.base.trials import Trials, trial_scores
from mupilot_trainer.comparison.protocols import first_trials
from mupilot_trainer.methods.base import COMPARE_ONLY, Method
from mupilot_trainer.methods.electrodes import best_electrodes
from mupilot_trainer.training.training_set import TrainingSet
from mupilot_trainer.training.trial_store import TrialStore

MAIN = "main"
LEARNING_CURVE, FILTER_SWEEP = "learning_curve", "filter_sweep"
BEST_ELECTRODES, TRAINING_DAYS = "best_electrodes", "training_days"


class Entry(NamedTuple):
    """One figure of a comparison: a method as it is, or at one value of a study."""

    method: str
    study: str = MAIN
    value: int | str | None = None


@dataclass(frozen=True, eq=False)
class Outcome:
    """How one method scored the held-out trials of one split."""

    test: Array  # which trials
    scores: Array  # [test, classes]
    details: dict[str, Any]
    form: Form | None = None


def score_split(
    store: TrialStore, split: Split, methods: Sequence[tuple[Entry, Method]], keep_forms: bool
) -> dict[Entry, Outcome]:
    """A method that deploys is scored as its deployed form."""
    outcomes = {}
    # Methods that are handed the very same trials share their fitted spatial filters.
    cut: dict[tuple[bytes, int], tuple[Trials, Trials, Array]] = {}
    for entry, method in methods:
        bank = method.sections(store.rate)
        details = {}
        chosen = split.train
        if entry.study == LEARNING_CURVE:
            if (fewer := first_trials(store, split.train, int(entry.value or 0))) is None:
                continue
            chosen = fewer
        if (key := (bank.tobytes(), len(chosen))) not in cut:
            cut[key] = split_trials(store, bank, Split(chosen, split.test))
        train, test, tested = cut[key]
        if entry.study == BEST_ELECTRODES:
            best = best_electrodes(train, int(entry.value or 0))
            train, test = _on_electrodes(train, best), _on_electrodes(test, best)
            details["electrodes"] = list(train.channels)
        fitted = method.learn(train)
        form = None if method.runs == COMPARE_ONLY else fitted.form()
        scores = fitted.scores(test) if form is None else trial_scores(form, test)
        kept = form if keep_forms and entry.study == MAIN else None
        outcomes[entry] = Outcome(tested, scores, {**fitted.details(), **details}, kept)
    return outcomes


def split_trials(store: TrialStore, bank: Array, split: Split) -> tuple[Trials, Trials, Array]:
    """The trials to train on and to test, centred as `train` centres them, and which are tested."""
    training = TrainingSet(store, bank, store.with_rest_among(split.train))
    test, kept = training.held_out([store.scored[index] for index in split.test])
    if not kept.any():
        raise MupilotError(
            "every cue of a held-out day lies in the opening that re-centres it: record longer runs"
        )
    return training.trials(), test, split.test[kept]


def _on_electrodes(trials: Trials, columns: list[int]) -> Trials:
    channels = [trials.channels[column] for column in columns]
    resting = None if trials.resting is None else trials.resting[:, :, columns]
    return replace(
        trials, signals=trials.signals[:, :, columns], channels=channels, resting=resting
    )


def features_of_all_trials(store: TrialStore, method: Method) -> dict[str, Any]:
    """For a picture only: fitted on these very trials, the classes look too far apart."""
    trials = TrainingSet(store, method.sections(store.rate), store.scored + store.resting).trials()
    features = method.learn(trials).features(trials)
    if features.ndim == 3:
        features = np.log(np.einsum("tii->ti", features))
    return {"values": features.round(4).tolist(), "labels": store.labels.tolist()}
