"""From a page's message to a call on the console. Nothing in a message is trusted."""

import json
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, NamedTuple

from mupilot_edge.base.errors import MupilotError
from mupilot_edge.base.recording import REST
from mupilot_edge.console.app import Console
from mupilot_edge.console.folder import EXPORTS
from mupilot_edge.console.tab import BrowserTab
from mupilot_edge.live.calibration.schedule import MOVEMENTS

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


def _count(value: Any) -> bool:
    return type(value) is int and value >= 0


def _one_of(*choices: str) -> Check:
    return lambda value: value in choices


def _movements(value: Any) -> bool:
    return _texts(value) and set(value) <= MOVEMENTS.keys()


def _talk_board(value: Any) -> bool:
    from mupilot_edge.console.activities.talk import is_board  # a service loads no game

    return is_board(value)


def _optional(check: Check) -> Check:
    return lambda value: value is None or check(value)


class _Request(NamedTuple):
    """It calls the method of its own name on one part of the console."""

    part: str
    fields: Mapping[str, Check] = {}
    queued: bool = True
    takes_tab: bool = False


_at_once = partial(_Request, queued=False)
_NAMED = {"name": _text}
_BEST_PAIR = {"best_pair": _optional(_flag)}
_REQUESTS = {
    # The server answers this one itself.
    "look": _at_once(
        "",
        {
            "hidden": _flag,
            "traces": _flag,
            **dict.fromkeys(("scan", "prompts", "speaking"), _optional(_flag)),
        },
    ),
    "stop": _at_once("session", takes_tab=True),
    "dismiss": _at_once("session", {"kind": _text}),
    "remove_old_recordings": _Request("session"),
    "cancel": _at_once("session"),
    "look_around": _Request("session"),
    "connect": _Request("session", {"board": _text, "port": _text, "montage": _texts}),
    "disconnect": _Request("session"),
    "measure_impedance": _Request("session"),
    "add_person": _Request("session", _NAMED),
    "choose_person": _Request("session", _NAMED),
    "choose_model": _Request("session", {"model": _text}),
    "train": _Request("session", {"recordings": _texts, **_BEST_PAIR}),
    "export": _Request("session", {"kind": _one_of(*EXPORTS)}),
    "report": _Request("session"),
    "discard": _Request("session", {"names": _texts}),
    "move": _Request("session", {"names": _texts, "person": _text}),
    "calibrate": _Request(
        "calibrating",
        {
            **_NAMED,
            "minutes": _number,
            "feet": _flag,
            "movements": _optional(_movements),
            **_BEST_PAIR,
        },
        takes_tab=True,
    ),
    "quickstart": _Request("calibrating", _NAMED, takes_tab=True),
    "adapt": _Request("calibrating", {**_NAMED, "model": _text}, takes_tab=True),
    "refresh": _Request("calibrating", takes_tab=True),
    "practise": _Request("calibrating", takes_tab=True),
    "pause": _at_once("calibrating"),
    "resume": _at_once("calibrating", takes_tab=True),
    "finish": _at_once("calibrating"),
    "abandon": _at_once("calibrating"),
    "hurry": _at_once("calibrating"),
    "start_play": _Request(
        "playing", {"activity": _optional(_text), "spoken": _optional(_flag)}, takes_tab=True
    ),
    "speak": _Request("playing", {"spoken": _flag}),
    "set_pace": _Request("playing", {"pace": _number}),
    "set_sensitivity": _Request("playing", {"sensitivity": _number}),
    "next_trip": _Request("playing", takes_tab=True),
    "edit_talk": _Request("playing", {"menus": _talk_board, "first": _text}, takes_tab=True),
    "end_play": _Request("playing"),
    "leave_play": _Request("playing", takes_tab=True),
    "look_away": _at_once("playing", takes_tab=True),
    "arm": _at_once("playing", {"stops": _optional(_count)}, takes_tab=True),
    "start_chair_setup": _Request("measuring", {"stops": _count}, takes_tab=True),
    "answer_chair_setup": _at_once("measuring", {"option": _text}),
    "imagine": _at_once("playing", {"label": _one_of(*MOVEMENTS, REST)}),
    "want": _at_once("playing", {"option": _text}),
    "want_in_turn": _at_once("playing", {"options": _texts}),
    "clear_help": _at_once("playing"),
    "take_back": _at_once("playing"),
    "wake": _at_once("playing"),
    "restart": _at_once("playing"),
}


def parse(message: str | bytes) -> tuple[str, dict[str, Any]]:
    """The action and its fields, all present and of the right kind."""
    try:
        fields = json.loads(message)
        action = fields.pop("action")
        checks = _REQUESTS[action].fields
    except (ValueError, RecursionError, AttributeError, TypeError, KeyError):
        raise MupilotError("the console does not know that request: reload the page") from None
    for name in sorted(checks.keys() | fields.keys()):
        if name not in checks or not checks[name](fields.get(name)):
            raise MupilotError(f"cannot use the {name} given: keep it short and plain")
    return action, fields


def carry_out(console: Console, tab: BrowserTab, action: str, fields: dict[str, Any]) -> None:
    """Make or queue the call that `parse` has found in a tab's message."""
    if tab.watches_only and action != "stop":
        raise MupilotError("this link can only watch and STOP: ask for the full one to do more")
    request = _REQUESTS[action]
    method = getattr(getattr(console, request.part), action)
    call = partial(method, tab, **fields) if request.takes_tab else partial(method, **fields)
    if request.queued:
        console.session.queue(tab, call)
    else:
        call()
