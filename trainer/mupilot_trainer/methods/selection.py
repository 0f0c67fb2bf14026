"""A method that picks among others by cross-validation inside its own training trials."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from mupilot_edge.base.arrays import Array
from mupilot_edge.form import Form
from mupilot_trainer.base.folds import MIN_CLASS_TRIALS, leave_each_out, ordered_folds
from mupilot_trainer.base.trials import Trials
from mupilot_trainer.methods.bands import shared_bank
from mupilot_trainer.methods.base import FittedMethod, Method, check_trials
from mupilot_trainer.methods.covariance import fit_whitener

INNER_FOLDS = 5


def _bands_of(trials: Trials, bands: Sequence[int]) -> Trials:
    if list(bands) == list(range(trials.signals.shape[1])):
        return trials
    resting = None if trials.resting is None else trials.resting[:, bands]
    return replace(trials, signals=trials.signals[:, bands], resting=resting)


@dataclass(frozen=True, eq=False)
class Selection(Method):
    """The first candidate is the favourite: another must beat it by `margin` standard errors."""

    name: str
    candidates: Mapping[str, Method]
    margin: float = 0.0

    @property
    def runs(self) -> str:
        return next(iter(self.candidates.values())).runs

    def _bank(self, rate: float) -> tuple[Array, list[list[int]]]:
        return shared_bank([method.sections(rate) for method in self.candidates.values()])

    def sections(self, rate: float) -> Array:
        return self._bank(rate)[0]

    def fit(self, trials: Trials) -> Form:
        return self.learn(trials).form()

    def learn(self, trials: Trials) -> "FittedSelection":
        check_trials(trials)
        sections, places = self._bank(trials.rate)
        right = self._cross_validate(trials, places)
        gains = right - right[0]
        best = int(np.argmax(gains.mean(1) - self.margin * gains.std(1) / np.sqrt(gains.shape[1])))
        label, method = list(self.candidates.items())[best]
        fitted = method.learn(_bands_of(trials, places[best]))
        return FittedSelection(label, fitted, sections, places[best], trials)

    def _cross_validate(self, trials: Trials, places: list[list[int]]) -> Array:
        """Whether each candidate got each held-out trial right; all wrong if there are too few."""
        right = np.zeros((len(places), len(trials.labels)))
        if (fewest := np.bincount(trials.labels).min()) <= MIN_CLASS_TRIALS:
            return right
        folds = ordered_folds(trials.labels, min(INNER_FOLDS, fewest))
        for train, test in leave_each_out(folds):
            training, held = trials.subset(train), trials.subset(test)
            for row, method, bands in zip(right, self.candidates.values(), places, strict=True):
                scores = method.learn(_bands_of(training, bands)).scores(_bands_of(held, bands))
                row[test] = scores.argmax(axis=1) == held.labels
        return right


@dataclass(frozen=True, eq=False)
class FittedSelection:
    """The candidate that won a cross-validation, fitted on all the trials."""

    label: str
    fitted: FittedMethod
    sections: Array
    bands: list[int]
    trials: Trials

    def scores(self, trials: Trials) -> Array:
        return self.fitted.scores(_bands_of(trials, self.bands))

    def features(self, trials: Trials) -> Array:
        return self.fitted.features(_bands_of(trials, self.bands))

    def details(self) -> dict[str, Any]:
        return {**self.fitted.details(), "chosen": self.label}

    def form(self) -> Form:
        """The winner's form in the shared bank. The other bands still help to detect rest."""
        form = self.fitted.form()
        count = len(self.sections)
        filters = np.zeros((count, *form.filters.shape[1:]))
        filters[self.bands] = form.filters
        whiteners = [
            form.whiteners[self.bands.index(band)]
            if band in self.bands
            else fit_whitener(self.trials.signals[:, band], per_sample=form.normalise)
            for band in range(count)
        ]
        layout = np.arange(form.segments * count * form.feature_shape[2])
        places = layout.reshape(form.segments, count, -1)[:, self.bands].ravel()
        head = form.onnx_head
        outputs = form.weights.shape[1] - form.feature_count
        weights = np.zeros((len(form.bias), len(layout) + outputs))
        weights[:, np.append(places, len(layout) + np.arange(outputs))] = form.weights
        return replace(
            form,
            sections=self.sections,
            whiteners=np.array(whiteners),
            filters=filters,
            weights=weights,
            onnx_head=head and replace(head, inputs=tuple(places[list(head.inputs)].tolist())),
        )
