"""One person's movement trials, with each band filtered once however many methods use it."""

from collections.abc import Sequence

import numpy as np

from mupilot_edge import REST, MupilotError, Recording
from mupilot_edge.arrays import Array
from mupilot_trainer.methods.base import Trials
from mupilot_trainer.readers import require_named_cues, require_plausible_amplitude
from mupilot_trainer.training.trials import filter_recording, trial_onsets, trial_window_for

_UNFILTERED = np.array([[1.0, 0, 0, 1, 0, 0]])


class TrialStore:
    """For each trial, in time order: its `labels`, `runs`, and `cues` (a long cue has several)."""

    def __init__(self, recordings: Sequence[Recording]) -> None:
        self.recordings = _alike([one for one in recordings if _movements([one])] or recordings)
        require_named_cues(self.recordings)
        require_plausible_amplitude(self.recordings)
        self.rate, self.channels = self.recordings[0].rate, self.recordings[0].channels
        self.classes = _movements(self.recordings)
        if len(self.classes) < 2:
            raise MupilotError(
                f"a comparison needs two movements, but found {', '.join(self.classes) or 'none'}: "
                "see the markers with `mupilot inspect`, and name them with --events"
            )
        self.window = trial_window_for(self.recordings)
        self._onsets: list[list[float]] = []
        self.labels, self.runs, self.cues = self._find_trials()
        self._bands: dict[bytes, Array] = {}

    def _find_trials(self) -> Array:
        rows: list[tuple[int, int, int]] = []
        for run, recording in enumerate(self.recordings):
            filtered = filter_recording(recording, _UNFILTERED[None])
            self._onsets.append([])
            for cue in recording.cues:
                if cue.label == REST:
                    continue
                onsets = trial_onsets(cue, self.window)
                whole = [one for one in onsets if filtered.cut(one, self.window) is not None]
                self._onsets[-1] += whole
                rows += [(self.classes.index(cue.label), run, len(rows))] * len(whole)
        if not rows:
            raise MupilotError("every trial is cut short, flat or full of jumps: record again")
        return np.array(rows).T

    def band(self, sections: Array) -> Array:
        """[trials, channels, samples]."""
        if (key := sections.tobytes()) not in self._bands:
            trials = []
            for recording, onsets in zip(self.recordings, self._onsets, strict=True):
                filtered = filter_recording(recording, sections[None])
                trials += [filtered.cut(onset, self.window) for onset in onsets]
            self._bands[key] = np.array(trials)[:, 0]
        return self._bands[key]

    def trials(self, bank: Array, chosen: Array) -> Trials:
        signals = np.stack([self.band(sections)[chosen] for sections in bank], axis=1)
        return Trials(signals, self.labels[chosen], self.classes, self.channels, self.rate)


def _movements(recordings: Sequence[Recording]) -> tuple[str, ...]:
    return tuple(sorted({cue.label for one in recordings for cue in one.cues} - {REST}))


def _alike(recordings: Sequence[Recording]) -> list[Recording]:
    if not recordings:
        raise MupilotError("there are no recordings: give one or more")
    first = recordings[0]
    for other in recordings:
        if other.rate != first.rate:
            raise MupilotError(
                f"{other.name or 'one recording'} is at {other.rate:g} Hz but "
                f"{first.name or 'another'} is at {first.rate:g} Hz: compare them apart"
            )
    picked = [one.pick(first.channels) for one in recordings]
    for index, one in enumerate(picked):
        if any(np.array_equal(one.samples, earlier.samples) for earlier in picked[:index]):
            raise MupilotError(
                f"{one.name or 'one recording'} is a copy of another, so it would test itself: "
                "leave it out"
            )
    return picked
