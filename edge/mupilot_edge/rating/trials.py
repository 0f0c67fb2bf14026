"""Filtering a recording once, and cutting trials from the result."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from mupilot_edge.base.arrays import Array
from mupilot_edge.base.errors import MupilotError
from mupilot_edge.base.recording import Cue, Recording
from mupilot_edge.choice.trials import MIN_TRIAL_S, trial_features, trial_span
from mupilot_edge.decoding.decoder import band_signals
from mupilot_edge.decoding.onnx_head import head_scores
from mupilot_edge.form import hop_length
from mupilot_edge.model import Model

TRIAL_WINDOW = (0.5, 3.5)  # the rhythms take half a second to answer a cue
REST_WINDOW = (1.0, 4.0)  # and longer to come back
SETTLING_S = 0.5  # of the filters, at the start of a recording


@dataclass(frozen=True, eq=False)
class Filtered:
    """A recording after the runtime's own filters."""

    recording: Recording
    signals: Array  # float32 [bands, n, channels]
    good: Array  # for each hop, whether it was unspoiled

    def cut(self, onset: float, window: tuple[float, float]) -> Array | None:
        """The trial in `window`, seconds after `onset`, as microvolts [bands, channels, samples].

        None if it is incomplete or spoiled.
        """
        hop = hop_length(self.recording.rate)
        span = trial_span(self.recording.rate, onset, window)
        if span.start < 0 or span.stop > self.signals.shape[1]:
            return None
        if not self.good[span.start // hop : (span.stop - 1) // hop + 1].all():
            return None
        return self.signals[:, span].swapaxes(1, 2)

    def usable(self, left_out: Iterable[tuple[float, float]] = ()) -> Array:
        """Every settled, unspoiled sample outside these spans of time: [bands, n, channels]."""
        rate = self.recording.rate
        keep = np.repeat(self.good, hop_length(rate))[: self.signals.shape[1]]
        for start, end in (0.0, SETTLING_S), *left_out:
            keep[max(0, round(start * rate)) : round(end * rate)] = False
        return self.signals[:, keep]


def filter_recording(recording: Recording, sections: Array) -> Filtered:
    """Run the runtime's band-pass `sections` [bands, sections, 6] over a whole recording."""
    return Filtered(recording, *band_signals(sections, recording.rate, recording.samples))


def trial_onsets(cue: Cue, window: tuple[float, float]) -> list[float]:
    """The seconds at which trials start in a cue: a long one holds several, end to end."""
    length = window[1] - window[0]
    more = max(0, int((cue.duration - window[1]) / length))
    return [cue.onset + index * length for index in range(1 + more)]


def class_scores(model: Model, signals: Array, onsets: Iterable[float]) -> Array:
    """Scores [onsets, classes] of trials at these seconds, from signals [bands, n, channels]."""
    rows = []
    for onset in onsets:
        span = trial_span(model.rate, onset, model.trial_window) if np.isfinite(onset) else None
        trial = signals[:, span] if span and span.start >= 0 else signals[:, :0]
        if trial.shape[1] < MIN_TRIAL_S * model.rate / 2:
            raise MupilotError(
                f"there is no trial at {onset:g} s in a recording of "
                f"{signals.shape[1] / model.rate:g} s: give onsets in seconds from its start"
            )
        rows.append(trial_features(model.form, trial.swapaxes(1, 2)[None], model.rate)[0])
    features = np.array(rows).reshape(-1, model.form.feature_count)
    return head_scores(model.form, features)


def trial_columns(model: Model) -> list[int]:
    """Where the classes that a cued trial is told among lie in a row of scores."""
    return [model.classes.index(label) for label in model.trial_classes]
