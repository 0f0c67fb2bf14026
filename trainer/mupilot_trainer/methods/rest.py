"""Telling movement from rest, with filters of its own, so that the movements lose nothing."""

from dataclasses import replace

import numpy as np

from mupilot_edge.base.arrays import Array
from mupilot_edge.form import Form
from mupilot_edge.refresh.tangent import Folded, Powers, TangentSpace
from mupilot_trainer.base.trials import Trials
from mupilot_trainer.methods.base import Method
from mupilot_trainer.methods.default.head import balanced_shares, balanced_targets, fit_leaning
from mupilot_trainer.methods.default.prior import TRIAL_DECAY_S

FILTERS_PER_BAND = 4
PRIOR_GAIN = 0.5  # people differ more in how they rest than in which side a hand is on
VARIANCE = 0.2


def with_rest(form: Form, trials: Trials, resting: Array, method: Method) -> Form:
    """`form` with a last class for rest, fitted on `resting` [trials, bands, channels, samples]."""
    both = Powers.of(trials.signals, form.whiteners, trials.rate, TRIAL_DECAY_S, form.normalise)
    both = both.joined(Powers.of(resting, form.whiteners, trials.rate, None, form.normalise))
    space = TangentSpace(both)
    labels = np.repeat([0, 1], [len(trials.labels), len(resting)])
    prior = method.moving_prior(trials, both.covariances.mean(axis=0))
    if prior is None:
        prior = np.zeros(space.vectors.shape[1:])
    lean = np.array([prior, -prior]) * PRIOR_GAIN / 2
    shares = balanced_shares(labels)
    moving, rest = fit_leaning(space.vectors, balanced_targets(labels, 2), shares, lean, VARIANCE)
    return _append_class(form, space.fold((rest - moving)[None], FILTERS_PER_BAND, shares))


def _append_class(form: Form, folded: Folded) -> Form:
    """Each band gains the new filters, between its old ones and log p."""
    segments, bands, old_width = form.feature_shape
    filters = np.concatenate([form.filters, folded.filters], axis=1)
    grid = np.arange(segments * bands * (filters.shape[1] + 1)).reshape(segments, bands, -1)
    moved_to = np.dstack([grid[..., : old_width - 1], grid[..., -1:]]).ravel()
    head = form.onnx_head
    weights = np.zeros((len(form.bias) + 1, grid.size + (head.outputs if head else 0)))
    weights[:-1, moved_to] = form.weights[:, : len(moved_to)]
    weights[:-1, grid.size :] = form.weights[:, len(moved_to) :]
    weights[-1, grid[..., old_width - 1 :]] = folded.weights[0] / segments
    return replace(
        form,
        filters=filters,
        weights=weights,
        bias=np.append(form.bias, folded.bias),
        onnx_head=head and replace(head, inputs=tuple(moved_to[list(head.inputs)].tolist())),
    )
