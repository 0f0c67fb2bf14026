"""What a comparison is to measure, and doing so for one person."""

import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from mupilot_edge import Recording
from mupilot_edge.base.errors import MupilotError, MupilotWarning
from mupilot_trainer.comparison import protocols, scoring
from mupilot_trainer.comparison.people import Subject
from mupilot_trainer.comparison.protocols import Protocol
from mupilot_trainer.comparison.scoring import Entry, Outcome
from mupilot_trainer.comparison.summary import Scored
from mupilot_trainer.methods.base import Method
from mupilot_trainer.methods.registry import find_method
from mupilot_trainer.readers import require_named_cues, require_plausible_amplitude
from mupilot_trainer.training import checks
from mupilot_trainer.training.trial_store import TrialStore

# Applies score_split to each tuple of arguments: in this process, or in several.
SplitRunner = Callable[[list[tuple[Any, ...]]], Iterable[dict[Entry, Outcome]]]


def _in_turn(tasks: list[tuple[Any, ...]]) -> Iterable[dict[Entry, Outcome]]:
    return (scoring.score_split(*task) for task in tasks)


@dataclass(frozen=True)
class Plan:
    """The methods to compare, and how.

    `options` apply to every method. `details` keeps each trial's scores, and the features.
    """

    methods: Sequence[str]
    protocol: Protocol = field(default_factory=Protocol)
    options: Mapping[str, Any] = field(default_factory=dict)
    learning_curve: Sequence[int] = ()  # trials to train on
    filter_sweep: Sequence[int] = ()
    best_electrodes: Sequence[int] = ()
    details: bool = False
    trial_window: tuple[float, float] | None = None  # seconds after the cue, if not the usual

    def __post_init__(self) -> None:
        if not self.methods or len(set(self.methods)) < len(self.methods):
            raise MupilotError("name each method once in --methods, such as default,ncsp+glda")
        for study in (scoring.LEARNING_CURVE, scoring.FILTER_SWEEP, scoring.BEST_ELECTRODES):
            if min(getattr(self, study), default=1) < 1:
                raise MupilotError(f"--{study.replace('_', '-')} needs counts of 1 or more")
        swept = {entry.method for entry, _ in self.entries() if entry.study == scoring.FILTER_SWEEP}
        if self.filter_sweep and (fixed := [name for name in self.methods if name not in swept]):
            message = f"the filter sweep leaves out {', '.join(fixed)}: they take no --filters"
            warnings.warn(message, MupilotWarning, stacklevel=2)

    def entries(self) -> list[tuple[Entry, Method]]:
        """Each method that is to be scored, with the study that it belongs to."""
        entries = []
        for name in self.methods:
            method = find_method(name, **self.options)
            entries.append((Entry(name), method))
            for study in (scoring.LEARNING_CURVE, scoring.BEST_ELECTRODES):
                entries += [(Entry(name, study, value), method) for value in getattr(self, study)]
            for count in self.filter_sweep:
                try:
                    swept = find_method(f"{name}:filters={count}", **self.options)
                except MupilotError:  # the name is good, so this count does not apply to it
                    continue
                entries.append((Entry(name, scoring.FILTER_SWEEP, count), swept))
        return entries

    def score(self, person: Subject, runner: SplitRunner = _in_turn) -> Scored:
        """Score every entry on each of one person's splits."""
        store = _store_of(self.protocol.dated(person.load()), self.trial_window)
        entries = self.entries()
        mains = [(entry, method) for entry, method in entries if entry.study == scoring.MAIN]
        splits = self.protocol.splits(store)
        for _, method in mains:  # filtered here, once, before the store is copied to any worker
            store.filtered(method.sections(store.rate))
        tasks = [(store, split, entries, index == 0) for index, split in enumerate(splits)]
        for days in protocols.TRAINING_DAYS if self.protocol.kind == "days" else ():
            (split,) = replace(self.protocol, train_days=days).splits(store)
            studied = [
                (Entry(e.method, scoring.TRAINING_DAYS, days), method) for e, method in mains
            ]
            tasks.append((store, split, studied, False))

        cues = np.array([store.first_of_family[trial.cue] for trial in store.scored])
        kind, classes = self.protocol.settled_kind(store), store.trial_classes
        scored = Scored(
            person.name, kind, classes, tuple(store.channels), store.rate, store.labels, cues
        )
        for outcomes in runner(tasks):
            for entry, outcome in outcomes.items():
                scored.outcomes.setdefault(entry, []).append(outcome)
        for entry, method in mains if self.details else ():
            scored.features[entry.method] = scoring.features_of_all_trials(store, method)
        return scored


def _store_of(recordings: Sequence[Recording], window: tuple[float, float] | None) -> TrialStore:
    if not recordings:
        raise MupilotError("there are no recordings: give one or more")
    first, *others = cued = [each for each in recordings if each.cues] or list(recordings)
    require_named_cues(cued)
    if len(labels := {cue.label for each in cued for cue in each.cues}) < 2:
        raise MupilotError(
            "a comparison needs two movements, or one and rest, but found "
            f"{', '.join(labels) or 'none'}: "
            "see the markers with `mupilot inspect`, and name them with --events"
        )
    if other := next((each for each in others if each.rate != first.rate), None):
        raise MupilotError(
            f"{other.name or 'one recording'} is at {other.rate:g} Hz but "
            f"{first.name or 'another'} is at {first.rate:g} Hz: compare them apart"
        )
    picked = [each.pick(first.channels) for each in cued]
    require_plausible_amplitude(picked)
    if copies := checks.find_copies(picked):
        raise MupilotError(
            f"{picked[min(copies)].name or 'one recording'} is a copy of another, so it would test "
            "itself: leave it out"
        )
    if not (store := TrialStore(picked, window)).scored:
        raise MupilotError("every trial is cut short, flat or full of jumps: record again")
    if doubts := checks.without_repeats(picked)[1] + store.repeat_warnings:
        warnings.warn(" ".join(doubts), MupilotWarning, stacklevel=2)
    return store
