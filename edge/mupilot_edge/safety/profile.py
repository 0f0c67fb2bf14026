"""Profiles: the action that each command or answer starts, and the limits.

profile_keys.py describes each key.
"""

import tomllib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple

from mupilot_edge.base.errors import MupilotError
from mupilot_edge.base.files import PathLike
from mupilot_edge.base.recording import REST
from mupilot_edge.base.text import read_text
from mupilot_edge.choice.question import Asking, Question
from mupilot_edge.safety.geometry.shape import Chair, read_chair
from mupilot_edge.safety.profile_keys import (
    TABLES,
    default_of,
    quoted,
    read_keys,
    read_table,
)
from mupilot_edge.safety.web_call import WEB_KEYS, WebCall, read_web_call

_FOLDER = Path(__file__).with_name("profiles")
SHIPPED = tuple(
    dict.fromkeys(["wheelchair", "game", *sorted(path.stem for path in _FOLDER.glob("*.toml"))])
)
OTHER_TABLES = ("chair", "lidar", "guide")  # each is checked by the module that reads it
_HANDS = ("left", "right")


@dataclass(frozen=True)
class Limits:
    """A profile's [limits]. Speed and turn are shares of full power."""

    speed: float = default_of("limits", "speed")
    turn: float = default_of("limits", "turn")
    ramp: float = default_of("limits", "ramp")  # the fastest change, in full powers a second
    pair_s: float = default_of("limits", "pair_s")  # two commands this close may form a pair
    silence_s: float = default_of("limits", "silence_s")


class Place(NamedTuple):
    """A pose on a ROS map."""

    x: float  # metres
    y: float
    heading: float = 0.0  # degrees, anticlockwise from the x axis
    frame: str = "map"


@dataclass(frozen=True)
class Action:
    """One bounded movement, key press, sentence or web call, or several of these at once.

    `speed` and `turn` are fractions of the profile's limits, from -1 to 1.
    """

    name: str
    speed: float = 0.0
    turn: float = 0.0
    seconds: float = default_of("actions.NAME", "seconds")
    key: str | None = None
    button: str | None = None
    place: Place | None = None  # a goal for Nav2
    say: str | None = None  # words to show, speak and send, in place of the option's
    web: WebCall | None = None
    undo: "Action | None" = None  # what is done if the answer is taken back

    @property
    def moves(self) -> bool:
        """Whether it sets a chair in motion."""
        return bool(self.speed or self.turn or self.place)


@dataclass(frozen=True)
class Menu:
    """A question of a profile. Each option leads to an action, or names a further question."""

    question: Question
    leads_to: Mapping[str, Action | str]


@dataclass(frozen=True)
class DaySettings:
    """A profile's [day]: what the menu of drive, talk, help and pause leads to."""

    drive: str | None = None  # the name of the question at which driving by steps starts
    talk: str | None = None  # and talking
    on_help: Action | None = None  # each of these two calls a web address
    on_say: Action | None = None
    help_after_s: float = default_of("day", "help_after_s")
    start_asleep: bool = default_of("day", "start_asleep")


@dataclass(frozen=True)
class Profile:
    """What `load_profile` reads. It has `commands`, or it is `prompted`, and never both."""

    name: str
    limits: Limits
    commands: Mapping[tuple[str, ...], Action]  # by one label, or by a pair in order
    questions: Mapping[str, Menu] = field(default_factory=dict)  # asking starts at the first
    asking: Asking = field(default_factory=Asking)
    chair: Chair = field(default_factory=Chair)
    tables: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)  # of OTHER_TABLES
    day: DaySettings | None = None  # None if it has no menu for the day

    @property
    def prompted(self) -> bool:
        """Whether the machine asks, so that no command comes unprompted."""
        return bool(self.questions) or "guide" in self.tables or self.day is not None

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
        """Every action that a command, an answer or its taking back can start, once each."""
        outcomes = [*self.commands.values()]
        for menu in self.questions.values():
            outcomes += [each for each in menu.leads_to.values() if isinstance(each, Action)]
        outcomes += [action.undo for action in outcomes if action.undo]
        return list(dict.fromkeys(outcomes))

    @property
    def calls_the_web(self) -> bool:
        """Whether any action that can be started has a url."""
        day = self.day or DaySettings()
        return any(action and action.web for action in (*self.actions, day.on_help, day.on_say))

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


def questions_from(first: str, menus: Mapping[str, Menu]) -> dict[str, Menu]:
    """The question named `first`, and then all that its options lead on to."""
    reached = [first]
    for title in reached:
        further = (each for each in menus[title].leads_to.values() if isinstance(each, str))
        reached += [each for each in dict.fromkeys(further) if each not in reached]
    return {title: menus[title] for title in reached}


def _build(name: str, document: dict[str, Any]) -> Profile:
    read_table(document, "", dict.fromkeys(table.partition(".")[0] for table in TABLES))
    actions = _actions(document.get("actions", {}))
    menus = _menus(document.get("questions", {}), actions)
    day = None
    if "day" in document or "guide" in document:
        day = _day(document.get("day", {}), menus, actions)
    _check_all_are_asked(menus, day)
    profile = Profile(
        name,
        Limits(**read_keys(document.get("limits", {}), "limits")),
        _commands(document.get("commands", {}), actions),
        menus,
        Asking(**read_keys(document.get("asking", {}), "asking")),
        read_chair(document),
        {key: read_table(document[key], key) for key in OTHER_TABLES if key in document},
        day,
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
        commands[labels] = _named_action(title, f"commands.{words}", actions)
    return commands


def _named_action(title: Any, path: str, actions: Mapping[str, Action]) -> Action:
    if not isinstance(title, str) or title not in actions:
        others = f", or choose from {', '.join(actions)}" if actions else ""
        raise MupilotError(
            f"{path} is {quoted(title)}, which is not an action: "
            f"add an [actions.NAME] table for it{others}"
        )
    return actions[title]


def _actions(value: Any) -> dict[str, Action]:
    tables = {
        title: read_keys(table, "actions.NAME", f"actions.{title}")
        for title, table in read_table(value, "actions").items()
    }
    plain = {title: _action(title, table) for title, table in tables.items()}
    actions = dict(plain)
    for title, table in tables.items():
        if "undo" in table:
            undo = _named_action(table["undo"], f"actions.{title}.undo", plain)
            if undo.moves:
                raise MupilotError(
                    f"actions.{title}.undo is {undo.name}, which moves the chair, and a rider who "
                    "takes an answer back does not expect that: leave it out"
                )
            actions[title] = replace(plain[title], undo=undo)
    return actions


def _action(title: str, table: Mapping[str, Any]) -> Action:
    path = f"actions.{title}"
    fields = {key: value for key, value in table.items() if key not in (*WEB_KEYS, "undo")}
    if "place" in fields:
        fields["place"] = _place(fields["place"], f"{path}.place")
    return Action(title, **fields, web=read_web_call(table, path))


def _place(value: Any, path: str) -> Place:
    table = read_keys(value, "actions.NAME.place", path)
    if not {"x", "y"} <= set(table):
        raise MupilotError(f"{path} needs x and y: write it as {{ x = 1.5, y = -2.0 }}, in metres")
    return Place(**table)


def _menus(value: Any, actions: Mapping[str, Action]) -> dict[str, Menu]:
    tables = read_table(value, "questions")
    if both := [title for title in tables if title in actions]:
        raise MupilotError(f"{both[0]} is both a question and an action: rename one")
    targets: dict[str, Action | str] = {**actions, **{title: title for title in tables}}
    return {title: _menu(title, table, targets) for title, table in tables.items()}


def _menu(title: str, value: Any, targets: Mapping[str, Action | str]) -> Menu:
    path = f"questions.{title}"
    table = read_keys(value, "questions.NAME", path)
    options = read_table(table.get("options", {}), f"{path}.options")
    for option, target in options.items():
        if not isinstance(target, str) or target not in targets:
            raise MupilotError(
                f"{path}.options.{option} is {quoted(target)}, which is neither an action nor a "
                f"question: add a table for it, or choose from {', '.join(targets)}"
            )
    priors = None
    if given := read_table(table.get("priors", {}), f"{path}.priors", options):
        prior = TABLES["questions.NAME.priors"].keys["OPTION"]
        priors = [
            float(prior.read(given.get(option, prior.default), f"{path}.priors.{option}"))
            for option in options
        ]
    try:
        question = Question(table.get("text", title), list(options), priors, title)
    except MupilotError as error:
        raise MupilotError(f"{path}: {error}") from None
    return Menu(question, {option: targets[target] for option, target in options.items()})


def _day(value: Any, menus: Mapping[str, Menu], actions: Mapping[str, Action]) -> DaySettings:
    table = read_keys(value, "day")
    for key in ("drive", "talk"):
        if key in table and table[key] not in menus:
            raise MupilotError(
                f"day.{key} is {quoted(table[key])}, which is not a question: "
                "add a [questions.NAME] table for it"
            )
    for key in ("on_help", "on_say"):
        if key in table:
            table[key] = action = _named_action(table[key], f"day.{key}", actions)
            if action.web is None:
                raise MupilotError(
                    f"day.{key} is {action.name}, which calls nothing: give that action a url"
                )
    return DaySettings(**table)


def _check_all_are_asked(menus: Mapping[str, Menu], day: DaySettings | None) -> None:
    starts = list(menus)[:1]
    if day is not None:
        starts += [name for name in (day.drive, day.talk) if name is not None]
    reached = {title for start in starts for title in questions_from(start, menus)}
    if lost := [title for title in menus if title not in reached]:
        raise MupilotError(
            f"questions.{lost[0]} would never be asked: asking starts at the first question, "
            f"{starts[0]}, so make an option lead to it"
        )
