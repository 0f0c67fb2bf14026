"""What a user can say about a file that the file does not say itself."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Any

from mupilot_edge.base.errors import MupilotError
from mupilot_trainer.readers.labels import PLACEHOLDER, is_code, tidy_label

DEFAULT_CUE_DURATION_S = 3.0
UNITS = ("V", "mV", "uV", "nV", "counts")
AXES = ("trials", "channels", "samples")
_FOR_ONE_FILE = ("events_file", "remembered")


@dataclass(frozen=True)
class ReadingOptions:
    """The options for reading, under their command-line names. `read_recording` explains them."""

    events: Mapping[Any, str] | None = None
    channels: Sequence[str] | None = None
    montage: Sequence[str] | None = None
    cue_duration: float | None = None
    file_rate: float | None = None
    units: str | None = None
    marker_column: str | None = None
    stream: str | None = None
    events_file: str | None = None
    # The options that were given for other files. What this file states comes before them.
    remembered: frozenset[str] = frozenset()
    axes: Sequence[str] | None = None
    rate_from: str | None = None
    names_from: str | None = None
    onsets_from: str | None = None
    scale: float | str | None = None
    cue_at: float | None = None
    cue_marker: str | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "events", _tidy_events(self.events))
        for name in ("channels", "montage", "axes"):
            object.__setattr__(self, name, _names(getattr(self, name)))
        object.__setattr__(self, "scale", _number_or_path(self.scale))
        if self.cue_marker is not None:
            object.__setattr__(self, "cue_marker", tidy_label(self.cue_marker))
        if self.axes is not None and sorted(self.axes) not in (sorted(AXES), sorted(AXES[1:])):
            raise MupilotError(
                f"--axes is {','.join(self.axes)}: put {','.join(AXES)} in the array's order, "
                "without trials for a run"
            )
        if self.cue_at is not None and not 0 <= self.cue_at < math.inf:
            raise MupilotError(f"--cue-at is {self.cue_at}: give seconds from the trial's start")
        for name in ("cue_duration", "file_rate", "scale"):
            value = getattr(self, name)
            if isinstance(value, int | float) and not 0 < value < math.inf:
                raise MupilotError(f"{flag_of(name)} is {value}: give a number above 0")
        if self.units is not None and self.units not in UNITS:
            raise MupilotError(f"--units is {self.units}: choose from {', '.join(UNITS)}")

    def insists_on(self, name: str) -> bool:
        """Whether an option was given for this very file."""
        return getattr(self, name) is not None and name not in self.remembered

    def given(self) -> dict[str, Any]:
        """The options that were given for this very file."""
        names = (field.name for field in fields(self) if field.name != "remembered")
        return {name: getattr(self, name) for name in names if self.insists_on(name)}

    def to_json(self) -> dict[str, Any]:
        """The options that were given and that carry over to other files of the same kind."""
        values = {field.name: getattr(self, field.name) for field in fields(self)}
        return {
            name: value
            for name, value in values.items()
            if value is not None and name not in _FOR_ONE_FILE
        }


def flag_of(name: str) -> str:
    """The command line's spelling of an option, as --file-rate for file_rate."""
    return f"--{name.replace('_', '-')}"


def as_arguments(options: Mapping[str, Any]) -> list[str]:
    """The words of a command line that give these fields of `ReadingOptions`."""
    words = []
    for name, value in options.items():
        if isinstance(value, Mapping):
            text = events_argument(value)
        elif isinstance(value, list):
            text = ",".join(value)
        else:
            text = f"{value:.10g}" if isinstance(value, float) else str(value)
        words += [f"{flag_of(name)}={text}"] if text.startswith("-") else [flag_of(name), text]
    return words


def _number_or_path(value: float | str | None) -> float | str | None:
    try:
        return None if value is None else float(value)
    except ValueError:
        return value


def _names(names: str | Sequence[object] | None) -> list[str] | None:
    if names is None:
        return None
    listed = names.split(",") if isinstance(names, str) else names
    return [str(name).strip() for name in listed]


def _tidy_events(events: str | Mapping[Any, str] | None) -> dict[str, str] | None:
    if not events:
        return None
    pairs: Any = events.items() if isinstance(events, Mapping) else _split_events(events)
    tidy: dict[str, str] = {}
    for marker, name in pairs:
        key, label = tidy_label(marker), tidy_label(name)
        if not key or not label:
            raise MupilotError(f"--events has '{marker}={name}': write MARKER=CLASS, as in 1=left")
        if name == PLACEHOLDER and key != label:
            raise MupilotError(
                f"--events has {marker}={name}: replace {name} by what that marker means, "
                "such as left or rest, or delete it if it is not a cue"
            )
        if tidy.setdefault(key, label) != label:
            raise MupilotError(f"--events makes {key} both {tidy[key]} and {label}: keep one")
    return tidy


def events_argument(events: Mapping[str, str]) -> str:
    """The text for --events. A semicolon replaces a marker's comma where that would be misread."""
    text = ",".join(key if key == name else f"{key}={name}" for key, name in events.items())
    if dict(_split_events(text)) == events:
        return text
    return ",".join(f"{key.replace(',', ';')}={name}" for key, name in events.items())


def _split_events(text: str) -> list[tuple[str, str]]:
    """A name with no `=` stands for itself, which picks some of a file's classes.

    A code cannot be a class, so `mi,2,0=left` is one marker with commas in it.
    """
    pairs: list[tuple[str, str]] = []
    bare: list[str] = []
    for item in filter(str.strip, text.split(",")):
        marker, equals, name = item.rpartition("=")
        if not equals:
            bare.append(name)
            continue
        if any(is_code(word.strip()) for word in bare):
            marker = ",".join([*bare, marker])
            bare = []
        pairs += [*zip(bare, bare, strict=True), (marker, name)]
        bare = []
    return [*pairs, *zip(bare, bare, strict=True)]
