"""Profiles: which action each command starts, and the limits. docs/outputs.md lists the keys."""

import tomllib
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from mupilot_edge.base.errors import MupilotError
from mupilot_edge.base.files import PathLike
from mupilot_edge.base.text import read_text
from mupilot_edge.eeg.recording import REST

SILENCE_LIMIT_S = 0.2  # a chair at 1 m/s rolls 20 cm before the stop is sent
SHIPPED = ("wheelchair", "game")

_LIMIT_RANGES = {
    "speed": (0.0, 1.0),
    "turn": (0.0, 1.0),
    "ramp": (0.05, 50.0),
    "pair_s": (0.5, 30.0),
    "silence_s": (0.1, 2.0),
}
_ACTION_RANGES = {"speed": (-1.0, 1.0), "turn": (-1.0, 1.0), "seconds": (0.05, 5.0)}
_ACTION_NAMES = ("key", "button")


@dataclass(frozen=True)
class Limits:
    speed: float = 0.25  # of full power
    turn: float = 0.2
    ramp: float = 0.8  # the fastest change, in full powers a second
    pair_s: float = 5.0  # two commands this close may form a pair
    silence_s: float = SILENCE_LIMIT_S


@dataclass(frozen=True)
class Action:
    """One bounded movement. `speed` and `turn` are fractions of the profile's limits."""

    name: str
    speed: float = 0.0
    turn: float = 0.0
    seconds: float = 0.5
    key: str | None = None
    button: str | None = None


@dataclass(frozen=True)
class Profile:
    name: str
    limits: Limits
    commands: Mapping[tuple[str, ...], Action]  # by one label, or by a pair in order

    @property
    def actions(self) -> list[Action]:
        return list(dict.fromkeys(self.commands.values()))

    def unmapped(self, movements: Sequence[str]) -> list[str]:
        """The movements that can never start an action."""
        usable = [labels for labels in self.commands if set(labels) <= set(movements)]
        return [label for label in movements if not any(label in labels for labels in usable)]


def profile_path(name: PathLike) -> Path:
    """The file behind a shipped profile's name; any other name is a path already."""
    return Path(__file__).with_name("profiles") / f"{name}.toml" if name in SHIPPED else Path(name)


def load_profile(name: PathLike) -> Profile:
    """Read "wheelchair", "game" or a TOML file."""
    path = profile_path(name)
    if not path.exists():
        raise MupilotError(f"there is no profile {name}: give {', '.join(SHIPPED)} or a TOML file")
    text = read_text(path)
    try:
        return _build(str(name), tomllib.loads(text))
    except MupilotError as error:
        raise MupilotError(f"profile {name}: {error}") from None
    except (ValueError, RecursionError) as error:
        raise MupilotError(f"profile {name} is not valid TOML ({error}): mend that line") from None


def _build(name: str, document: dict[str, Any]) -> Profile:
    _table(document, "", ("limits", "commands", "actions"))
    limits = _table(document.get("limits", {}), "limits", _LIMIT_RANGES)
    actions = {
        title: _action(title, table)
        for title, table in _table(document.get("actions", {}), "actions").items()
    }
    commands: dict[tuple[str, ...], Action] = {}
    for words, title in _table(document.get("commands", {}), "commands").items():
        labels = tuple(word.strip() for word in words.split(","))
        if len(labels) > 2 or not all(labels) or REST in labels or labels in commands:
            raise MupilotError(
                f'commands."{words}" cannot be a command: name one movement, or a pair such as '
                f'"left, right", once each ({REST} never fires)'
            )
        if not isinstance(title, str) or title not in actions:
            raise MupilotError(
                f"commands.{words} is {title!r}, which is not an action: "
                f"add an [actions.NAME] table for it, or choose from {', '.join(actions)}"
            )
        commands[labels] = actions[title]
    if not commands:
        raise MupilotError('it has no commands: add a line like left = "turn_left" to [commands]')
    return Profile(name, Limits(**_numbers(limits, "limits", _LIMIT_RANGES)), commands)


def _action(title: str, value: Any) -> Action:
    place = f"actions.{title}"
    table = _table(value, place, (*_ACTION_RANGES, *_ACTION_NAMES))
    names = {key: table[key] for key in _ACTION_NAMES if key in table}
    for key, name in names.items():
        if not (isinstance(name, str) and name):
            raise MupilotError(f"{place}.{key} is {name!r}: give a name in quotes")
    return Action(title, **_numbers(table, place, _ACTION_RANGES), **names)


def _table(value: Any, place: str, known: Collection[str] | None = None) -> dict[str, Any]:
    if not isinstance(value, dict):
        raise MupilotError(f"{place} is {value!r}: make it a table, [{place}]")
    for key in value:
        if known is not None and key not in known:
            path = f"{place}.{key}" if place else key
            raise MupilotError(f"{path} is not a known key: choose from {', '.join(known)}")
    return value


def _numbers(
    table: dict[str, Any], place: str, ranges: Mapping[str, tuple[float, float]]
) -> dict[str, Any]:
    given = {key: table[key] for key in ranges if key in table}
    for key, value in given.items():
        low, high = ranges[key]
        if type(value) not in (int, float) or not low <= value <= high:
            raise MupilotError(f"{place}.{key} is {value!r}: give a number from {low} to {high}")
    return {key: float(value) for key, value in given.items()}
