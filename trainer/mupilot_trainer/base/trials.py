"""Trials: cutting them from filtered recordings, and scoring them with a decoder form."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from mupilot_edge import REST, MupilotError, Recording
from mupilot_edge.base.arrays import Array
from mupilot_edge.choice.trials import MIN_TRIAL_S, trial_features
from mupilot_edge.decoding.onnx_head import head_scores
from mupilot_edge.form import Form, hop_length
from mupilot_edge.rating.trials import REST_WINDOW, TRIAL_WINDOW, Filtered

LONE_WINDOW = (0.5, 4.0)  # a movement differs from rest until the end of its cue
LATEST_WINDOW_S = 30.0


@dataclass(frozen=True, eq=False)
class Trials:
    """Trials to tell apart, cut from the continuous output of the runtime's own filters."""

    signals: Array  # float32 [trials, bands, channels, samples], a whole number of hops long
    labels: Array  # [trials], each an index into `classes`
    classes: Sequence[str]
    channels: Sequence[str]
    rate: float
    resting: Array | None = None  # trials of rest, cut likewise; a method may ignore them
    person: int | None = None  # PhysioNet's number for them, so that the prior can leave them out

    @property
    def hops(self) -> int:
        return self.signals.shape[-1] // hop_length(self.rate)

    def subset(self, chosen: Array) -> "Trials":
        chosen = np.asarray(chosen)
        return replace(self, signals=self.signals[chosen], labels=self.labels[chosen])


def trial_scores(form: Form, trials: Trials) -> Array:
    """The deployed matrices' scores, [trials, classes]: the highest is the likeliest."""
    return head_scores(form, trial_features(form, trials.signals, trials.rate))


def physionet_person(recording: Recording) -> int | None:
    """The number in a file name such as S029R04.edf."""
    named = re.match(r"S(\d{3})R\d\d", recording.name, re.IGNORECASE)
    return int(named[1]) if named else None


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
    """The seconds after a rest cue that count as its trial, cut to what these runs' cues allow."""
    stop = max(MIN_TRIAL_S, min(REST_WINDOW[1], _typical_gap(recordings, resting=True)))
    return min(REST_WINDOW[0], stop - MIN_TRIAL_S), stop


def trial_window_for(
    recordings: Sequence[Recording], against_rest: bool, asked: tuple[float, float] | None = None
) -> tuple[float, float]:
    """The usual window or the one `asked` for, shortened where it would reach into the next cue."""
    start, stop = asked or (LONE_WINDOW if against_rest else TRIAL_WINDOW)
    if not 0 <= start <= stop - MIN_TRIAL_S <= LATEST_WINDOW_S - MIN_TRIAL_S:
        raise MupilotError(
            f"--trial-window is {start:g},{stop:g}: give a start and a stop between 0 and "
            f"{LATEST_WINDOW_S:g} s after the cue, at least {MIN_TRIAL_S:g} s apart"
        )
    stop = min(stop, *(_typical_gap(recordings, resting) for resting in {False, against_rest}))
    if stop - start < MIN_TRIAL_S:
        raise MupilotError(
            f"cues come {stop:g} s apart, and a trial needs at least {start + MIN_TRIAL_S:g} s: "
            + ("let --trial-window start sooner, or " if asked else "")
            + "record longer trials, and name only the markers that start one in --events"
        )
    return start, stop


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
    channels, rate = run.recording.channels, run.recording.rate
    person = physionet_person(run.recording)
    return Trials(np.array(signals), np.array(labels), classes, channels, rate, person=person)
