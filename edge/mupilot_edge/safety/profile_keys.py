"""Every key of a profile, with its meaning, its range and its default.

The reader checks a profile against TABLES, and the manual's reference is made from it.
"""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias

from mupilot_edge.base.errors import MupilotError
from mupilot_edge.choice.question import (
    CONFIDENCE_RANGE,
    EXTRA_PROMPTS,
    MAX_OPTIONS,
    MIN_OPTIONS,
    PACE_RANGE,
    Asking,
)

SILENCE_LIMIT_S = 0.2  # a chair at 1 m/s rolls 20 cm before the stop is sent
LONGEST_ACTION_S = 5.0  # so that one false command cannot take the chair far


@dataclass(frozen=True)
class Number:
    """A key that takes a number from `low` to `high`. A `whole` one is rounded."""

    meaning: str
    low: float
    high: float
    default: Any = None
    whole: bool = False

    @property
    def allowed(self) -> str:
        """The values that it takes, in words."""
        return f"{self.low:g} to {self.high:g}"

    def read(self, value: Any, path: str) -> float:
        """The checked value. `path` is the key's full name, for the error."""
        if type(value) not in (int, float) or not self.low <= value <= self.high:
            raise wrong_value(path, value, f"give a number from {self.allowed}")
        return round(value) if self.whole else float(value)


@dataclass(frozen=True)
class Flag:
    """A key that is true or false."""

    meaning: str
    default: bool = False
    allowed = "true or false"

    def read(self, value: Any, path: str) -> bool:
        """The checked value. `path` is the key's full name, for the error."""
        if not isinstance(value, bool):
            raise wrong_value(path, value, "give true or false")
        return value


@dataclass(frozen=True)
class Text:
    """A key that takes some text, which may not be empty."""

    meaning: str
    allowed: str = "text"
    default: Any = None

    def read(self, value: Any, path: str) -> str:
        """The checked value. `path` is the key's full name, for the error."""
        if not (isinstance(value, str) and value):
            raise wrong_value(path, value, "give a name or some words, in quotes")
        return value


@dataclass(frozen=True)
class Other:
    """A key whose value is checked by the module that uses it."""

    meaning: str
    allowed: str
    default: Any = None

    def read(self, value: Any, path: str) -> Any:
        """The value as it is."""
        return value


Key: TypeAlias = Number | Flag | Text | Other


class Table(NamedTuple):
    """A table of a profile. A name in capitals stands for names that the user chooses."""

    meaning: str
    keys: Mapping[str, Key]


TABLES: dict[str, Table] = {
    "limits": Table(
        "The most that any action or guide may ask of the outputs.",
        {
            "speed": Number("the most speed, as a share of full power", 0, 1, 0.25),
            "turn": Number("the most turn, likewise; a wheel gets their sum", 0, 1, 0.2),
            "ramp": Number("the fastest change, in full powers a second", 0.05, 50, 0.8),
            "pair_s": Number("two commands within so many seconds form a pair", 0.5, 30, 5.0),
            "silence_s": Number(
                f"seconds with no samples that are a fault; motors allow {SILENCE_LIMIT_S} at most",
                0.1,
                2,
                SILENCE_LIMIT_S,
            ),
        },
    ),
    "commands": Table(
        "What each movement does as a command without prompts. A profile that asks has none.",
        {"MOVEMENT": Text('what a movement, or a pair such as "left, right", starts', "an action")},
    ),
    "actions.NAME": Table(
        "One thing that a command or an answer does.",
        {
            "speed": Number("a share of limits.speed; positive is forward", -1, 1, 0.0),
            "turn": Number("a share of limits.turn; positive is to the right", -1, 1, 0.0),
            "seconds": Number("how long it lasts", 0.05, LONGEST_ACTION_S, 0.5),
            "key": Text("the key that --out keys holds", "a key's name"),
            "button": Text("the button that --out gamepad holds", "a button's name"),
            "place": Other("a goal for Nav2", "a table"),
            "say": Text("the words that are shown, spoken and sent; by default the option's"),
            "undo": Text("what is done if the answer is taken back; it may not move", "an action"),
            "url": Other("a web address to call", "http:// or https://"),
            "method": Other("how it is called", "GET, POST or PUT", "POST"),
            "headers": Other("headers to send, such as Authorization", "a table of text"),
            "json": Other("a body to send as JSON; {text} stands for the words", "a table"),
            "body": Other("or a body to send as plain text, likewise", "text", "{text}"),
        },
    ),
    "actions.NAME.place": Table(
        "A pose on a ROS map. It needs x and y.",
        {
            "x": Number("metres along the map's x axis", -1e4, 1e4),
            "y": Number("metres along its y axis", -1e4, 1e4),
            "heading": Number("degrees, counter-clockwise from the x axis", -360, 360, 0.0),
            "frame": Text("the map's frame", default="map"),
        },
    ),
    "questions.NAME": Table(
        "One question. Asking starts at the first.",
        {
            "text": Text("its words; by default its name"),
            "options": Other(
                "for each option, an action or a further question",
                f"a table of {MIN_OPTIONS} to {MAX_OPTIONS}",
            ),
            "priors": Other("how often each option is wanted", "a table"),
        },
    ),
    "questions.NAME.priors": Table(
        "A likely option needs fewer prompts.",
        {"OPTION": Number("how often it is wanted, beside the others", 0.001, 1000, 1.0)},
    ),
    "asking": Table(
        "How every question is asked.",
        {
            "confidence": Number(
                f"how sure an answer must be; motors need {Asking.confidence} or more",
                *CONFIDENCE_RANGE,
                Asking.confidence,
            ),
            "max_prompts": Number(
                "after this many and any extra ones, a question ends unanswered",
                2,
                100,
                Asking.max_prompts,
                whole=True,
            ),
            "extra_prompts": Number(
                "how many more a question may have while its evidence grows; by default "
                f"{EXTRA_PROMPTS}, or none if `max_prompts` is changed",
                0,
                100,
                whole=True,
            ),
            "read_s": Number("the least seconds to read a prompt", 1.5, 30, Asking.read_s),
            "think_s": Number("more before a question's first cue", 0, 60, Asking.think_s),
            "pace": Number(
                "how fast the pauses go by: at 0.5 they last twice as long",
                *PACE_RANGE,
                Asking.pace,
            ),
            "sleep_after": Number(
                "it sleeps after so many unanswered questions in a row; 0 is never, "
                "which motors refuse",
                0,
                10,
                Asking.sleep_after,
                whole=True,
            ),
            "wake_sound_s": Number(
                "asleep, the seconds of silence between spells of waking tones; 0 plays every cue",
                0,
                3600,
                Asking.wake_sound_s,
            ),
        },
    ),
    "day": Table(
        "One menu of drive, talk, help and pause. A profile with [guide] has it too.",
        {
            "drive": Text(
                "where driving by steps starts; by default the first question, if it "
                "moves the chair",
                "a question",
            ),
            "talk": Text(
                "where talking starts; by default the first question, if it does not "
                "move the chair, or else the shipped ones",
                "a question",
            ),
            "on_help": Text("called at a call for help, until it gets through", "a web action"),
            "on_say": Text("called with all that the rider says", "a web action"),
            "help_after_s": Number(
                "seconds until a fault or a hold that nobody attends to calls for help; 0 is never",
                0,
                3600,
                60.0,
            ),
            "start_asleep": Flag("an arming leaves it asleep, until the rider wakes it"),
        },
    ),
    "guide": Table(
        "With this table the chair finds the ways on by its lidar, and asks which to take.",
        {
            "metres": Number("the furthest that one answer takes the chair", 1, 30, 10.0),
            "seconds": Number("the longest that one answer drives it", 5, 300, 90.0),
            "ways": Number("the most ways in a question, besides back", 2, 5, 3, whole=True),
        },
    ),
    "chair": Table(
        "The chair's outline, with its rider, and how it moves.",
        {
            "front": Number("metres from the driven axle to the rider's toes", 0.05, 1.5, 0.6),
            "back": Number("metres from the driven axle to the rearmost part", 0.05, 1.5, 0.45),
            "width": Number("metres across the widest part", 0.1, 1.5, 0.65),
            "top_speed": Number("m/s at full power", 0.05, 5, 1.6),
            "top_turn": Number("degrees a second, on the spot at full power", 5, 720, 200.0),
            "braking": Number("m/s lost each second once the power is cut", 0.2, 10, 1.0),
        },
    ),
    "motors": Table(
        "What the chair's set-up measured. Powers are shares of full power.",
        {
            "swapped": Flag("the driver's left output turns the right wheel"),
            "left_reversed": Flag("forward power turns the left wheel backward"),
            "right_reversed": Flag("forward power turns the right wheel backward"),
            "dead_band": Number("the power at which the chair starts to roll", 0, 0.5, 0.0),
            "turn_dead_band": Number("the power at which it starts to spin", 0, 0.5, 0.0),
            "swivel": Number("the power that it takes besides to swing the casters", 0, 0.3, 0.0),
            "lag_s": Number("seconds from a change of power until it shows", 0.05, 1, 0.35),
            "boost": Number("the most power that is added for a carpet or a sill", 0, 0.3, 0.2),
            "max_power": Number("the most power that either motor is ever given", 0.05, 1, 0.5),
            "max_speed": Number("the most m/s, whatever [limits] allows", 0.05, 2, 0.4),
            "max_turn": Number("the most degrees a second, likewise", 5, 180, 40.0),
        },
    ),
    "lidar": Table(
        "Where the lidar sits on the chair.",
        {
            "x": Number("metres ahead of the driven axle", -1.5, 1.5, 0.45),
            "y": Number("metres to the left of the chair's middle", -0.75, 0.75, 0.0),
            "facing": Number(
                "where its zero mark points, in degrees counter-clockwise from straight ahead",
                -360,
                360,
                0.0,
            ),
            "mirrored": Flag("it hangs upside down"),
            "reach": Number("metres out to which a pale wall gives it an echo", 6.0, 100.0, 12.0),
            "blind": Other(
                "the sectors that the rider hides, each counter-clockwise between two bearings",
                "pairs of degrees",
                [[160, 200]],
            ),
        },
    ),
}


def default_of(table: str, key: str) -> Any:
    """What a key means when it is left out, in the profile's own units."""
    return TABLES[table].keys[key].default


def read_keys(value: Any, table: str, path: str | None = None) -> dict[str, Any]:
    """The keys that `value` gives for one of TABLES, each checked. Defaults are not filled in.

    `path` is the table's name in this profile, such as "actions.lamp" for "actions.NAME".
    """
    keys = TABLES[table].keys
    path = path or table
    given = read_table(value, path, keys)
    return {name: keys[name].read(each, f"{path}.{name}") for name, each in given.items()}


def read_table(value: Any, path: str, known: Collection[str] | None = None) -> dict[str, Any]:
    """`value`, if it is a table of `known` keys. `path` is its name, for the error."""
    if not isinstance(value, dict):
        raise wrong_value(path, value, f"make it a table, [{path}]")
    for key in value:
        if known is not None and key not in known:
            name = f"{path}.{key}" if path else key
            raise MupilotError(f"{name} is not a known key: choose from {', '.join(known)}")
    return value


def wrong_value(path: str, value: Any, fix: str) -> MupilotError:
    """The error for a key whose value will not do."""
    return MupilotError(f"{path} is {quoted(value)}: {fix}")


def quoted(value: Any) -> str:
    """A value for an error's text. One that may hold a password is not repeated."""
    text = repr(value)
    return "a web address or its key" if "://" in text or "Bearer" in text else text
