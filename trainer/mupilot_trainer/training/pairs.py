"""Finding the two movements that a person tells apart best."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations

import numpy as np
from scipy.special import ndtr

from mupilot_edge import Model, Recording
from mupilot_trainer.methods.base import Method
from mupilot_trainer.training.cross_validation import CrossValidation
from mupilot_trainer.training.folds import Folds
from mupilot_trainer.training.trial_store import TrialStore

# Movements that were never cued in one run differ by the drift between runs too.
APART_HANDICAP = 0.05
PAIRS_NOTE = (
    "The best of several figures is partly luck. The scorecard allows for that: each of its folds "
    "chose a pair without the trials that it scores. Two movements that were never cued in the "
    f"same run must lead by {100 * APART_HANDICAP:.0f} points."
)


def each_pair(store: TrialStore, method: Method, false_per_minute: float) -> list[CrossValidation]:
    """A cross-validation for each pair of the store's movements, with rest."""
    pairs = combinations(store.movements, 2)
    return [CrossValidation(store.only(pair), method, false_per_minute) for pair in pairs]


def ranked(pairs: Sequence[CrossValidation], folds: Folds) -> dict[CrossValidation, float]:
    """The accuracy to expect of each, best first. A sole candidate is not measured."""
    accuracies = {pair: _expected_accuracy(pair, folds) if pairs[1:] else np.nan for pair in pairs}
    merits = {
        pair: accuracy - (0 if _share_a_run(pair.store) else APART_HANDICAP)
        for pair, accuracy in accuracies.items()
    }
    return {pair: accuracies[pair] for pair in sorted(pairs, key=lambda pair: -merits[pair])}


def pair_rows(model: Model) -> list[tuple[str, ...]]:
    """A table of the pairs among which training chose, with a heading; empty if it chose none."""
    rows = [
        (" and ".join(pair["movements"]), f"{100 * pair['accuracy']:.0f} %", str(pair["folds"]))
        for pair in model.facts.pairs
    ]
    return [("Pair", "Expected accuracy", "Folds that chose it"), *rows] if rows else []


def pair_verdict(model: Model) -> str:
    """One pair always ranks first, even in noise, so the scorecard must bear it out."""
    card = model.facts.scorecard
    pair = " and ".join(model.movements)
    if card and card["accuracy"] is not None and card["accuracy_interval"][0] > card["chance"]:
        return f"Your best pair is {pair}, and the model knows only those."
    return f"No pair is clearly above chance. The model knows only the first, {pair}."


def _share_a_run(store: TrialStore) -> bool:
    cued = ({cue.label for cue in recording.cues} for recording in store.recordings)
    return any(labels.issuperset(store.movements) for labels in cued)


def _expected_accuracy(pair: CrossValidation, folds: Folds) -> float:
    """From how far the held-out trials lie on the right side of the boundary, given their spread.

    With a few dozen trials this is far steadier than counting those that are right. Both
    movements count equally, however many trials each has.
    """
    labels, scores = pair.held_out_scores(folds)
    margins = [(scores[:, k] - scores[:, 1 - k])[labels == k] for k in (0, 1)]
    if min(map(len, margins)) < 2:
        return 0.5
    spread = np.sqrt(np.mean([each.var(ddof=1) for each in margins])) + 1e-9
    return float(np.mean([ndtr(each.mean() / spread) for each in margins]))


def renamed_as(movements: tuple[str, ...], model: Model, run: Recording) -> tuple[Model, Recording]:
    """A fold that chose another pair, under the final pair's names, so that folds can be summed."""
    if model.movements == movements:
        return model, run
    names = dict(zip(model.movements, movements, strict=True))
    cues = [cue._replace(label=names.get(cue.label, cue.label)) for cue in run.cues]
    note = ", ".join(f"{old} shown as {new}" for old, new in names.items() if old != new)
    return (
        replace(model, classes=[names.get(label, label) for label in model.classes]),
        replace(run, cues=cues, name=f"{run.name} ({note})"),
    )
