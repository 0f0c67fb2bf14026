"""One person's trials, with each band filtered once however many methods use it."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from mupilot_edge import REST, Cue, MupilotError, Recording
from mupilot_edge.base.arrays import Array
from mupilot_trainer.base.trials import (
    Filtered,
    Trials,
    filter_recording,
    rest_window_for,
    trial_onsets,
    trial_window_for,
)
from mupilot_trainer.readers import require_named_cues, require_plausible_amplitude

_UNFILTERED = np.array([[1.0, 0, 0, 1, 0, 0]])


@dataclass
class _Cuts:
    """Where some trials lie, and their signals in each band."""

    window: tuple[float, float]
    places: list[tuple[int, float]] = field(default_factory=list)  # run and onset
    bands: dict[bytes, Array] = field(default_factory=dict)  # [trials, 1, channels, samples]

    def add(self, run: int, filtered: Filtered, cue: Cue) -> int:
        """Note the cue's whole, unspoiled trials, and say how many there are."""
        onsets = trial_onsets(cue, self.window)
        whole = [(run, onset) for onset in onsets if filtered.cut(onset, self.window) is not None]
        self.places += whole
        return len(whole)

    def cut(self, key: bytes, runs: Sequence[Filtered]) -> None:
        self.bands[key] = np.array(
            [runs[run].cut(onset, self.window) for run, onset in self.places]
        )

    def stack(self, bank: Array, chosen: Array) -> Array:
        return np.concatenate([self.bands[band.tobytes()][chosen] for band in bank], axis=1)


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
        window = trial_window_for(self.recordings)
        self._moving, self._resting = _Cuts(window), _Cuts(rest_window_for(self.recordings))
        rows: list[tuple[int, int, int]] = []
        following: list[int] = []  # for each trial of rest, the next movement trial
        for run, recording in enumerate(self.recordings):
            filtered = filter_recording(recording, _UNFILTERED[None])
            for cue in recording.cues:
                if cue.label == REST:
                    following += [len(rows)] * self._resting.add(run, filtered, cue)
                else:
                    row = self.classes.index(cue.label), run, len(rows)
                    rows += [row] * self._moving.add(run, filtered, cue)
        if not rows:
            raise MupilotError("every trial is cut short, flat or full of jumps: record again")
        self.labels, self.runs, self.cues = np.array(rows).T
        # The movement trials on either side of each trial of rest, within its run.
        rest_runs = np.array([run for run, _ in self._resting.places], dtype=int)[:, None]
        first, stop = (np.searchsorted(self.runs, rest_runs, side) for side in ("left", "right"))
        self._neighbours = np.clip(
            np.array(following, dtype=int)[:, None] - [1, 0], first, stop - 1
        )

    def prepare(self, bank: Array) -> None:
        for sections in bank:
            if (key := sections.tobytes()) not in self._moving.bands:
                runs = [filter_recording(one, sections[None]) for one in self.recordings]
                self._moving.cut(key, runs)
                self._resting.cut(key, runs)

    def trials(self, bank: Array, chosen: Array) -> Trials:
        """With the rest that lies among these trials and beside no other, as `train` gives it."""
        self.prepare(bank)
        among = np.flatnonzero(np.isin(self._neighbours, chosen).all(axis=1))
        signals = self._moving.stack(bank, chosen)
        resting = self._resting.stack(bank, among) if len(among) else None
        return Trials(signals, self.labels[chosen], self.classes, self.channels, self.rate, resting)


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
