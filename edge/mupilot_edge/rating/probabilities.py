"""Making the live probabilities mean what they say, from scores on held-out EEG."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from mupilot_edge.base.arrays import Array
from mupilot_edge.base.recording import REST, Cue, Recording
from mupilot_edge.decoding.decoder import decode_features
from mupilot_edge.decoding.onnx_head import head_scores, softmax
from mupilot_edge.form import Form, hop_length
from mupilot_edge.rating.logistic import fit_softmax
from mupilot_edge.rating.self_paced import rest_span

UNCUED = -1
REACTION_S = 1.0  # until then, a hop's window holds more of what came before the cue
MIN_SLOPE = 0.02  # scores that predict nothing are flattened, never turned upside down
TYPICAL_SPREAD = 0.7  # of calibrated scores; slopes shrink toward it where there is little data
RIDGE = 100.0  # in windows' worth of evidence, of which only a few a trial are independent
_THINNING = 5  # windows overlap, so every fifth tells as much


@dataclass(frozen=True, eq=False)
class LiveScores:
    """A held-out stretch as the uncalibrated head saw it, hop by hop."""

    scores: Array  # [hops, classes]
    ready: Array  # [hops]
    times: Array  # [hops], when each ended
    cues: Sequence[Cue]

    @staticmethod
    def of(form: Form, recording: Recording) -> "LiveScores":
        """Decode a recording, which has the form's channels, and keep the scores before softmax."""
        features, ready = decode_features(form, recording.rate, recording.samples)
        times = np.arange(1, len(ready) + 1) * hop_length(recording.rate) / recording.rate
        return LiveScores(head_scores(form, features), ready, times, recording.cues)

    def truth(self, classes: Sequence[str], span_s: float) -> Array:
        """For each hop, the index in `classes` of what was asked for, or UNCUED.

        `span_s` is how many seconds of signal lie behind one hop's scores.
        """
        truth = np.full(len(self.times), UNCUED)
        for cue in (cue for cue in self.cues if cue.label in classes):
            end = cue.onset + cue.duration
            start = cue.onset + max(REACTION_S, span_s)
            span = rest_span(cue) if cue.label == REST else (start, max(end, start + REACTION_S))
            truth[slice(*np.searchsorted(self.times, span))] = classes.index(cue.label)
        return np.where(self.ready, truth, UNCUED)


@dataclass(frozen=True, eq=False)
class Calibration:
    """Movements share one slope and have no shift, so the likeliest of them never changes."""

    slopes: Array  # [classes]
    shifts: Array  # [classes]

    def apply(self, form: Form) -> Form:
        """The form with these slopes and shifts folded into its head."""
        weights = self.slopes[:, None] * form.weights
        return replace(form, weights=weights, bias=self.slopes * form.bias + self.shifts)

    def probabilities(self, live: LiveScores, idle: Array) -> Array:
        """Probabilities [hops, classes], with `idle` [classes] for hops that were not ready."""
        return np.where(live.ready[:, None], softmax(live.scores * self.slopes + self.shifts), idle)


def class_shares(classes: Sequence[str]) -> Array:
    """What probabilities [classes] assume before any evidence, whatever mix was recorded."""
    is_rest = np.array(classes) == REST
    return np.where(is_rest, 0.5, (0.5 if is_rest.any() else 1.0) / (~is_rest).sum())


def calibrate(held_out: Sequence[LiveScores], classes: Sequence[str], span_s: float) -> Calibration:
    """Fit the slopes and shifts by ridge-penalised logistic regression on held-out scores.

    Args:
        held_out: Stretches that the form had not seen.
        classes: The name of each column of the scores.
        span_s: How many seconds of signal lie behind one hop's scores.
    """
    truth = np.concatenate([live.truth(classes, span_s) for live in held_out])
    scores = np.concatenate([live.scores for live in held_out])[truth != UNCUED][::_THINNING]
    wanted = np.eye(len(classes))[truth[truth != UNCUED][::_THINNING]]
    is_rest = np.array(classes) == REST
    if not len(scores):
        return Calibration(np.full(len(classes), MIN_SLOPE), np.zeros(len(classes)))
    wanted *= len(wanted) * class_shares(classes) / np.maximum(wanted.sum(axis=0), 1)
    variances = scores.var(axis=0)
    spreads = np.sqrt(np.where(is_rest, variances, 4 * variances[~is_rest].mean())) + 1e-9
    scores = scores / spreads
    # The parameters are the movements' slope, the slope of rest and the shift of rest.
    roles = np.array([~is_rest, is_rest], dtype=float)
    typical = np.array([TYPICAL_SPREAD, TYPICAL_SPREAD, 0.0])
    ridge = np.array([RIDGE, RIDGE, 1.0])
    terms = np.stack(
        [scores * roles[0], scores * roles[1], np.broadcast_to(roles[1], scores.shape)], -1
    )
    best = fit_softmax(terms, wanted, typical, ridge, np.array([MIN_SLOPE, MIN_SLOPE, -np.inf]))
    return Calibration(best[:2] @ roles / spreads, np.where(is_rest, best[2], 0.0))
