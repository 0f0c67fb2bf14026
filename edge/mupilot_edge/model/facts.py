"""What a model knows of its own training and rating: each key of `Model.info`, with its type."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields
from typing import Any, TypedDict


class RefreshRecord(TypedDict):
    """The last refresh of a model."""

    recordings: Sequence[str]  # the names of its cued runs
    mirrored: bool  # whether left and right came out swapped, as with mirrored leads


class RankedPair(TypedDict):
    """One pair of movements among which `train --best-pair` chose."""

    movements: Sequence[str]
    accuracy: float  # expected, from 0 to 1
    folds: int  # how many folds chose this pair


class PriorRecord(TypedDict):
    """The parts of a model that the population prior helped to fit."""

    electrodes: Sequence[str]
    movements: Sequence[str]


@dataclass(frozen=True)
class Facts:
    """A typed view of `Model.info`. Read it as `model.facts`; change it with `model.with_facts`.

    Each field is the key of the same name in the model file. A model may lack any of them, since
    it may come from an earlier release or from `quickstart`, and then has the default below.
    """

    # How it was trained.
    method: str | None = None
    mupilot: str | None = None  # the version that trained it
    recordings: Sequence[str] = ()  # file names
    fingerprints: Sequence[str] = ()  # by which EEG that it has learnt from is known again
    reading: Mapping[str, Any] = field(default_factory=dict)  # the options that read those files
    trials: Mapping[str, int] = field(default_factory=dict)  # for each class
    days: int = 1  # groups of runs that were centred apart
    dated: bool = True  # if not, those groups were told by their EEG, and may be of one day
    prior: PriorRecord | None = None
    pairs: Sequence[RankedPair] = ()  # best first
    chosen: str | None = None  # what a method that selects among settings selected
    electrodes: Sequence[str] = ()  # the only ones that movements use, if the method chose some
    clusters: Mapping[str, Any] | None = None  # how an unsupervised head grouped the trials

    # How it was tuned, and carried to later days.
    false_per_minute: float | None = None  # the false commands that its thresholds aim at
    sensitivity: float = 1.0  # times that rate
    refresh: RefreshRecord | None = None
    cued_centre: Sequence[Any] | None = None  # the last cued run's centre, relative to `centres`
    adapted_to: str | None = None  # the uncued recording that it was last re-centred on
    learnt: int = 0  # trials, labelled by answers, that it was refitted on

    # How it was rated.
    scorecard: Mapping[str, Any] | None = None  # see `rating.scorecard`
    prompted: str | None = None  # read it with `rating.verdict.prompted_rating`
    earned: Mapping[str, str] | None = None  # the best ratings that it ever met the rules for
    warnings: Sequence[str] = ()
    advice: Sequence[str] = ()

    # What a live run needs. Each is checked against the model by the function named.
    wiring: Mapping[str, int] | None = None  # `boards.model_wiring`
    confidence: Mapping[str, Any] | None = None  # `choice.confidence`
    brake: Mapping[str, Any] | None = None  # `safety.clench.brake_of`

    @classmethod
    def from_info(cls, info: Mapping[str, Any]) -> "Facts":
        """Keys that this release does not know are passed over. They stay in `info`."""
        return cls(**{key: info[key] for key in KEYS if info.get(key) is not None})

    @property
    def events(self) -> Mapping[str, str]:
        """The class that each marker meant in the training files, if `--events` named them."""
        return self.reading.get("events") or {}


KEYS = frozenset(each.name for each in fields(Facts))
