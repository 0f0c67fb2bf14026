"""From a page's message to a call on the session. Nothing in a message is trusted."""

import json
from collections.abc import Callable
from functools import partial
from typing import Any

from mupilot_edge.base.errors import MupilotError
from mupilot_edge.calibration.schedule import HANDS_AND_FEET
from mupilot_edge.console.folder import EXPORTS
from mupilot_edge.console.session import Session
from mupilot_edge.console.visitor import Visitor
from mupilot_edge.eeg.recording import REST

LARGEST_MESSAGE_BYTES = 16_384
LONGEST_TEXT = 255
Check = Callable[[Any], bool]


def _text(value: Any) -> bool:
    return isinstance(value, str) and len(value) <= LONGEST_TEXT and value.isprintable()


def _texts(value: Any) -> bool:
    return isinstance(value, list) and all(map(_text, value))


def _flag(value: Any) -> bool:
    return isinstance(value, bool)


def _number(value: Any) -> bool:
    return type(value) in (int, float) and 0 <= value < 1e9


def _one_of(*choices: str) -> Check:
    return lambda value: value in choices


# Each action's fields. Its name is that of its method on Session.
_AT_ONCE: dict[str, dict[str, Check]] = {
    "stop": {},
    "arm": {},
    "imagine": {"label": _one_of(*HANDS_AND_FEET, REST)},
    "pause": {},
    "resume": {},
    "finish": {},
    "hurry": {},
    "cancel": {},
}
_QUEUED: dict[str, dict[str, Check]] = {
    "look_around": {},
    "connect": {"board": _text, "port": _text, "montage": _texts},
    "disconnect": {},
    "measure_impedance": {},
    "calibrate": {"name": _text, "minutes": _number, "feet": _flag},
    "quickstart": {"name": _text},
    "adapt": {"name": _text, "model": _text},
    "train": {"recordings": _texts},
    "choose_model": {"model": _text},
    "export": {"kind": _one_of(*EXPORTS)},
    "start_play": {},
    "end_play": {},
}
_LOOK: dict[str, Check] = {"hidden": _flag, "traces": _flag}
_FIELDS = {"look": _LOOK, **_AT_ONCE, **_QUEUED}
_FOR_THE_ASKER = {"arm", "resume", "calibrate", "quickstart", "adapt", "start_play"}


def parse(message: str | bytes) -> tuple[str, dict[str, Any]]:
    """The action and its fields, all present and of the right kind."""
    try:
        fields = json.loads(message)
        action = fields.pop("action")
        checks = _FIELDS[action]
    except (ValueError, RecursionError, AttributeError, TypeError, KeyError):
        raise MupilotError("the console does not know that request: reload the page") from None
    for name in sorted(checks.keys() | fields.keys()):
        if name not in checks or not checks[name](fields.get(name)):
            raise MupilotError(f"cannot use the {name} given: keep it short and plain")
    return action, fields


def carry_out(session: Session, visitor: Visitor, action: str, fields: dict[str, Any]) -> None:
    asker = [visitor] if action in _FOR_THE_ASKER else []
    call = partial(getattr(session, action), *asker, **fields)
    if action in _QUEUED:
        session.queue(visitor, call)
    else:
        call()
