"""Splitting cues so that held-out data never sits among the data that was trained on."""

from collections import Counter
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from mupilot_trainer.base.folds import grouped_folds, leave_each_out, ordered_folds
from mupilot_trainer.training.trial_store import TrialStore

# Runs share a fold if there are more of them. Many cues get fewer folds, to keep the cost down.
MAX_FOLDS, MAX_FOLDS_WHEN_PLENTY, PLENTY = 5, 3, 300

CueNumbers: TypeAlias = tuple[int, ...]  # positions in TrialStore.cues


@dataclass(frozen=True)
class Folds:
    """Cues in parts that are held out in turn. `kind` says in words what they were split by."""

    kind: str
    parts: list[CueNumbers]

    def splits(self) -> list[tuple[CueNumbers, CueNumbers]]:
        """(trained on, held out) for each part."""
        everything = {index for part in self.parts for index in part}
        return [(tuple(sorted(everything - set(part))), part) for part in self.parts]

    def without(self, held_out: CueNumbers, store: TrialStore) -> "Folds":
        """Inner folds of what is left. Keeping the parts lets two outer folds share each fit."""
        inner = Folds(self.kind, [part for part in self.parts if part != held_out])
        if inner.can_train(store):
            return inner
        return make_folds(store, tuple(sorted(sum(inner.parts, ()))))

    def can_train(self, store: TrialStore) -> bool:
        """Whether every fit keeps a fair part of each class."""
        held = [Counter(trial.label for trial in store.of_cues(part)) for part in self.parts]
        total: Counter[str] = sum(held, Counter())
        return (
            self._keeps_two_families(store)
            and len(held) > 1
            and all(
                total[label] - part[label] >= max(2, total[label] / 4)
                for part in held
                for label in store.classes
            )
        )

    def _keeps_two_families(self, store: TrialStore) -> bool:
        """Inner folds can split a class only if each fit keeps two separate stretches of it."""
        held = [
            {(trial.label, store.first_of_family[trial.cue]) for trial in store.of_cues(part)}
            for part in self.parts
        ]
        counts = [Counter(label for label, _ in families) for families in held]
        total: Counter[str] = sum(counts, Counter())
        return all(
            total[label] - part[label] >= min(2, total[label] - 1)
            for part in counts
            for label in store.classes
        )


def make_folds(store: TrialStore, chosen: CueNumbers) -> Folds:
    """By run; else by blocks of time; else, if the classes came in blocks, by blocks of each."""
    most = MAX_FOLDS if len(chosen) < PLENTY else MAX_FOLDS_WHEN_PLENTY
    numbers = np.array(chosen)
    # Folds are made of the families' first cues, and the other cues follow them.
    firsts, family = np.unique(np.array(store.first_of_family)[numbers], return_inverse=True)
    label_of = {trial.cue: trial.label for trial in store.of_cues(firsts)}
    ways = {
        "run": grouped_folds(np.array([store.cues[number][0] for number in firsts]), most),
        "blocks of time": grouped_folds(firsts, most),
        "blocks of each class": ordered_folds(
            np.array([label_of.get(n, "") for n in firsts]), most
        ),
    }
    for kind, fold_of in ways.items():
        splits = leave_each_out(fold_of[family])
        folds = Folds(kind, [tuple(numbers[test].tolist()) for _, test in splits])
        if folds.can_train(store):
            break
    return folds
