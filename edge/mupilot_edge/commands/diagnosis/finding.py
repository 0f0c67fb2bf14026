"""The result of one check."""

from enum import StrEnum
from typing import NamedTuple

from mupilot_edge.base.errors import MupilotError
from mupilot_edge.base.messages import Message


class Grade(StrEnum):
    """How a check came out. Only a PROBLEM makes `doctor` exit with 1."""

    OK = "ok"
    SKIPPED = "skipped"
    WARNING = "warning"
    PROBLEM = "problem"


class Finding(NamedTuple):
    """A grade, what was found, and what to do about it."""

    grade: Grade
    detail: str
    fix: str | None = None
    unsafe: bool = False  # stray bytes could reach a device, so `flash` refuses to go on


def explained(grade: Grade, error: MupilotError | str) -> Finding:
    """From a message in the usual form, cause: fix."""
    text = str(error)
    if isinstance(text, Message) and text.fixes:  # its cause may hold a colon of its own
        return Finding(grade, text.cause, text.removeprefix(text.cause).lstrip(": "))
    cause, _, fix = text.partition(": ")
    return Finding(grade, cause, fix)
