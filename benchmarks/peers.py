"""MNE and pyRiemann, set up as their own examples advise, behind the same causal filter."""

from collections.abc import Callable, Sequence

import mne
import numpy as np
from mne.decoding import CSP
from numpy.lib.stride_tricks import sliding_window_view
from pyriemann.estimation import Covariances
from pyriemann.tangentspace import TangentSpace
from scipy.signal import butter, sosfilt
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import Pipeline, make_pipeline

from benchmarks.recordings import trials_of
from mupilot_edge import Recording
from mupilot_edge.base.arrays import Array

mne.set_log_level("error")

SLIDING_HZ = 16


def mne_pipeline(filters: int = 4) -> Pipeline:
    return make_pipeline(CSP(filters), LinearDiscriminantAnalysis())


def riemann_pipeline() -> Pipeline:
    return make_pipeline(Covariances("oas"), TangentSpace(), LogisticRegression(max_iter=1000))


PEERS: dict[str, Callable[[], Pipeline]] = {
    "MNE CSP + LDA": mne_pipeline,
    "pyRiemann tangent space + logistic": riemann_pipeline,
}


def band_pass(rate: float) -> Array:
    return butter(4, (8, 30), "bandpass", fs=rate, output="sos")


def filtered(recording: Recording) -> Array:
    return sosfilt(band_pass(recording.rate), recording.samples - recording.samples[1], axis=0)


def epochs(
    recordings: Sequence[Recording], after: float = 0.0, end: float = 3.5, rest: bool = False
) -> tuple[Array, Array]:
    """From 0.5 s after each cue to `end`: [trials, channels, samples], and the labels."""
    trials, labels = [], []
    for recording in recordings:
        signal, length = filtered(recording), round((end - 0.5) * recording.rate)
        for onset, label in zip(*trials_of(recording, after, rest), strict=True):
            trial = signal[round((onset + 0.5) * recording.rate) :][:length]
            if len(trial) == length:
                trials.append(trial.T)
                labels.append(label)
    return np.array(trials), np.array(labels)


def sliding_windows(recording: Recording) -> tuple[Array, Array, Array]:
    """One-second windows at 16 Hz, the time at which each ends, and its label or ""."""
    length, step = round(recording.rate), round(recording.rate / SLIDING_HZ)
    windows = sliding_window_view(filtered(recording), length, axis=0)[::step]
    ends = (np.arange(len(windows)) * step + length) / recording.rate
    labels = np.full(len(windows), "", dtype=object)
    for onset, duration, label in recording.cues:
        labels[(ends >= onset + 1.5) & (ends <= onset + duration)] = label
    return windows, ends, labels.astype(str)


def training_windows(recordings: Sequence[Recording]) -> tuple[Array, Array]:
    """Every fourth window inside a cue, since neighbours are nearly the same."""
    parts = [sliding_windows(recording) for recording in recordings]
    kept = [np.flatnonzero(labels != "")[::4] for _, _, labels in parts]
    windows, labels = (
        np.concatenate([part[column][rows] for part, rows in zip(parts, kept, strict=True)])
        for column in (0, 2)
    )
    return windows, labels
