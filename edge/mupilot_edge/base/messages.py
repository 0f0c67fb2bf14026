"""Errors, warnings and advice as a cause and its fixes, so that each front end can word them.

    raise BoardError(
        Message(
            "found no OpenBCI dongle",
            "plug it in",
            Fix(Remedy.NAME_PORT, "name its port with --port"),
        )
    )

A terminal reads "found no OpenBCI dongle: plug it in, or name its port with --port". The console
has its own words for each `Remedy`, in `console.wording`, and leaves out those that it cannot
offer. A message that names no flag and no command needs none of this, and is a plain string.
"""

from collections.abc import Iterable, Mapping
from enum import StrEnum, auto
from typing import Any, NamedTuple, Self


class Remedy(StrEnum):
    """What a fix asks the user to do. Models store these names, so never rename one."""

    # Connecting
    NAME_PORT = auto()
    SEARCH_FOR_PORT = auto()
    CHOOSE_BOARD = auto()
    CHOOSE_CYTON = auto()
    CHOOSE_DAISY = auto()
    NAME_PINS = auto()
    RESET_PINS = auto()
    CHECK_WIRING = auto()
    USE_OWN_CAP = auto()
    DROP_ELECTRODE = auto()
    CHECK_ELECTRODES = auto()
    # Recording
    CALIBRATE = auto()
    CALIBRATE_LONGER = auto()
    CALIBRATE_ONE_MOVEMENT = auto()
    CALIBRATE_EVERY_MOVEMENT = auto()
    CALIBRATE_ON_THIS_BOARD = auto()
    CHECK_AND_REPEAT = auto()
    RECORD_MORE = auto()
    RECORD_WHOLE_RUN = auto()
    PRACTISE = auto()
    REFRESH = auto()
    DAILY_REFRESH = auto()
    # Training and playing
    CHOOSE_RECORDINGS = auto()
    QUICKSTART = auto()
    IMPROVE_MODEL = auto()
    RAISE_SENSITIVITY = auto()
    LOWER_SENSITIVITY = auto()
    RIDE = auto()
    # A flag or a command that no page has a control for.
    TERMINAL_ONLY = auto()


class Fix(NamedTuple):
    """One thing to try: what it is, and a terminal's words for it, as a clause in lower case."""

    remedy: Remedy
    words: str


class Message(str):
    """A cause and its fixes. As a string, it is what a terminal user reads.

    The structure survives `str(message)`, `str(error)` and pickling. It does not survive an
    f-string, so use `prefixed` to put words before a message.

    Args:
        cause: What is wrong. After a clause, the fixes follow a colon. After a whole sentence,
            which ends in a full stop, or after nothing, they make a sentence of their own.
        fixes: Alternatives, best first. A plain string reads the same on every front end.
    """

    cause: str
    fixes: tuple[Fix | str, ...]

    def __new__(cls, cause: str, *fixes: Fix | str) -> Self:
        clauses = [fix.words if isinstance(fix, Fix) else fix for fix in fixes]
        message = super().__new__(cls, compose(cause, clauses))
        message.cause = cause
        message.fixes = fixes
        return message

    def __str__(self) -> str:
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.cause, *self.fixes)

    def as_json(self) -> dict[str, Any]:
        """The structure as plain data, which `from_json` reads."""
        fixes = [fix._asdict() if isinstance(fix, Fix) else fix for fix in self.fixes]
        return {"cause": self.cause, "fixes": fixes}

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> Self:
        """A remedy that only a later release knows is read as one for a terminal."""
        return cls(stored["cause"], *map(_fix_from_json, stored["fixes"]))


def compose(cause: str, clauses: Iterable[str]) -> str:
    """A cause and the words of its fixes as one text, punctuated as `Message` describes."""
    fixes = ", or ".join(clauses)
    if not fixes:
        return cause
    if cause and not cause.endswith("."):
        return f"{cause}: {fixes}"
    return f"{cause} {fixes[0].upper()}{fixes[1:]}.".lstrip()


def prefixed(lead: str, text: str | Exception) -> str:
    """`lead` and then `text`, or an error's text, with its fixes kept."""
    text = str(text)
    if isinstance(text, Message):
        return Message(lead + text.cause, *text.fixes)
    return lead + text


def _fix_from_json(stored: Mapping[str, str] | str) -> Fix | str:
    if isinstance(stored, str):
        return stored
    known = stored["remedy"] in list(Remedy)
    return Fix(Remedy(stored["remedy"]) if known else Remedy.TERMINAL_ONLY, stored["words"])
