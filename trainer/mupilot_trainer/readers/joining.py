"""Ready-cut trials as one run."""

from collections.abc import Sequence

import numpy as np

from mupilot_edge.base.arrays import Array
from mupilot_edge.base.errors import MupilotError
from mupilot_trainer.readers.labels import tidy_label
from mupilot_trainer.readers.source import Marker, Source

_HARMLESS_STEPS = 25  # times the usual change from sample to sample


def join(parts: Sequence[Array]) -> Array:
    """[n, channels] each, end to end, with no step in the offset to ring a causal filter.

    Trials that were already centred keep their values.
    """
    samples = np.concatenate(parts, dtype=float)
    starts = np.cumsum([len(part) for part in parts])[:-1]
    steps = np.nan_to_num(samples[starts] - samples[starts - 1], posinf=0, neginf=0)
    usual = np.median([np.abs(np.diff(part, axis=0)).mean(axis=0) for part in parts], axis=0)
    if not np.all(np.abs(steps) <= _HARMLESS_STEPS * usual):
        for start, part, shift in zip(starts, parts[1:], np.cumsum(steps, axis=0), strict=True):
            samples[start : start + len(part)] -= shift
    return samples


def from_trials(
    kind: str, trials: Array, rate: float, labels: Sequence[object], lead: float = 0
) -> Source:
    """`trials` is [trials, samples, channels], each starting `lead` seconds before its cue."""
    source = Source(kind, join(list(trials)), rate, trials=len(trials))
    source.markers = trial_markers(source, labels, lead)
    return source


def one_label_a_trial(labels: Sequence[object], source: Source) -> list[Marker]:
    if len(labels) != source.trials:
        raise MupilotError(f"it has {len(labels)} labels for {source.trials} trials: give one each")
    return trial_markers(source, labels)


def trial_markers(source: Source, labels: Sequence[object], lead: float = 0) -> list[Marker]:
    length = len(source.samples) / source.trials / source.rate
    lead = lead if 0 < lead < length else 0
    return [
        Marker(index * length + lead, length - lead, tidy_label(label))
        for index, label in enumerate(labels)
    ]
