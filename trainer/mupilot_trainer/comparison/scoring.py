"""Fitting and scoring every method on one split."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from mupilot_edge.base.arrays import Array
from mupilot_edge.form import Form
from mupilot_trainer.base.scoring import trial_scores
from mupilot_trainer.base.trials import Trials
from mupilot_trainer.comparison.protocols import Split, first_trials
from mupilot_trainer.comparison.trial_store import TrialStore
from mupilot_trainer.methods.base import Method
from mupilot_trainer.methods.catalogue import COMPARE_ONLY
from mupilot_trainer.methods.electrodes import best_electrodes
from mupilot_trainer.methods.learning import learn
from mupilot_trainer.methods.registry import where_it_runs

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
    cut: dict[bytes, tuple[Trials, Trials]] = {}
    for entry, method in methods:
        bank, details = method.sections(store.rate), {}
        if bank.tobytes() not in cut:
            cut[bank.tobytes()] = store.trials(bank, split.train), store.trials(bank, split.test)
        train, test = cut[bank.tobytes()]
        if entry.study == LEARNING_CURVE:
            if (fewer := first_trials(store, split.train, int(entry.value or 0))) is None:
                continue
            train = store.trials(bank, fewer)
        elif entry.study == BEST_ELECTRODES:
            best = best_electrodes(train, int(entry.value or 0))
            train, test = _on_electrodes(train, best), _on_electrodes(test, best)
            details["electrodes"] = list(train.channels)
        fitted = learn(method, train)
        form = None if where_it_runs(method) == COMPARE_ONLY else fitted.form()
        scores = fitted.scores(test) if form is None else trial_scores(form, test)
        kept = form if keep_forms and entry.study == MAIN else None
        outcomes[entry] = Outcome(split.test, scores, {**fitted.details(), **details}, kept)
    return outcomes


def _on_electrodes(trials: Trials, columns: list[int]) -> Trials:
    channels = [trials.channels[column] for column in columns]
    resting = None if trials.resting is None else trials.resting[:, :, columns]
    return replace(
        trials, signals=trials.signals[:, :, columns], channels=channels, resting=resting
    )


def features_of_all_trials(store: TrialStore, method: Method) -> dict[str, Any]:
    """For a picture only: fitted on these very trials, the classes look too far apart."""
    trials = store.trials(method.sections(store.rate), np.arange(len(store.labels)))
    features = learn(method, trials).features(trials)
    if features.ndim == 3:
        features = np.log(np.einsum("tii->ti", features))
    return {"values": features.round(4).tolist(), "labels": store.labels.tolist()}
