"""Filtering a recording once, and cutting trials from the result."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from mupilot_edge import REST, Cue, MupilotError, Recording
from mupilot_edge.base.arrays import Array
from mupilot_edge.decoding.decoder import band_signals
from mupilot_edge.form import hop_length

TRIAL_WINDOW = (0.5, 3.5)  # the rhythms take half a second to answer a cue
REST_WINDOW = (1.0, 4.0)  # and longer to come back
MIN_TRIAL_S = 1.0
SETTLING_S = 0.5  # of the filters, at the start of a recording


@dataclass(frozen=True, eq=False)
class Trials:
    """Movement trials, cut from the continuous output of the runtime's own filters."""

    signals: Array  # float32 [trials, bands, channels, samples], a whole number of hops long
    labels: Array  # [trials], each an index into `classes`
    classes: Sequence[str]
    channels: Sequence[str]
    rate: float
    resting: Array | None = None  # trials of rest, cut likewise; a method may ignore them

    @property
    def hops(self) -> int:
        return self.signals.shape[-1] // hop_length(self.rate)

    def subset(self, chosen: Array) -> "Trials":
        chosen = np.asarray(chosen)
        return replace(self, signals=self.signals[chosen], labels=self.labels[chosen])


@dataclass(frozen=True, eq=False)
class Filtered:
    """A recording after the runtime's own filters."""

    recording: Recording
    signals: Array  # float32 [bands, n, channels]
    good: Array  # for each hop, whether it was unspoiled

    def cut(self, onset: float, window: tuple[float, float]) -> Array | None:
        """[bands, channels, samples], or None if the trial is incomplete or spoiled."""
        hop = hop_length(self.recording.rate)
        span = trial_span(self.recording.rate, onset, window)
        if span.start < 0 or span.stop > self.signals.shape[1]:
            return None
        if not self.good[span.start // hop : (span.stop - 1) // hop + 1].all():
            return None
        return self.signals[:, span].swapaxes(1, 2)

    def usable(self) -> Array:
        """Every settled, unspoiled sample: [bands, n, channels]."""
        rate = self.recording.rate
        keep = np.repeat(self.good, hop_length(rate))[: self.signals.shape[1]]
        keep[: round(SETTLING_S * rate)] = False
        return self.signals[:, keep]


def filter_recording(recording: Recording, sections: Array) -> Filtered:
    return Filtered(recording, *band_signals(sections, recording.rate, recording.samples))


def trial_span(rate: float, onset: float, window: tuple[float, float]) -> slice:
    """The samples of one trial: a whole number of hops."""
    hop, start = hop_length(rate), round((onset + window[0]) * rate)
    return slice(start, start + int((window[1] - window[0]) * rate / hop + 1e-9) * hop)


def time_weights(samples: int, rate: float, decay_s: float | None) -> Array:
    """How much each sample of a trial counts. They sum to 1."""
    weights = np.exp(-np.arange(samples) / (rate * (decay_s or np.inf)))
    return (weights / weights.sum()).astype(np.float32)


def _typical_gap(recordings: Sequence[Recording], resting: bool) -> float:
    """Seconds from a cue to the next."""
    gaps = [
        later.onset - cue.onset
        for recording in recordings
        for cue, later in pairwise(recording.cues)
        if (cue.label == REST) == resting
    ]
    return round(float(np.median(gaps)), 2) if gaps else np.inf


def rest_window_for(recordings: Sequence[Recording]) -> tuple[float, float]:
    stop = max(MIN_TRIAL_S, min(REST_WINDOW[1], _typical_gap(recordings, resting=True)))
    return min(REST_WINDOW[0], stop - MIN_TRIAL_S), stop


def trial_window_for(recordings: Sequence[Recording]) -> tuple[float, float]:
    """The usual window, shortened where it would reach into the next cue."""
    start, stop = TRIAL_WINDOW[0], min(TRIAL_WINDOW[1], _typical_gap(recordings, resting=False))
    if stop - start < MIN_TRIAL_S:
        raise MupilotError(
            f"cues come {stop:g} s apart, and a trial needs at least {start + MIN_TRIAL_S:g} s: "
            "record longer trials, and name only the markers that start one in --events"
        )
    return start, stop


def trial_onsets(cue: Cue, window: tuple[float, float]) -> list[float]:
    """Where trials start in a cue: a long one holds several, end to end."""
    length = window[1] - window[0]
    more = max(0, int((cue.duration - window[1]) / length))
    return [cue.onset + index * length for index in range(1 + more)]


def cut_trials(
    runs: Iterable[Filtered], classes: Sequence[str], window: tuple[float, float] = TRIAL_WINDOW
) -> Trials:
    """One trial for each whole, unspoiled cue of these classes, in time order."""
    signals, labels = [], []
    for run in runs:
        for cue in run.recording.cues:
            if cue.label in classes and (trial := run.cut(cue.onset, window)) is not None:
                signals.append(trial)
                labels.append(classes.index(cue.label))
    if not signals:
        raise MupilotError(
            f"no whole trial of {', '.join(classes)} was found: check them with `mupilot inspect`"
        )
    recording = run.recording
    return Trials(np.array(signals), np.array(labels), classes, recording.channels, recording.rate)
