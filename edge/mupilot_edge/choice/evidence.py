"""The evidence of one cued trial: a score for each class, or NaN if the trial was spoiled."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import TypeAlias

import numpy as np

from mupilot_edge.base.arrays import Array, Samples
from mupilot_edge.base.errors import MupilotError
from mupilot_edge.base.recording import REST, Recording
from mupilot_edge.choice.trials import fit_to_model, trial_features, trial_span
from mupilot_edge.decoding.decoder import band_signals
from mupilot_edge.decoding.electrode_kernel import FROZEN_S, NO_WEIGHT, SPIKE_RATIO, SPIKE_UV
from mupilot_edge.decoding.onnx_head import head_scores
from mupilot_edge.model import Model

# The filters start afresh this long before a trial's window, and have forgotten it by then.
RUN_UP_S = 1.5

CuedEvidence: TypeAlias = Mapping[str, Array]  # for each cue's label, its trials' rows


def spoiled_row(model: Model) -> Array:
    """The evidence of a trial that counts for nothing: NaN for each class."""
    return np.full(len(model.classes), np.nan)


def samples_needed(model: Model, onset: float) -> slice:
    """The samples that the evidence of the trial at `onset` seconds depends on."""
    span = trial_span(model.rate, 0.0, model.trial_window)
    cue = round(onset * model.rate)
    start = max(0, cue + span.start)
    run_up = min(round(RUN_UP_S * model.rate), start) // model.hop * model.hop
    return slice(start - run_up, start + span.stop - span.start)


def evidence_of(model: Model, samples: Samples) -> Array:
    """One row, [classes], from the [n, channels] microvolts of a trial's `samples_needed`."""
    span = trial_span(model.rate, 0.0, model.trial_window)
    length = span.stop - span.start
    signals, good = band_signals(model.form.sections, model.rate, samples)
    if not good[-length // model.hop :].all() or _is_faulty(model, samples[-length:]):
        return spoiled_row(model)
    features = trial_features(model.form, signals[:, -length:].swapaxes(1, 2)[None], model.rate)
    return head_scores(model.form, features)[0]


def trial_signals(model: Model, samples: Samples) -> Array:
    """One trial in the model's bands, [bands, channels, n], from its `samples_needed`."""
    span = trial_span(model.rate, 0.0, model.trial_window)
    signals = band_signals(model.form.sections, model.rate, samples)[0]
    return signals[:, span.start - span.stop :].swapaxes(1, 2)


def _is_faulty(model: Model, samples: Samples) -> bool:
    """Whether an electrode that the model uses has a spike, or is flat, frozen or railed."""
    weights = np.abs(model.form.filters).max(axis=(0, 1))
    steps = np.abs(np.diff(samples[:, weights > NO_WEIGHT * weights.max()], axis=0))
    spikes = steps.max(axis=0) > np.maximum(SPIKE_UV, SPIKE_RATIO * steps.mean(axis=0))
    changes = np.cumsum(steps > 0, axis=0)
    reach = round(FROZEN_S * model.rate)
    return bool(spikes.any() or (changes[reach:] == changes[:-reach]).any())


def trial_evidence(model: Model, recording: Recording, onsets: Iterable[float]) -> Array:
    """A row for each onset (in seconds), the same as the device gathers live.

    A trial gives a row of NaN if an electrode sticks or jumps in it, or if it is cut short.

    Args:
        model: The model, whose `trial_window` says which seconds after an onset are decoded.
        recording: A run with the model's channels. Its own cues are not read.
        onsets: Each cue's time, in seconds from the run's start.

    Returns:
        Scores, [onsets, classes], in the order of `model.classes`. The highest is the likeliest.
    """
    fitted = fit_to_model(model, recording)
    rows = []
    for onset in onsets:
        if not (math.isfinite(onset) and -model.trial_window[0] <= onset <= fitted.duration):
            raise MupilotError(
                f"there is no trial at {onset:g} s in a recording of {fitted.duration:g} s: "
                "give onsets in seconds from its start"
            )
        needed = samples_needed(model, onset)
        whole = needed.stop <= len(fitted.samples)
        rows.append(evidence_of(model, fitted.samples[needed]) if whole else spoiled_row(model))
    return np.array(rows).reshape(-1, len(model.classes))


def cued_evidence(model: Model, recording: Recording) -> CuedEvidence:
    """The rows of a recording's own cues, for the model's classes and for rest."""
    cues = [cue for cue in recording.cues_inside if cue.label in (*model.classes, REST)]
    rows = trial_evidence(model, recording, [cue.onset for cue in cues])
    labels = np.array([cue.label for cue in cues])
    return {label: rows[labels == label] for label in dict.fromkeys(labels.tolist())}


def pooled(parts: Sequence[CuedEvidence]) -> CuedEvidence:
    """Several runs' or folds' trials as one."""
    labels = dict.fromkeys(label for part in parts for label in part)
    return {
        label: np.concatenate([part[label] for part in parts if label in part]) for label in labels
    }


def unspoiled(evidence: CuedEvidence) -> CuedEvidence:
    """Only the trials that count, and only the labels that have some."""
    kept = {label: rows[np.isfinite(rows).all(axis=1)] for label, rows in evidence.items()}
    return {label: rows for label, rows in kept.items() if len(rows)}
