"""What a comparison is to measure, and doing so for one person."""

import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from mupilot_edge.base.errors import MupilotError, MupilotWarning
from mupilot_trainer.comparison import protocols, scoring
from mupilot_trainer.comparison.people import Person
from mupilot_trainer.comparison.protocols import Protocol
from mupilot_trainer.comparison.scoring import Entry, Outcome
from mupilot_trainer.comparison.summary import Scored
from mupilot_trainer.comparison.trial_store import TrialStore
from mupilot_trainer.methods.base import Method
from mupilot_trainer.methods.default.prior import person_in_prior
from mupilot_trainer.methods.registry import find_method

# Applies score_split to each tuple of arguments: in this process, or in several.
SplitRunner = Callable[[list[tuple[Any, ...]]], Iterable[dict[Entry, Outcome]]]


def _in_turn(tasks: list[tuple[Any, ...]]) -> Iterable[dict[Entry, Outcome]]:
    return (scoring.score_split(*task) for task in tasks)


@dataclass(frozen=True)
class Plan:
    """`options` apply to every method. `details` keeps each trial's scores, and the features."""

    methods: Sequence[str]
    protocol: Protocol = field(default_factory=Protocol)
    options: Mapping[str, Any] = field(default_factory=dict)
    learning_curve: Sequence[int] = ()  # trials to train on
    filter_sweep: Sequence[int] = ()
    best_electrodes: Sequence[int] = ()
    details: bool = False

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

    def entries(self, leave_out: int | None = None) -> list[tuple[Entry, Method]]:
        entries = []
        for name in self.methods:
            method = find_method(name, leave_out=leave_out, **self.options)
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

    def score(self, person: Person, runner: SplitRunner = _in_turn) -> Scored:
        store = TrialStore(person.load())
        entries = self.entries(person_in_prior(store.recordings))
        mains = [(entry, method) for entry, method in entries if entry.study == scoring.MAIN]
        splits = self.protocol.splits(store)
        for _, method in mains:  # filtered here, once, before the store is copied to any worker
            store.prepare(method.sections(store.rate))
        tasks = [(store, split, entries, index == 0) for index, split in enumerate(splits)]
        for days in protocols.TRAINING_DAYS if self.protocol.kind == "days" else ():
            (split,) = replace(self.protocol, train_days=days).splits(store)
            studied = [
                (Entry(e.method, scoring.TRAINING_DAYS, days), method) for e, method in mains
            ]
            tasks.append((store, split, studied, False))

        kind, channels = self.protocol.settled_kind(store), tuple(store.channels)
        scored = Scored(
            person.name, kind, store.classes, channels, store.rate, store.labels, store.cues
        )
        for outcomes in runner(tasks):
            for entry, outcome in outcomes.items():
                scored.outcomes.setdefault(entry, []).append(outcome)
        for entry, method in mains if self.details else ():
            scored.features[entry.method] = scoring.features_of_all_trials(store, method)
        return scored
