"""The result of one check."""

from enum import StrEnum
from typing import NamedTuple

from mupilot_edge.base.errors import MupilotError


class Grade(StrEnum):
    OK = "ok"
    SKIPPED = "skipped"
    WARNING = "warning"
    PROBLEM = "problem"


class Finding(NamedTuple):
    grade: Grade
    detail: str
    fix: str | None = None
    unsafe: bool = False  # stray bytes could reach a device, so `flash` refuses to go on


def explained(grade: Grade, error: MupilotError | str) -> Finding:
    """From a message in the usual form, cause: fix."""
    cause, _, fix = str(error).partition(": ")
    return Finding(grade, cause, fix)
