"""The one table of built-in outputs. A new one needs a maker and a row here, and nothing else.

Each maker imports its own back end, so that `--help` and other outputs' runs load none of it.
"""

from __future__ import annotations

import math
import re
import sys
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from mupilot_edge.base.errors import MupilotError

if TYPE_CHECKING:
    from mupilot_edge.model import Model
    from mupilot_edge.outputs.base import Output
    from mupilot_edge.safety.profile import Profile

SABERTOOTH_ADDRESSES = range(128, 136)
SABERTOOTH_BAUDS = (9600, 19200, 38400, 115200)  # 2400 is too slow for a frame each hop
_LOOPBACK = "127.0.0.1"
_ROSBRIDGE_PORT = 9090


@dataclass(frozen=True)
class Request:
    """One --out, taken apart: KIND[:TARGET][,OPTION=VALUE]..."""

    kind: str
    target: str
    options: Mapping[str, Any]
    profile: Profile
    model: Model | None

    def address(self, default_port: int) -> tuple[str, int]:
        """The target as a host and a port. Either may be left out, and the host is then ours."""
        host, colon, port = self.target.rpartition(":")
        if self.target.endswith("]") or not (colon or self.target.isdecimal()):
            host = self.target
            port = str(default_port)
        if "/" in host or not (re.fullmatch("[0-9]{1,5}", port) and 0 < int(port) < 2**16):
            raise MupilotError(
                f"--out {self.kind}:{self.target} is not a host and a port from 1 to 65535: "
                f"write it like {self.kind}:{_LOOPBACK}:{default_port}"
            )
        return host.strip("[]") or _LOOPBACK, int(port)


@dataclass(frozen=True)
class OutputKind:
    """One row of the table."""

    usage: str  # how it is written after --out
    make: Callable[[Request], Output]
    # For each OPTION, a function that reads its VALUE or raises ValueError with what it takes.
    options: Mapping[str, Callable[[str], Any]] = field(default_factory=dict)
    motor: bool = False  # chooses the default profile; the motor policy asks the output itself
    any_label: bool = False  # it can pass on a movement that the profile has no action for
    serial: bool = False  # its target is a serial port, and must be given
    has_target: bool = True


def _one_of(choices: Collection[Any]) -> Callable[[str], Any]:
    def convert(text: str) -> Any:
        for choice in choices:
            if str(choice).lower() == text.lower():
                return choice
        raise ValueError(f"one of {', '.join(str(choice).lower() for choice in choices)}")

    return convert


def _full_scale(text: str) -> float:
    value = float(text) if re.fullmatch(r"\d*\.?\d+", text) else math.nan
    if not 0 < value <= 5:
        raise ValueError("a number above 0, up to 5")
    return value


def _topic(text: str) -> str:
    if not re.fullmatch(r"/?[A-Za-z_]\w*(/[A-Za-z_]\w*)*", text, re.ASCII):
        raise ValueError("a name like /cmd_vel")
    return text


def _in_background(output: Output) -> Output:
    from mupilot_edge.outputs.background import Background

    return Background(output)


def _stdout(_request: Request) -> Output:
    from mupilot_edge.outputs.messages import JsonLines

    return _in_background(JsonLines(sys.stdout))


def _udp(request: Request) -> Output:
    from mupilot_edge.outputs.messages import Udp

    return Udp(*request.address(5005))


def _osc(request: Request) -> Output:
    from mupilot_edge.outputs.messages import Osc

    return Osc(*request.address(9000))


def _lsl(request: Request) -> Output:
    from mupilot_edge.outputs.lsl import Lsl

    return Lsl(request.target, request.model)


def _keys(request: Request) -> Output:
    from mupilot_edge.outputs.controls import Keys

    return _in_background(Keys(request.profile))


def _gamepad(request: Request) -> Output:
    from mupilot_edge.outputs.controls import Gamepad

    return Gamepad(request.profile)


def _sabertooth(request: Request) -> Output:
    from mupilot_edge.outputs.serial_motors import Sabertooth

    return Sabertooth(request.target, **request.options)


def _arduino(request: Request) -> Output:
    from mupilot_edge.outputs.serial_motors import Arduino

    return Arduino(request.target)


def _ros(request: Request) -> Output:
    from mupilot_edge.outputs.ros import Ros

    return _in_background(Ros(*request.address(_ROSBRIDGE_PORT), **request.options))


def _nav2(request: Request) -> Output:
    from mupilot_edge.outputs.nav2 import Nav2

    host, port = request.address(_ROSBRIDGE_PORT)
    return _in_background(Nav2(host, port, request.profile, **request.options))


OUTPUTS: Mapping[str, OutputKind] = {
    "stdout": OutputKind("stdout", _stdout, any_label=True, has_target=False),
    "udp": OutputKind("udp:HOST:PORT", _udp, any_label=True),
    "osc": OutputKind("osc:HOST:PORT", _osc, any_label=True),
    "lsl": OutputKind("lsl", _lsl, any_label=True),
    "keys": OutputKind("keys", _keys, has_target=False),
    "gamepad": OutputKind("gamepad", _gamepad, has_target=False),
    "sabertooth": OutputKind(
        "sabertooth:PORT",
        _sabertooth,
        {"address": _one_of(SABERTOOTH_ADDRESSES), "baud": _one_of(SABERTOOTH_BAUDS)},
        motor=True,
        serial=True,
    ),
    "arduino": OutputKind("arduino:PORT", _arduino, motor=True, serial=True),
    "ros": OutputKind(
        "ros:HOST:PORT",
        _ros,
        {
            "topic": _topic,
            "stamped": _one_of((True, False)),
            "speed": _full_scale,
            "turn": _full_scale,
        },
        motor=True,
    ),
    "nav2": OutputKind("nav2:HOST:PORT", _nav2, {"action": _topic}, motor=True),
}
USAGES = [kind.usage for kind in OUTPUTS.values()]
