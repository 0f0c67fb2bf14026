"""Splitting cues so that held-out data never sits among the data that was trained on."""

from dataclasses import dataclass

import numpy as np

from mupilot_trainer.training.study import Chosen, Study

# More runs than this share folds. Plenty of cues need fewer, which keeps the cost linear.
MAX_FOLDS, MAX_FOLDS_WHEN_PLENTY, PLENTY = 5, 3, 300


@dataclass(frozen=True)
class Folds:
    kind: str
    parts: list[Chosen]

    def splits(self) -> list[tuple[Chosen, Chosen]]:
        """(trained on, held out) for each part."""
        everything = {index for part in self.parts for index in part}
        return [(tuple(sorted(everything - set(part))), part) for part in self.parts]

    def without(self, held_out: Chosen, study: Study) -> list[tuple[Chosen, Chosen]]:
        """Inner splits of what is left. Keeping the parts lets two outer folds share each fit."""
        inner = Folds(self.kind, [part for part in self.parts if part != held_out])
        if not _trainable(study, inner):
            inner = make_folds(study, tuple(sorted(sum(inner.parts, ()))))
        return inner.splits()


def _folds(kind: str, chosen: Chosen, fold_of: list[int]) -> Folds:
    pairs = list(zip(chosen, fold_of, strict=True))
    return Folds(kind, [tuple(i for i, f in pairs if f == fold) for fold in sorted(set(fold_of))])


def _in_order(count: int, most: int) -> list[int]:
    return (np.arange(count) * min(most, count) // max(count, 1)).tolist()


def _trainable(study: Study, folds: Folds) -> bool:
    """Whether every fit keeps a fair part of each class."""
    return len(folds.parts) > 1 and all(
        study.count(label, train) >= max(2, study.count(label, train + held_out) / 4)
        for train, held_out in folds.splits()
        for label in study.classes
    )


def make_folds(study: Study, chosen: Chosen) -> Folds:
    """By run; else by blocks of time; else, if the classes came in blocks, by blocks of each."""
    items = [study.items[index] for index in chosen]
    most = MAX_FOLDS if len(items) < PLENTY else MAX_FOLDS_WHEN_PLENTY
    runs = sorted({item.run for item in items})
    fold_of_run = dict(zip(runs, _in_order(len(runs), most), strict=True))
    for folds in (
        _folds("run", chosen, [fold_of_run[item.run] for item in items]),
        _folds("blocks of time", chosen, _in_order(len(items), most)),
    ):
        if _trainable(study, folds):
            return folds
    fold_of = np.zeros(len(items), dtype=int)
    for label in study.classes:
        own = np.array([item.cue.label == label and bool(item.trials) for item in items])
        fold_of[own] = _in_order(int(own.sum()), most)
    return _folds("blocks of each class", chosen, fold_of.tolist())
