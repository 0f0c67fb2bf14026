"""Splitting things that lie in time order into folds."""

from typing import NamedTuple

import numpy as np

from mupilot_edge.base.arrays import Array

MIN_CLASS_TRIALS = 2  # to train on; fewer have no spread to estimate


class Split(NamedTuple):
    """The positions that are trained on, and those that are held out."""

    train: Array
    test: Array


def ordered_folds(labels: Array, most: int) -> Array:
    """Each item's fold: those that share a label are cut into at most `most` blocks, in order."""
    folds = np.zeros(len(labels), dtype=int)
    for label in np.unique(labels):
        members = np.flatnonzero(labels == label)
        folds[members] = np.arange(len(members)) * min(most, len(members)) // len(members)
    return folds


def grouped_folds(groups: Array, most: int) -> Array:
    """Each item's fold, where a group such as a run or a cue is never divided."""
    distinct, group_of_item = np.unique(groups, return_inverse=True)
    return ordered_folds(np.zeros(len(distinct)), most)[group_of_item]


def leave_each_out(folds: Array) -> list[Split]:
    """One split for each fold, which it tests on. `folds` has each trial's fold, [trials]."""
    return [Split(np.flatnonzero(folds != k), np.flatnonzero(folds == k)) for k in np.unique(folds)]
