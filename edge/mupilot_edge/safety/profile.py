"""Profiles: the action that each command or answer starts, and the limits.

docs/outputs.md and docs/choices.md list the keys.
"""

import tomllib
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple

from mupilot_edge.base.errors import MupilotError
from mupilot_edge.base.files import PathLike
from mupilot_edge.base.recording import REST
from mupilot_edge.base.text import read_text
from mupilot_edge.choice.question import CONFIDENCE_RANGE, MAX_PROMPTS, Asking, Question
from mupilot_edge.safety.geometry.shape import Chair, read_chair

SILENCE_LIMIT_S = 0.2  # a chair at 1 m/s rolls 20 cm before the stop is sent

_FOLDER = Path(__file__).with_name("profiles")
SHIPPED = tuple(
    dict.fromkeys(["wheelchair", "game", *sorted(path.stem for path in _FOLDER.glob("*.toml"))])
)
OTHER_TABLES = ("chair", "lidar", "motors", "guide")  # each is checked by the module that reads it

_LIMIT_RANGES = {
    "speed": (0.0, 1.0),
    "turn": (0.0, 1.0),
    "ramp": (0.05, 50.0),
    "pair_s": (0.5, 30.0),
    "silence_s": (0.1, 2.0),
}
_ACTION_RANGES = {"speed": (-1.0, 1.0), "turn": (-1.0, 1.0), "seconds": (0.05, 5.0)}
_ACTION_NAMES = ("key", "button")
_PLACE_RANGES = {"x": (-1e4, 1e4), "y": (-1e4, 1e4), "heading": (-360.0, 360.0)}
_ASKING_RANGES = {
    "confidence": CONFIDENCE_RANGE,
    "max_prompts": (2, 100),
    "read_s": (1.5, 30.0),
    "think_s": (0.0, 60.0),
}
_PRIOR_RANGE = (0.001, 1000.0)
_HANDS = ("left", "right")


@dataclass(frozen=True)
class Limits:
    speed: float = 0.25  # of full power
    turn: float = 0.2
    ramp: float = 0.8  # the fastest change, in full powers a second
    pair_s: float = 5.0  # two commands this close may form a pair
    silence_s: float = SILENCE_LIMIT_S


class Place(NamedTuple):
    """A pose on a ROS map."""

    x: float  # metres
    y: float
    heading: float = 0.0  # degrees, anticlockwise from the x axis
    frame: str = "map"


@dataclass(frozen=True)
class Action:
    """One bounded movement. `speed` and `turn` are fractions of the profile's limits."""

    name: str
    speed: float = 0.0
    turn: float = 0.0
    seconds: float = 0.5
    key: str | None = None
    button: str | None = None
    place: Place | None = None  # a goal for Nav2


@dataclass(frozen=True)
class Menu:
    """A question of a profile. Each option leads to an action, or names a further question."""

    question: Question
    leads_to: Mapping[str, Action | str]


@dataclass(frozen=True)
class Profile:
    name: str
    limits: Limits
    commands: Mapping[tuple[str, ...], Action]  # by one label, or by a pair in order
    questions: Mapping[str, Menu] = field(default_factory=dict)  # asking starts at the first
    asking: Asking = field(default_factory=Asking)
    chair: Chair = field(default_factory=Chair)
    tables: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)  # of OTHER_TABLES

    @property
    def prompted(self) -> bool:
        """Whether the machine asks, so that no command comes unprompted."""
        return bool(self.questions) or "guide" in self.tables

    @property
    def drive_limits(self) -> Limits:
        """`limits`, lowered to the speed and the turn at which [motors] caps the chair."""
        limits, chair = self.limits, self.chair
        if chair.motors is None:
            return limits
        speed = min(limits.speed, chair.motors.max_speed / chair.top_speed)
        turn = min(limits.turn, chair.motors.max_turn / chair.top_turn)
        return replace(limits, speed=speed, turn=turn)

    @property
    def actions(self) -> list[Action]:
        answers = (each for menu in self.questions.values() for each in menu.leads_to.values())
        both = (*self.commands.values(), *answers)
        return list(dict.fromkeys(each for each in both if isinstance(each, Action)))

    def unmapped(self, movements: Sequence[str]) -> list[str]:
        """The movements that can never start an action. Any movement can answer a question."""
        if self.prompted:
            return []
        usable = [labels for labels in self.commands if set(labels) <= set(movements)]
        return [label for label in movements if not any(label in labels for labels in usable)]

    def for_movements(self, movements: Sequence[str]) -> "Profile":
        """A shipped profile, made to suit any pair of movements or a single one.

        Of a pair, a movement that the profile does not know stands in for a missing hand.
        """
        if self.name not in SHIPPED or self.prompted or len(movements) > 2:
            return self
        if len(movements) == 1:
            return replace(self, commands=self._commands_for_one(movements[0]))
        missing = [hand for hand in _HANDS if hand not in movements]
        stand_ins = dict(zip(missing, self.unmapped(movements), strict=False))
        commands = {
            tuple(stand_ins.get(label, label) for label in labels): action
            for labels, action in self.commands.items()
        }
        return replace(self, commands=commands)

    def _commands_for_one(self, label: str) -> dict[tuple[str, ...], Action]:
        """On a chair, once turns and twice goes forward. In a game it presses the button."""
        hand, other = reversed(_HANDS) if label == "right" else _HANDS
        if forward := self.commands.get((hand, other)):
            return {(label,): self.commands[(hand,)], (label, label): forward}
        button = next(action for action in self.actions if action.button)
        return {(label,): self.commands.get((label,), button)}


def profile_path(name: PathLike) -> Path:
    """The file behind a shipped profile's name; any other name is a path already."""
    return _FOLDER / f"{name}.toml" if name in SHIPPED else Path(name)


def load_profile(name: PathLike) -> Profile:
    """Read a shipped profile, such as "wheelchair" or "game", or a TOML file."""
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
    read_table(
        document, "", ("limits", "commands", "actions", "questions", "asking", *OTHER_TABLES)
    )
    limits = read_table(document.get("limits", {}), "limits", _LIMIT_RANGES)
    actions = {
        title: _action(title, table)
        for title, table in read_table(document.get("actions", {}), "actions").items()
    }
    profile = Profile(
        name,
        Limits(**read_numbers(limits, "limits", _LIMIT_RANGES)),
        _commands(document.get("commands", {}), actions),
        _menus(document.get("questions", {}), actions),
        _asking(document.get("asking", {})),
        read_chair(document),
        {key: read_table(document[key], key) for key in OTHER_TABLES if key in document},
    )
    if not profile.commands and not profile.prompted:
        raise MupilotError(
            'it has no commands or questions: add a line like left = "turn_left" to [commands]'
        )
    if profile.commands and profile.prompted:
        raise MupilotError(
            "it both asks and has [commands], so answering a prompt would fire commands too: "
            "keep one of them"
        )
    return profile


def _commands(value: Any, actions: Mapping[str, Action]) -> dict[tuple[str, ...], Action]:
    commands: dict[tuple[str, ...], Action] = {}
    for words, title in read_table(value, "commands").items():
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
    return commands


def _menus(value: Any, actions: Mapping[str, Action]) -> dict[str, Menu]:
    tables = read_table(value, "questions")
    if both := [title for title in tables if title in actions]:
        raise MupilotError(f"{both[0]} is both a question and an action: rename one")
    targets: dict[str, Action | str] = {**actions, **{title: title for title in tables}}
    menus = {title: _menu(title, table, targets) for title, table in tables.items()}
    reached = list(menus)[:1]
    for title in reached:
        further = (each for each in menus[title].leads_to.values() if isinstance(each, str))
        reached += [each for each in dict.fromkeys(further) if each not in reached]
    if lost := [title for title in menus if title not in reached]:
        raise MupilotError(
            f"questions.{lost[0]} would never be asked: asking starts at the first question, "
            f"{reached[0]}, so make an option lead to it"
        )
    return menus


def _menu(title: str, value: Any, targets: Mapping[str, Action | str]) -> Menu:
    place = f"questions.{title}"
    table = read_table(value, place, ("text", "options", "priors"))
    options = read_table(table.get("options", {}), f"{place}.options")
    for option, target in options.items():
        if not isinstance(target, str) or target not in targets:
            raise MupilotError(
                f"{place}.options.{option} is {target!r}, which is neither an action nor a "
                f"question: add a table for it, or choose from {', '.join(targets)}"
            )
    given = read_table(table.get("priors", {}), f"{place}.priors", options)
    weights = read_numbers(given, f"{place}.priors", dict.fromkeys(options, _PRIOR_RANGE))
    priors = [weights.get(option, 1.0) for option in options] if weights else None
    text = _names(table, place, ["text"]).get("text", title)
    try:
        question = Question(text, list(options), priors, title)
    except MupilotError as error:
        raise MupilotError(f"{place}: {error}") from None
    return Menu(question, {option: targets[target] for option, target in options.items()})


def _asking(value: Any) -> Asking:
    numbers = read_numbers(read_table(value, "asking", _ASKING_RANGES), "asking", _ASKING_RANGES)
    return Asking(**numbers | {"max_prompts": round(numbers.get("max_prompts", MAX_PROMPTS))})


def _action(title: str, value: Any) -> Action:
    place = f"actions.{title}"
    table = read_table(value, place, (*_ACTION_RANGES, *_ACTION_NAMES, "place"))
    names, numbers = _names(table, place, _ACTION_NAMES), read_numbers(table, place, _ACTION_RANGES)
    goal = _place(table["place"], f"{place}.place") if "place" in table else None
    return Action(title, **numbers, **names, place=goal)


def _place(value: Any, place: str) -> Place:
    table = read_table(value, place, (*_PLACE_RANGES, "frame"))
    if not {"x", "y"} <= set(table):
        raise MupilotError(f"{place} needs x and y: write it as {{ x = 1.5, y = -2.0 }}, in metres")
    return Place(**read_numbers(table, place, _PLACE_RANGES), **_names(table, place, ["frame"]))


def _names(table: Mapping[str, Any], place: str, keys: Sequence[str]) -> dict[str, Any]:
    names = {key: table[key] for key in keys if key in table}
    for key, name in names.items():
        if not (isinstance(name, str) and name):
            raise MupilotError(f"{place}.{key} is {name!r}: give a name in quotes")
    return names


def read_table(value: Any, place: str, known: Collection[str] | None = None) -> dict[str, Any]:
    """`value`, if it is a table of `known` keys. `place` is its name, for the error."""
    if not isinstance(value, dict):
        raise MupilotError(f"{place} is {value!r}: make it a table, [{place}]")
    for key in value:
        if known is not None and key not in known:
            path = f"{place}.{key}" if place else key
            raise MupilotError(f"{path} is not a known key: choose from {', '.join(known)}")
    return value


def read_numbers(
    table: Mapping[str, Any], place: str, ranges: Mapping[str, tuple[float, float]]
) -> dict[str, Any]:
    """Those keys of `ranges` that the table gives, each inside its range."""
    given = {key: table[key] for key in ranges if key in table}
    for key, value in given.items():
        low, high = ranges[key]
        if type(value) not in (int, float) or not low <= value <= high:
            raise MupilotError(f"{place}.{key} is {value!r}: give a number from {low} to {high}")
    return {key: float(value) for key, value in given.items()}
