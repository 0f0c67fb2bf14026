"""One person's recordings as cues and trials, for `train` and `compare` alike."""

import copy
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from mupilot_edge import REST, Cue, Recording
from mupilot_edge.base.arrays import Array
from mupilot_edge.rating.centring import distance, source_scatter
from mupilot_edge.rating.repeats import find_repeats
from mupilot_edge.rating.self_paced import GRACE_S
from mupilot_edge.rating.trials import Filtered, filter_recording, trial_onsets
from mupilot_trainer.base.trials import rest_window_for, trial_window_for
from mupilot_trainer.methods.default.prior import BANDS_HZ, bank_sections

MIN_TRIALS = 5  # of each class; fewer cannot fill the folds
MIN_CUES = 3  # and these must come from separate cues, since folds keep a cue whole
REST_PIECE_S = 6.0
# Nine in ten pairs of runs from one day lie closer than this, by `distance`.
SAME_DAY_DISTANCE = 0.6
_UNFILTERED = np.array([[[1.0, 0, 0, 1, 0, 0]]])


class Trial(NamedTuple):
    """Where a whole, unspoiled trial lies. A long cue holds several."""

    run: int
    cue: int  # its position in TrialStore.cues
    label: str
    onset: float


class TrialStore:
    """One person's cues and trials, with each piece of EEG counted once.

    Args:
        recordings: Runs that share their rate and their order of channels.
        window: A trial's start and stop in seconds after its cue, if not the usual ones.

    Attributes:
        cues: Each cue with the number of its run. Elsewhere a cue is its position in this list.
        first_of_family: For each cue, the first that was cut from the same stretch of EEG. That
            is the cue itself, unless trials overlap. Folds keep a family together.
        scored: The trials that a method tells apart, in time order.
        resting: The trials from which rest is learnt beside them, in time order.
        days: A number for each run, highest for the latest day.
    """

    def __init__(
        self, recordings: Sequence[Recording], window: tuple[float, float] | None = None
    ) -> None:
        self.rate = recordings[0].rate
        self.channels = recordings[0].channels
        self.movements = tuple(sorted({cue.label for r in recordings for cue in r.cues} - {REST}))
        self.window = trial_window_for(recordings, REST in self.trial_classes, window)
        self.rest_window = rest_window_for(recordings)
        repeats = find_repeats(recordings, self.window)
        self.recordings = repeats.recordings
        self.repeat_warnings = repeats.warnings
        self.cues: list[tuple[int, Cue]] = []
        self.first_of_family: list[int] = []
        firsts: dict[tuple[int, int], int] = {}
        for run, recording in enumerate(self.recordings):
            for cue, family in zip(recording.cues_inside, repeats.families[run], strict=True):
                for place, piece in enumerate(_pieces(cue)):
                    self.first_of_family.append(firsts.setdefault((family, place), len(self.cues)))
                    self.cues.append((run, piece))
        self._filtered: dict[bytes, list[Filtered]] = {}
        trials = list(self._find_trials())
        self.scored = [trial for trial in trials if trial.label in self.trial_classes]
        self.resting = [trial for trial in trials if trial.label not in self.trial_classes]
        if not self.are_enough(self.resting):
            self.resting = []
        self.days = self._find_days()

    @property
    def trial_classes(self) -> tuple[str, ...]:
        """What a method tells apart: the movements, or a lone movement and rest."""
        return self.movements if len(self.movements) > 1 else (*self.movements, REST)

    @property
    def classes(self) -> tuple[str, ...]:
        """The model's classes: the movements, and rest if there is enough of it."""
        return (*self.movements, REST) if self.resting else self.trial_classes

    @property
    def labels(self) -> Array:
        """Of each scored trial, as an index into `trial_classes`."""
        return np.array([self.trial_classes.index(trial.label) for trial in self.scored], dtype=int)

    def only(self, movements: tuple[str, ...]) -> "TrialStore":
        """The same cues under the same numbers, with the trials of these movements and rest."""
        store = copy.copy(self)
        store.movements = movements
        store.scored = [trial for trial in self.scored if trial.label in store.trial_classes]
        store.recordings = [
            replace(each, cues=[cue for cue in each.cues if cue.label in (*movements, REST)])
            for each in self.recordings
        ]
        return store

    @property
    def every_cue(self) -> tuple[int, ...]:
        """The numbers of the cues that there are enough of to train on."""
        return tuple(n for n, (_, cue) in enumerate(self.cues) if cue.label in self.classes)

    def are_enough(self, trials: Sequence[Trial]) -> bool:
        """Whether these trials of one class are enough to train on."""
        families = {self.first_of_family[trial.cue] for trial in trials}
        return len(trials) >= MIN_TRIALS and len(families) >= MIN_CUES

    def of_cues(self, cues: Iterable[int]) -> list[Trial]:
        """The trials that lie in these cues: the scored ones, and then those of rest."""
        wanted = set(cues)
        return [trial for trial in (*self.scored, *self.resting) if trial.cue in wanted]

    def with_rest_among(self, positions: Array) -> list[Trial]:
        """These scored trials, with the rest that lies beside them and beside no other."""
        chosen = set(positions.tolist())
        rests = []
        following = np.searchsorted([t.cue for t in self.scored], [t.cue for t in self.resting])
        for rest, after in zip(self.resting, following, strict=True):
            near = range(max(0, after - 1), min(after + 1, len(self.scored)))
            beside = {index for index in near if self.scored[index].run == rest.run}
            if beside and beside <= chosen:
                rests.append(rest)
        return [self.scored[index] for index in positions] + rests

    def filtered(self, bank: Array) -> list[Filtered]:
        """Each run through this filter bank, which is applied only once."""
        key = repr(bank.shape).encode() + bank.tobytes()
        if key not in self._filtered:
            self._filtered[key] = [filter_recording(each, bank) for each in self.recordings]
        return self._filtered[key]

    def signals(self, bank: Array, trials: Iterable[Trial]) -> list[Array]:
        """[bands, channels, samples] for each."""
        runs = self.filtered(bank)
        cuts = (runs[trial.run].cut(trial.onset, self._window_of(trial.label)) for trial in trials)
        return [cut for cut in cuts if cut is not None]

    def _window_of(self, label: str) -> tuple[float, float]:
        return self.window if label in self.trial_classes else self.rest_window

    def _find_trials(self) -> Iterator[Trial]:
        runs = [filter_recording(recording, _UNFILTERED) for recording in self.recordings]
        for number, (run, cue) in enumerate(self.cues):
            window = self._window_of(cue.label)
            for onset in trial_onsets(cue, window):
                if runs[run].cut(onset, window) is not None:
                    yield Trial(run, number, cue.label, onset)

    def _find_days(self) -> list[int]:
        """A number for each run, highest for the latest day.

        Dates decide where every file has one. Otherwise a run starts a new day if its EEG lies far
        from that of the run before.
        """
        dates = [recording.day for recording in self.recordings if recording.day]
        if len(dates) == len(self.recordings):
            return [sorted(set(dates)).index(date) for date in dates]
        with_trials = {trial.run for trial in (*self.scored, *self.resting)}
        if not 1 < len(self.recordings) == len(with_trials):
            return [0] * len(self.recordings)
        bands = [band for band in BANDS_HZ if 2.1 * band[1] < self.rate]
        runs = self.filtered(bank_sections(self.rate, bands))
        centres = [source_scatter(run.usable()) for run in runs]
        jumps = [distance(*pair) > SAME_DAY_DISTANCE for pair in pairwise(centres)]
        return np.cumsum([0, *jumps]).tolist()


def _pieces(cue: Cue) -> list[Cue]:
    """A long rest as several cues, so that folds can share it.

    They overlap by the grace at the start of a rest, so that all of it is still scored.
    """
    count = int((cue.duration - GRACE_S) / REST_PIECE_S)
    if cue.label != REST or count < 2:
        return [cue]
    length = (cue.duration - GRACE_S) / count
    return [Cue(cue.onset + index * length, length + GRACE_S, REST) for index in range(count)]
