"""Ways to split a person's trials. The trials of one cue always stay together."""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from mupilot_edge.base.arrays import Array
from mupilot_edge.base.errors import MupilotError, MupilotWarning
from mupilot_trainer.base.folds import (
    MIN_CLASS_TRIALS,
    Split,
    grouped_folds,
    leave_each_out,
    ordered_folds,
)

if TYPE_CHECKING:  # `compare --help` reads this module, and must stay quick
    from mupilot_edge import Recording
    from mupilot_trainer.training.trial_store import TrialStore

PROTOCOLS = ("auto", "runs", "folds", "random", "days")
TRAINING_DAYS = ("earlier", "later", "both")
RANDOM_TRAINING_SHARE = 0.8


@dataclass(frozen=True)
class Protocol:
    """The kind "auto" is "runs" where every run can be left out, and otherwise "folds".

    "days" tests on the last day. It trains on the first day ("earlier"), on the day before the
    last ("later"), on all the days before it ("both"), or on days by number, such as "1,3".
    """

    kind: str = "auto"
    folds: int = 5
    repeats: int = 10
    train_trials: int | None = None
    train_days: str = "both"
    seed: int = 0

    def __post_init__(self) -> None:
        if self.kind not in PROTOCOLS:
            raise MupilotError(f"no protocol named {self.kind!r}: use {', '.join(PROTOCOLS)}")
        for name, least in {"folds": 2, "repeats": 1, "train_trials": 4, "seed": 0}.items():
            if (value := getattr(self, name)) is not None and value < least:
                raise MupilotError(f"--{name.replace('_', '-')} is {value}: give {least} or more")

    def dated(self, recordings: Sequence[Recording]) -> Sequence[Recording]:
        """The recordings, each with a day if this protocol needs one."""
        if self.kind != "days" or all(recording.day for recording in recordings):
            return recordings
        message = "not every recording has a date, so each counts as a day, in the order given"
        warnings.warn(message, MupilotWarning, stacklevel=2)
        return [replace(each, day=f"day {at:03}") for at, each in enumerate(recordings, 1)]

    def settled_kind(self, store: TrialStore) -> str:
        if self.kind != "auto":
            return self.kind
        return "runs" if _trainable(store, leave_each_out(_runs(store))) else "folds"

    def splits(self, store: TrialStore) -> list[Split]:
        kind = self.settled_kind(store)
        if kind == "runs" and len(set(_runs(store))) < 2:
            raise MupilotError("there is only one run to leave out: use --protocol folds")
        make = {
            "runs": lambda: leave_each_out(_runs(store)),
            "folds": lambda: self._folds(store),
            "random": lambda: self._random(store),
            "days": lambda: self._days(store),
        }
        if not _trainable(store, splits := make[kind]()):
            counts = np.bincount(store.labels, minlength=len(store.trial_classes))
            found = ", ".join(
                f"{n} {label}" for n, label in zip(counts, store.trial_classes, strict=True)
            )
            raise MupilotError(
                f"with {found}, a split by {kind} has fewer than {MIN_CLASS_TRIALS} trials of a "
                "movement to train on: record more trials, or choose another --protocol"
            )
        return splits

    def _folds(self, store: TrialStore) -> list[Split]:
        """Blocks in recording order; of each class, if the classes were recorded in blocks."""
        _, first, cue_of = np.unique(_cues(store), return_index=True, return_inverse=True)
        splits = leave_each_out(grouped_folds(cue_of, self.folds))
        mixed = np.mean([len(set(store.labels[split.test])) > 1 for split in splits]) > 0.5
        if mixed and _trainable(store, splits):
            return splits
        return leave_each_out(ordered_folds(store.labels[first], self.folds)[cue_of])

    def _random(self, store: TrialStore) -> list[Split]:
        total = len(store.labels)
        share = self.train_trials / total if self.train_trials else RANDOM_TRAINING_SHARE
        if share >= 1:
            raise MupilotError(
                f"--train-trials leaves none of the {total} trials to test: lower it"
            )
        random = np.random.default_rng(self.seed)
        splits = []
        cue_of = _cues(store)
        for _ in range(self.repeats):
            trained = np.zeros(total, dtype=bool)
            for label in np.unique(store.labels):
                cues = random.permutation(np.unique(cue_of[store.labels == label]))
                trained |= np.isin(cue_of, cues[: min(round(share * len(cues)), len(cues) - 1)])
            splits.append(Split(np.flatnonzero(trained), np.flatnonzero(~trained)))
        return splits

    def _days(self, store: TrialStore) -> list[Split]:
        days = np.unique(np.array(store.days)[_runs(store)], return_inverse=True)[1] + 1
        last = int(days.max())
        if last == 1:
            raise MupilotError(
                "every recording is from one day: use --protocol runs, or put day1, day2 and so on "
                "in the files' names"
            )
        named = {"earlier": [1], "later": [last - 1], "both": list(range(1, last))}
        listed = [int(day) if day.strip().isdecimal() else 0 for day in self.train_days.split(",")]
        chosen = named.get(self.train_days, listed)
        if not all(1 <= day < last for day in chosen):
            raise MupilotError(
                f"--train-days is {self.train_days}, and day {last} is the test: give "
                f"{', '.join(TRAINING_DAYS)}, or numbers from 1 to {last - 1}"
            )
        return [Split(np.flatnonzero(np.isin(days, chosen)), np.flatnonzero(days == last))]


def _runs(store: TrialStore) -> Array:
    return np.array([store.cues[cue][0] for cue in _cues(store)])


def _cues(store: TrialStore) -> Array:
    """Each trial's cue. Cues that were cut from one stretch of EEG count as the first of them."""
    return np.array([store.first_of_family[trial.cue] for trial in store.scored], dtype=int)


def _trainable(store: TrialStore, splits: list[Split]) -> bool:
    labels = store.labels
    classes = len(store.trial_classes)
    counts = (np.bincount(labels[one.train], minlength=classes) for one in splits)
    return all(count.min() >= MIN_CLASS_TRIALS for count in counts)


def first_trials(store: TrialStore, train: Array, count: int) -> Array | None:
    """The earliest `count` training trials, shared evenly by the classes; None if too few."""
    if not MIN_CLASS_TRIALS * len(store.trial_classes) <= count <= len(train):
        return None
    labels = store.labels[train]
    turn = [np.sum(labels[:index] == label) for index, label in enumerate(labels)]
    return np.sort(train[np.argsort(turn, kind="stable")[:count]])
