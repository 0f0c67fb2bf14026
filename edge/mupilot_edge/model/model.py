"""A trained model: the decoder form, its names, and what is known of its quality."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from enum import StrEnum
from typing import Any

from mupilot_edge.base.arrays import Array
from mupilot_edge.base.files import PathLike
from mupilot_edge.base.recording import REST, channel_key
from mupilot_edge.decoding.self_test import make_self_test
from mupilot_edge.decoding.settings import AccumulatorSettings, idle_probabilities
from mupilot_edge.form import MAX_RATE_HZ, MIN_RATE_HZ, Form, frozen_array, hop_length, require
from mupilot_edge.model.facts import KEYS, Facts
from mupilot_edge.model.file import load_model, save_model


class Verdict(StrEnum):
    """The rating for commands given without prompts, worst first. See `rating.verdict`."""

    UNRATED = "unrated"  # never scored on labelled trials, so never fit to drive
    UNUSABLE = "unusable"
    GAMES = "fit for games"
    DRIVE = "fit to drive"


@dataclass(frozen=True, eq=False)
class Model:
    """A trained decoder. It is immutable: `dataclasses.replace` makes a changed copy.

    Args:
        channels: The electrodes, in the order of the columns that it takes.
        rate: Samples a second.
        classes: The names of its outputs, in order. "rest" means no command.
        form: Its matrices.
        accumulator: How its probabilities become commands.
        amplitudes: Typical microvolts at calibration, [channels], which the gate compares with.
        centres: Mean covariances at rest, [bands, channels, channels], which `adapt` moves.
        trial_window: The seconds after a cue that count as its trial.
        verdict: Its rating for commands given without prompts.
        info: How it was trained and scored, as JSON. `facts` is its typed view.
    """

    channels: Sequence[str]
    rate: float
    classes: Sequence[str]
    form: Form
    accumulator: AccumulatorSettings
    amplitudes: Array | None = None
    centres: Array | None = None
    trial_window: tuple[float, float] = (0.5, 3.5)
    verdict: Verdict = Verdict.UNRATED
    info: Mapping[str, Any] = field(default_factory=dict)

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
        """The classes other than rest."""
        return tuple(label for label in self.classes if label != REST)

    @property
    def trial_classes(self) -> tuple[str, ...]:
        """What a cued trial is classified among: the movements, or a lone movement and rest."""
        return self.movements if len(self.movements) > 1 else tuple(self.classes)

    @property
    def idle_probabilities(self) -> Array:
        """What it gives while there is no usable signal, [classes]."""
        return idle_probabilities(self.classes)

    @property
    def facts(self) -> Facts:
        """`info`, with a type and a default for each key."""
        return Facts.from_info(self.info)

    def with_facts(self, **changes: Any) -> "Model":
        """A copy with these fields of `Facts` set in its `info`. Values must suit JSON."""
        _require_facts(changes)
        return replace(self, info={**self.info, **changes})

    def without_facts(self, *names: str) -> "Model":
        """A copy whose `info` lacks these fields of `Facts`."""
        _require_facts(names)
        return replace(self, info={key: self.info[key] for key in self.info if key not in names})

    def save(self, path: PathLike) -> None:
        """Write a `.mupilot` file, whole or not at all, with a checksum and a self-test."""
        parts = {part.name: getattr(self, part.name) for part in fields(self)}
        save_model(parts, make_self_test(self), path)

    @staticmethod
    def load(path: PathLike) -> "Model":
        """Read a model, check its checksum, and replay its self-test on this machine."""
        return load_model(path, Model)


def _require_facts(names: Iterable[str]) -> None:
    if unknown := set(names) - KEYS:
        raise TypeError(f"{', '.join(sorted(unknown))}: add it to model.facts.Facts first")
