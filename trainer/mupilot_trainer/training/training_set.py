"""The trials of one fit, re-centred so that every day looks like the latest."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import compress

import numpy as np

from mupilot_edge import REST
from mupilot_edge.base.arrays import Array
from mupilot_edge.rating.centring import CENTRING_S, source_scatter, transport
from mupilot_trainer.base.trials import Trials, physionet_person
from mupilot_trainer.training.trial_store import MIN_CUES, Trial, TrialStore

MIN_REST_CENTRE_TRIALS = 6
OWN_CENTRE_S = 240.0  # a run this long is centred alone, as it may be a day with no date


class TrainingSet:
    """Everything here, the centres included, is learnt from the chosen trials alone."""

    def __init__(self, store: TrialStore, bank: Array, chosen: Sequence[Trial]) -> None:
        self._store = store
        self._bank = bank
        self._chosen = chosen
        runs = range(len(store.recordings))
        self.days = store.days if _each_is_balanced(store, store.days) else [0 for _ in runs]
        long = min(recording.duration for recording in store.recordings) >= OWN_CENTRE_S
        self._groups = runs if long and _each_is_balanced(store, runs) else self.days

    def trials(self) -> Trials:
        """The chosen trials, [trials, bands, channels, samples], moved to the latest day."""

        def centred(trials: list[Trial]) -> Array:
            if len(set(self._groups)) == 1:
                return np.array(self._store.signals(self._bank, trials))
            return self._moved(trials, self._run_centres)

        scored = [trial for trial in self._chosen if trial.label in self._store.trial_classes]
        rests = [trial for trial in self._chosen if trial.label not in self._store.trial_classes]
        return replace(
            self._labelled(scored, centred(scored)), resting=centred(rests) if rests else None
        )

    def held_out(self, trials: Sequence[Trial]) -> tuple[Trials, Array]:
        """Trials to test, centred as `meet` says, and whether each of those given is among them."""
        if len(set(self.days)) == 1:
            signals = np.array(self._store.signals(self._bank, trials))
            return self._labelled(trials, signals), np.ones(len(trials), dtype=bool)
        centres, starts = self.meet(trial.run for trial in trials)
        kept = np.array([self._store.cues[t.cue][1].onset >= starts[t.run] for t in trials])
        left = list(compress(trials, kept))
        return self._labelled(left, self._moved(left, centres)), kept

    def meet(self, runs: Iterable[int]) -> tuple[dict[int, Array], dict[int, float]]:
        """For each held-out run, its day's centre, and the time from which it may be scored.

        A day that the fit never saw is met as a user would meet it, with `adapt` on its first
        minute. That minute is then not scored.
        """
        known = dict(self.day_centres)
        starts = dict.fromkeys(sorted(runs), -np.inf)
        for run in starts:
            if self.days[run] not in known:
                starts[run] = min(CENTRING_S, self._store.recordings[run].duration / 3)
                usable = self._store.filtered(self._bank)[run].usable()
                opening = usable[:, : round(starts[run] * self._store.rate)]
                known[self.days[run]] = source_scatter(opening)
        return {run: known[self.days[run]] for run in starts}, starts

    @property
    def centre(self) -> Array:
        """The latest day's centre, [bands, channels, channels]."""
        return self.day_centres[max(self.day_centres)]

    @cached_property
    def day_centres(self) -> dict[int, Array]:
        """Each day's mean covariance, [bands, channels, channels], by the day's number."""
        by_day: dict[int, dict[int, Array]] = {}
        for run, centre in self._run_centres.items():
            by_day.setdefault(self.days[run], {})[self._groups[run]] = centre
        return {day: np.mean(list(groups.values()), axis=0) for day, groups in by_day.items()}

    @cached_property
    def _run_centres(self) -> dict[int, Array]:
        """Taken at rest where there is enough of it, since `adapt` is given a resting minute."""
        members: dict[int, list[Trial]] = {}
        for trial in sorted(self._chosen):
            members.setdefault(self._groups[trial.run], []).append(trial)
        resting = {group: [t for t in own if t.label == REST] for group, own in members.items()}
        if min(map(len, resting.values())) >= MIN_REST_CENTRE_TRIALS:
            members = resting
        centres = {
            group: source_scatter(np.dstack(self._store.signals(self._bank, own)).swapaxes(1, 2))
            for group, own in members.items()
        }
        return {trial.run: centres[self._groups[trial.run]] for trial in self._chosen}

    def _moved(self, trials: Sequence[Trial], centres: dict[int, Array]) -> Array:
        moves = {run: transport(c, self.centre).astype(np.float32) for run, c in centres.items()}
        signals = self._store.signals(self._bank, trials)
        return np.array([moves[t.run] @ each for t, each in zip(trials, signals, strict=True)])

    def _labelled(self, trials: Sequence[Trial], signals: Array) -> Trials:
        store, classes = self._store, self._store.trial_classes
        labels = np.array([classes.index(trial.label) for trial in trials], dtype=int)
        person = physionet_person(store.recordings[0])
        return Trials(signals, labels, classes, store.channels, store.rate, person=person)


def _each_is_balanced(store: TrialStore, group_of_run: Sequence[int]) -> bool:
    """Centring a group of runs that lacks a movement would take away the classes' difference."""
    counts = Counter((group_of_run[trial.run], trial.label) for trial in store.scored)
    rows = ([counts[group, label] for label in store.movements] for group in set(group_of_run))
    return all(min(row) >= MIN_CUES and max(row) <= 2 * min(row) for row in rows)
