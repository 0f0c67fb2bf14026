"""What a person's trials look like for each class, which is what turns scores into probabilities.

Scores are read along a few axes: one fewer than there are movements to tell those apart, and one
for moving against resting. On each axis a trial is its class's mean plus noise. The means are not
known exactly: they start from those of people in general, and held-out trials narrow them.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mupilot_edge.base.arrays import Array
from mupilot_edge.base.errors import ModelError, ModelMismatch
from mupilot_edge.base.recording import REST
from mupilot_edge.choice.evidence import CuedEvidence, pooled, unspoiled
from mupilot_edge.model import Model

# People in general, measured on PhysioNet. Log powers vary alike in everyone, so the size of the
# head's weights foretells the noise of its scores as well as two runs of held-out trials do.
NOISE_PER_WEIGHT = 0.28
USUAL_NOISE = 0.5  # of calibrated scores, where a head takes more than one window's log powers
MOST_CORRECTION = 1.35  # how far the weights may overrule the trials, as other methods differ
LEAST_NOISE = 1e-6  # for a head that learnt nothing
# The rest are in units of that noise. Training scales the head up for a person who does well, so
# the gap between two classes' means is larger where the noise is.
GAP = 0.25
GAP_PER_NOISE = 2.5
MOST_GAP = 3.0
GAP_SPREAD = 0.4  # how far a person's gap lies from that, as a standard deviation
CLASS_SPREAD = 0.18  # how far a class lies off its axis
CENTRE_SPREAD = 3.0  # how far all classes together may lie from the usual centre
OUTLIER = 2.5  # a held-out trial counts as no further than this from its class's median
FEWEST_FOR_NOISE = 8  # degrees of freedom
LARGEST_SCORE = 1e6  # a row with more is spoiled
_MAD_TO_SD = 1.4826


@dataclass(frozen=True, eq=False)
class Likelihood:
    """Where each class's trials are expected to lie, in units of a trial's noise.

    `labels` are the movements and then rest, even for a model that has no class for it.
    """

    labels: tuple[str, ...]
    axes: Array  # [classes, axes]: a row of scores times this has a noise of 1 on each axis
    means: Array  # [axes, labels]
    covariances: Array  # [axes, labels, labels]: the covariance of the means
    knows_rest: bool  # whether rest can stand for an option

    @property
    def usable(self) -> int:
        """How many of the labels a prompt may give. They are the first ones."""
        return len(self.labels) if self.knows_rest else len(self.labels) - 1

    @property
    def clarity(self) -> float:
        """The variance between the labels' means over that of the noise. The median is 0.7."""
        return float(self.means.var(axis=1).sum())

    @property
    def has_both_hands(self) -> bool:
        """Whether swapped leads would make two of its labels read as each other."""
        return {"left", "right"} <= set(self.labels)

    @property
    def mirror(self) -> tuple[int, ...]:
        """The number of the label that each label would read as, with left and right swapped."""
        swaps = {"left": "right", "right": "left"} if self.has_both_hands else {}
        return tuple(self.labels.index(swaps.get(label, label)) for label in self.labels)

    def point_of(self, row: ArrayLike) -> Array | None:
        """Where one row of `trial_evidence` lies on the axes, or None if its trial was spoiled."""
        scores = np.asarray(row, dtype=float)
        if scores.shape != (len(self.axes),):
            raise ModelMismatch(
                f"the evidence has shape {scores.shape} but the model has {len(self.axes)} "
                "classes: give one row of `trial_evidence` for this model"
            )
        return scores @ self.axes if np.abs(scores).max() < LARGEST_SCORE else None


def score_axes(model: Model) -> tuple[Array, Array, Array]:
    """Scores to axes [classes, axes], and each axis's pattern [axes, labels] and usual centre."""
    count = len(model.movements)
    # Helmert's contrasts, scaled so that any two movements lie 1 apart.
    pattern = np.array(
        [
            np.array([-1.0] * n + [n] + [0] * (count - n)) / np.sqrt(2 * n * (n + 1))
            for n in range(1, count)
        ]
    ).reshape(-1, count + 1)
    weights = 2 * pattern
    centres = np.zeros(count - 1)
    if REST in model.classes:
        pattern = np.vstack([pattern, [0.5] * count + [-0.5]])
        weights = np.vstack([weights, [1 / count] * count + [-1]])
        centres = np.append(centres, -np.log(count))  # scores give rest half of the probability
    columns = [(*model.movements, REST).index(label) for label in model.classes]
    return weights[:, columns].T, pattern, centres


def _expected_noise(model: Model, axes: Array) -> Array:
    form = model.form
    noise = NOISE_PER_WEIGHT * np.linalg.norm(axes.T @ form.weights, axis=1)
    plain = form.onnx_head is None and form.segments == 1
    return np.maximum(noise, LEAST_NOISE if plain else USUAL_NOISE)


def summarise(model: Model, held_out: Sequence[CuedEvidence]) -> dict[str, Any]:
    """Each class's number of trials and mean on each axis, and each axis's noise, as JSON."""
    axes = score_axes(model)[0]
    points = {label: rows @ axes for label, rows in unspoiled(pooled(held_out)).items()}
    noise = _expected_noise(model, axes)
    if (freedom := sum(len(own) - 1 for own in points.values())) >= FEWEST_FOR_NOISE:
        points = _without_outliers(points)
        squares = np.sum([len(own) * own.var(axis=0) for own in points.values()], axis=0)
        measured = np.maximum(np.sqrt(squares / freedom), LEAST_NOISE)
        noise = measured * np.sqrt(noise / measured).clip(1 / MOST_CORRECTION, MOST_CORRECTION)
    return {
        "trials": {label: len(own) for label, own in points.items()},
        "means": {label: own.mean(axis=0).tolist() for label, own in points.items()},
        "noise": noise.tolist(),
    }


def _without_outliers(points: Mapping[str, Array]) -> dict[str, Array]:
    medians = {label: np.median(own, axis=0) for label, own in points.items()}
    away = np.concatenate([np.abs(own - medians[label]) for label, own in points.items()])
    reach = OUTLIER * _MAD_TO_SD * np.median(away, axis=0)
    return {
        label: own.clip(medians[label] - reach, medians[label] + reach)
        for label, own in points.items()
    }


def calibrate_confidence(model: Model, held_out: Sequence[CuedEvidence]) -> Model:
    """The model, with what these trials show of its scores. They must be new to it."""
    return model.with_facts(confidence=summarise(model, held_out))


def likelihood_of(model: Model) -> Likelihood:
    """The model's stored confidence as a `Likelihood`, or else that of people in general."""
    try:
        likelihood = _likelihood(model, model.facts.confidence or summarise(model, []))
        if np.isfinite(likelihood.means).all() and np.isfinite(likelihood.axes).all():
            return likelihood
    except (KeyError, TypeError, ValueError, AttributeError):
        pass
    raise ModelError("the model's confidence does not fit its classes: train it again")


def _likelihood(model: Model, summary: Mapping[str, Any]) -> Likelihood:
    axes, pattern, centres = score_axes(model)
    labels = (*model.movements, REST)
    noise = np.array(summary["noise"], dtype=float)
    if noise.shape != centres.shape or not (noise > 0).all():
        raise ValueError("the noise does not fit")
    gaps = np.minimum(GAP + GAP_PER_NOISE * noise, MOST_GAP)
    means = gaps[:, None] * pattern + (centres / noise)[:, None]
    covariances = GAP_SPREAD**2 * outer(pattern) + CLASS_SPREAD**2 * np.eye(len(labels))
    if summary["trials"]:  # with none, only drift moves the centre
        covariances += CENTRE_SPREAD**2
    for column, label in enumerate(labels):  # a Kalman step for each class's held-out mean
        if count := summary["trials"].get(label):
            gain = covariances[:, column] / (covariances[:, column, column] + 1 / count)[:, None]
            means += gain * (summary["means"][label] / noise - means[:, column])[:, None]
            covariances -= gain[:, :, None] * covariances[:, None, column]
    return Likelihood(labels, axes / noise, means, covariances, REST in model.classes)


def outer(rows: Array) -> Array:
    """Each row's outer product with itself."""
    return rows[..., :, None] * rows[..., None, :]
