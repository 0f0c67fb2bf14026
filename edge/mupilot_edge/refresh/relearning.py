"""A model refitted on trials that answers have labelled, with numpy alone.

The model's spatial filters are written as weights in the tangent space of the trials' covariances.
A ridge regression corrects those weights, and they are folded back into filters. So it needs none
of the recordings that the model was trained on.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from mupilot_edge.base.arrays import Array
from mupilot_edge.base.recording import REST
from mupilot_edge.choice.asker import LabelledTrial
from mupilot_edge.choice.confidence import calibrate_confidence, likelihood_of, score_axes
from mupilot_edge.choice.evidence import CuedEvidence, evidence_of, trial_signals
from mupilot_edge.form import POWER_FLOOR, Form
from mupilot_edge.model import Model, Verdict
from mupilot_edge.rating.verdict import PromptedRating
from mupilot_edge.refresh.tangent import Powers, TangentSpace

FOLDS = 4  # blocks of time, whose held-out scores set the confidence
FILTERS_PER_BAND = 4  # for each axis, as in training
LEVEL_SCALE = 0.5  # overall power swings widely, so the regression is slower to rely on it
# A newcomer's imagery fades within a trial, and with practice it holds. Both are tried.
TRIAL_DECAYS_S = (2.0, None)

# The regression's prior, with the targets and the old score each scaled to a variance of 1.
GAIN = 0.5  # of the old score
GAIN_VARIANCE = 1.0
# Of the score that the corrections add. Trials close in time share their quirks, so they are worth
# fewer than they count, and the corrections are held smaller than the old score.
CORRECTION_VARIANCE = 0.4
NOISE_VARIANCE = 0.5


def relearn(model: Model, trials: Sequence[LabelledTrial]) -> Model:
    """The model as these trials of its classes, oldest first, would have it score a cued trial.

    It is unrated, so it can never let a motor move, and its thresholds suit no self-paced use.
    A head that is not linear in one window's log powers keeps its form, and only its confidence
    is fitted again.
    """
    model = replace(model, verdict=Verdict.UNRATED).with_facts(prompted=PromptedRating.UNRATED)
    model = model.without_facts("scorecard", "earned", "advice")
    labels = np.array([trial.cue.label for trial in trials])
    if model.form.onnx_head is not None or model.form.segments > 1:
        rows = np.array([evidence_of(model, trial.samples) for trial in trials])
        return calibrate_confidence(model, [_by_label(rows, labels)])
    candidates = [_refit(model, trials, labels, decay_s) for decay_s in TRIAL_DECAYS_S]
    return max(candidates, key=lambda candidate: likelihood_of(candidate).clarity)


def _by_label(rows: Array, labels: Array) -> CuedEvidence:
    return {label: rows[labels == label] for label in dict.fromkeys(labels.tolist())}


def _refit(
    model: Model, trials: Sequence[LabelledTrial], labels: Array, decay_s: float | None
) -> Model:
    form = replace(model.form, trial_decay_s=decay_s)
    # One trial at a time, so that memory stays small and the loop's thread never waits long.
    each = [
        Powers.of(signals[None], form.whiteners, model.rate, decay_s, form.normalise)
        for signals in (trial_signals(model, trial.samples) for trial in trials)
    ]
    powers = each[0].joined(*each[1:])
    regression = _Regression(replace(model, form=form), powers, labels)
    folds = np.arange(len(trials)) * FOLDS // len(trials)
    held_out = []
    for fold in range(FOLDS):
        fitted = regression.fit(folds != fold)
        features = powers.features(fitted.filters).reshape(len(trials), -1)
        rows = features @ fitted.weights.T + fitted.bias
        held_out.append(_by_label(rows[folds == fold], labels[folds == fold]))
    final = regression.fit(np.ones(len(trials), dtype=bool))
    return calibrate_confidence(replace(model, form=final), held_out)


class _Regression:
    """Fits one score for each of the axes along which a `Likelihood` reads a trial."""

    def __init__(self, model: Model, powers: Powers, labels: Array) -> None:
        form = self._form = model.form
        self._axes, patterns, self._centres = score_axes(model)
        self._targets = patterns[:, [(*model.movements, REST).index(label) for label in labels]]
        self._space = TangentSpace(powers, LEVEL_SCALE)
        weights = (self._axes.T @ form.weights).reshape(-1, *form.feature_shape[1:])
        self._old_weights = self._space.unfold(form.filters, weights)

    def fit(self, chosen: Array) -> Form:
        """The form that the trials marked in `chosen` [trials] give."""
        vectors = self._space.vectors[chosen].reshape(chosen.sum(), -1)
        vectors = vectors - vectors.mean(axis=0)
        weights = [
            _corrected(old.ravel(), vectors, targets[chosen]).reshape(old.shape)
            for old, targets in zip(self._old_weights, self._targets, strict=True)
        ]
        folded = self._space.fold(np.array(weights), FILTERS_PER_BAND, chosen / chosen.sum())
        to_classes = np.linalg.pinv(self._axes.T)
        return replace(
            self._form,
            filters=folded.filters,
            weights=to_classes @ folded.weights.reshape(len(weights), -1),
            bias=to_classes @ (folded.bias + self._centres),
        )


def _corrected(old: Array, vectors: Array, targets: Array) -> Array:
    """Bayesian linear regression of `targets` [trials] on centred `vectors` [trials, entries].

    It is solved in its dual form, as there are fewer trials than entries. The result has the
    length of `old` [entries], since a model's confidence foretells its noise from that length.
    """
    targets = (targets - targets.mean()) / (targets.std() + POWER_FLOOR)
    unit = old / ((vectors @ old).std() + POWER_FLOOR)
    old_scores = vectors @ unit
    entry_variance = CORRECTION_VARIANCE / (vectors.var(axis=0).sum() + POWER_FLOOR)
    cross_covariance = entry_variance * vectors.T + GAIN_VARIANCE * np.outer(unit, old_scores)
    covariance = vectors @ cross_covariance + NOISE_VARIANCE * np.eye(len(targets))
    new = GAIN * unit + cross_covariance @ np.linalg.solve(covariance, targets - GAIN * old_scores)
    return new * np.linalg.norm(old) / (np.linalg.norm(new) + POWER_FLOOR)
