"""Folding fitted pipelines into the decoder form."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.linalg import block_diag
from sklearn.pipeline import Pipeline

from mupilot_edge.base.arrays import Array
from mupilot_edge.choice.trials import trial_features
from mupilot_edge.form import Form
from mupilot_trainer.base.trials import Trials, trial_scores
from mupilot_trainer.methods.covariance import square_whitener
from mupilot_trainer.methods.features import LogPower
from mupilot_trainer.methods.heads.linear import affine_map, class_scores


@dataclass(frozen=True, eq=False)
class HeadlessForm:
    """Each band's fitted prefilter, normaliser and spatial filter, waiting for a head."""

    sections: Array
    fronts: Sequence[Pipeline]
    window_hops: int
    segments: int

    def with_linear_head(self, extractors: Sequence[LogPower], head: Any) -> Form:
        form = self._feature_form(extractors)
        weights, bias = affine_map(head, len(form.weights))
        return replace(form, weights=weights @ form.weights, bias=bias)

    def with_onnx_head(self, extractors: Sequence[LogPower], head: Any, trials: Trials) -> Form:
        from mupilot_trainer.methods.heads.conversion import convert_head

        form = self._feature_form(extractors)
        features = trial_features(form, trials.signals, trials.rate)
        converted = convert_head(head, form.weights, features)
        classes = converted.outputs
        weights = np.eye(classes, form.feature_count + classes, form.feature_count)
        return replace(form, weights=weights, bias=np.zeros(classes), onnx_head=converted)

    def with_tangent_head(self, head: Any, covariances: Array, trials: Trials) -> Form:
        filters = []
        weights = []
        start = 0
        for front in self.fronts:
            spatial = front["spatial"].filters_
            band_filters, band_weights = head.fold(slice(start, start + len(spatial)))
            filters.append(band_filters @ spatial)
            weights.append(band_weights)
            start += len(spatial)
        form = self._form(filters, np.hstack(weights), shares=False)
        # The log of a power exceeds the matrix logarithm along the same filter, so refit the bias.
        bias = (class_scores(head, covariances) - trial_scores(form, trials)).mean(axis=0)
        return replace(form, bias=bias)

    def _feature_form(self, extractors: Sequence[LogPower]) -> Form:
        """The form whose scores are the head's inputs."""
        return self._form(
            [front["spatial"].filters_ for front in self.fronts],
            block_diag(*(extractor.mixture_ for extractor in extractors)),
            shares=extractors[0].kind == "log-variance",
        )

    def _form(self, filters: Sequence[Array], weights: Array, shares: bool) -> Form:
        """`weights` act on log powers laid out [bands, segments, filters].

        The form has no block normalisation, but dividing by a block's source power is the same as
        subtracting the feature log p. With `shares`, the whitener is made of the filters
        themselves, so that subtracting log p gives each source's share of their power.
        """
        kind = self.fronts[0]["normaliser"].kind
        count = max(map(len, filters))
        channels = self.fronts[0]["prefilter"].matrix_.shape[1]
        folded = np.zeros((len(filters), count, channels))
        table = np.zeros((len(weights), self.segments, len(filters), count + 1))
        edges = np.cumsum([self.segments * len(one) for one in filters])[:-1]
        whiteners = []
        for band, own in enumerate(np.split(weights, edges, axis=1)):
            front = self.fronts[band]
            size = len(filters[band])
            mixture = front["prefilter"].matrix_
            folded[band, :size] = filters[band] @ mixture
            whitener = filters[band] if shares else front["normaliser"].whitener_
            whiteners.append(square_whitener(whitener @ mixture))
            table[:, :, band, :size] = own.reshape(len(weights), self.segments, size)
        if shares or kind in ("block", "trace"):
            table[..., -1] = -table.sum(axis=-1)
        return Form(
            self.sections,
            np.array(whiteners),
            folded,
            table.reshape(len(weights), -1),
            np.zeros(len(weights)),
            self.window_hops,
            normalise=kind == "sample",
            segments=self.segments,
        )
