"""A trained model: the decoder form, its names, and what is known of its quality."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from enum import StrEnum
from typing import Any

import numpy as np

from mupilot_edge.base.arrays import Array
from mupilot_edge.base.files import PathLike
from mupilot_edge.eeg.recording import REST, channel_key
from mupilot_edge.form import MAX_RATE_HZ, MIN_RATE_HZ, Form, frozen_array, hop_length, require


class Verdict(StrEnum):
    UNRATED = "unrated"  # never scored on labelled trials, so never fit to drive
    UNUSABLE = "unusable"
    GAMES = "fit for games"
    DRIVE = "fit to drive"


def idle_probabilities(classes: Sequence[str]) -> Array:
    """The output while there is no usable signal: rest, or else no preference."""
    if REST in classes:
        return np.array([float(label == REST) for label in classes])
    return np.full(len(classes), 1 / len(classes))


@dataclass(frozen=True)
class AccumulatorSettings:
    """Each hop: evidence = max(0, decay * evidence + (1 - decay) * (probability - floor)).

    Of the movements whose evidence has reached their threshold, the one furthest past it fires
    (the first of equals). All evidence is then 0, and stays 0 for the next `pause_hops` hops.
    Rest gathers no evidence and never fires.
    """

    thresholds: tuple[float, ...]  # one for each class; that of rest is not used
    decay: float = 0.92
    floor: float = 0.0
    pause_hops: int = 25

    def __post_init__(self) -> None:
        object.__setattr__(self, "thresholds", tuple(float(value) for value in self.thresholds))
        require(all(0 < value <= 1 for value in self.thresholds), "thresholds must be in (0, 1]")
        require(0 <= self.decay < 1 and 0 <= self.floor < 1, "decay and floor must be in [0, 1)")
        require(0 <= self.pause_hops < 2**15, "the pause is out of range")


@dataclass(frozen=True, eq=False)
class Model:
    """Immutable: `dataclasses.replace` makes a changed copy."""

    channels: Sequence[str]
    rate: float
    classes: Sequence[str]
    form: Form
    accumulator: AccumulatorSettings
    amplitudes: Array | None = None  # [channels] at calibration, which the gate compares with
    centres: Array | None = None  # [bands, channels, channels]: what `adapt` moves
    trial_window: tuple[float, float] = (0.5, 3.5)  # seconds after a cue that count as its trial
    verdict: Verdict = Verdict.UNRATED
    info: Mapping[str, Any] = field(default_factory=dict)  # how it was trained and scored, as JSON

    def __post_init__(self) -> None:
        object.__setattr__(self, "channels", tuple(self.channels))
        object.__setattr__(self, "classes", tuple(self.classes))
        object.__setattr__(self, "rate", float(self.rate))
        object.__setattr__(self, "verdict", Verdict(self.verdict))
        count, classes = len(self.channels), len(self.classes)
        require(MIN_RATE_HZ <= self.rate <= MAX_RATE_HZ, f"a rate of {self.rate:g} Hz")
        require(count == self.form.filters.shape[2], "channel names do not fit")
        require(len({channel_key(name) for name in self.channels}) == count, "a channel repeats")
        require(len(set(self.classes)) == classes >= 2, "it needs two or more distinct classes")
        require(classes == len(self.form.bias), "class names do not fit")
        require(classes == len(self.accumulator.thresholds), "thresholds do not fit")
        require(0 <= self.trial_window[0] < self.trial_window[1] < 3600, "a bad trial window")
        for name, shape in {"amplitudes": (count,), "centres": self.form.whiteners.shape}.items():
            if getattr(self, name) is not None:
                object.__setattr__(self, name, frozen_array(getattr(self, name), name, len(shape)))
                require(getattr(self, name).shape == shape, f"{name} do not fit")
        idle = self.idle_probabilities - self.accumulator.floor
        for index, label in enumerate(self.classes):
            quiet = label == REST or idle[index] < self.accumulator.thresholds[index]
            require(quiet, f"the threshold of {label} would fire with no signal")

    @property
    def hop(self) -> int:
        """Samples between two outputs."""
        return hop_length(self.rate)

    @property
    def movements(self) -> tuple[str, ...]:
        return tuple(label for label in self.classes if label != REST)

    @property
    def idle_probabilities(self) -> Array:
        return idle_probabilities(self.classes)

    def save(self, path: PathLike) -> None:
        from mupilot_edge.model.file import save_model  # it builds on this module

        save_model(self, path)

    @staticmethod
    def load(path: PathLike) -> "Model":
        """Read a model, check its checksum, and replay its self-test on this machine."""
        from mupilot_edge.model.file import load_model

        return load_model(path)
