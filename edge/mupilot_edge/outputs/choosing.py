"""From the words after --out to outputs, and whether a model and a profile suit them."""

import math
import re
import sys
import warnings
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import replace
from typing import Any

from mupilot_edge.base.errors import MupilotError, MupilotWarning
from mupilot_edge.base.files import PathLike
from mupilot_edge.model import Model
from mupilot_edge.outputs.background import Background
from mupilot_edge.outputs.base import Output
from mupilot_edge.outputs.controls import Gamepad, Keys
from mupilot_edge.outputs.lsl import Lsl
from mupilot_edge.outputs.messages import JsonLines, Osc, Udp
from mupilot_edge.outputs.serial_motors import (
    SABERTOOTH_ADDRESSES,
    SABERTOOTH_BAUDS,
    Arduino,
    Sabertooth,
)
from mupilot_edge.outputs.usage import USAGE
from mupilot_edge.safety.motors import profile_for_motors
from mupilot_edge.safety.profile import Action, Profile, load_profile

_MOTORS, _MESSAGES = {"sabertooth", "arduino", "ros", "nav2"}, {"stdout", "udp", "osc", "lsl"}
_LOOPBACK = "127.0.0.1"
_DEFAULT_PORTS = {"udp": 5005, "osc": 9000, "ros": 9090, "nav2": 9090}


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


_OPTIONS: Mapping[str, Mapping[str, Callable[[str], Any]]] = {
    "sabertooth": {"address": _one_of(SABERTOOTH_ADDRESSES), "baud": _one_of(SABERTOOTH_BAUDS)},
    "ros": {
        "topic": _topic,
        "stamped": _one_of((True, False)),
        "speed": _full_scale,
        "turn": _full_scale,
    },
    "nav2": {"action": _topic},
}


def _split(spec: str) -> tuple[str, str, dict[str, Any]]:
    """KIND[:TARGET][,OPTION=VALUE]..."""
    head, *pairs = spec.split(",")
    kind, _, target = head.partition(":")
    if kind not in USAGE:
        raise MupilotError(f"--out {spec} is not known: choose from {', '.join(USAGE.values())}")
    known, options = _OPTIONS.get(kind, {}), {}
    for pair in pairs:
        key, _, text = pair.partition("=")
        if key not in known:
            offer = f"choose from {', '.join(known)}" if known else "give each output its own --out"
            raise MupilotError(f"--out {spec}: {kind} has no option {key!r}: {offer}")
        try:
            options[key] = known[key](text)
        except ValueError as error:
            raise MupilotError(f"--out {spec}: {key} is {text!r}: give {error}") from None
    return kind, target, options


def _address(kind: str, target: str) -> tuple[str, int]:
    host, colon, port = target.rpartition(":")
    if target.endswith("]") or not (colon or target.isdecimal()):
        host, port = target, str(_DEFAULT_PORTS[kind])
    if "/" in host or not (re.fullmatch("[0-9]{1,5}", port) and 0 < int(port) < 2**16):
        raise MupilotError(
            f"--out {kind}:{target} is not a host and a port from 1 to 65535: "
            f"write it like {kind}:{_LOOPBACK}:{_DEFAULT_PORTS[kind]}"
        )
    return host.strip("[]") or _LOOPBACK, int(port)


def serial_port_of(spec: str) -> str | None:
    """The serial port that an output will open, if it has one."""
    kind, target, _ = _split(spec)
    return target if USAGE[kind] == f"{kind}:PORT" and target else None


def make_output(spec: str, profile: Profile, model: Model | None = None) -> Output:
    """An output that is not open yet: use it in a `with` block."""
    kind, target, options = _split(spec)
    if kind == "lsl":  # its name may be left out
        return Lsl(target, model)
    if kind not in _DEFAULT_PORTS and bool(target) != (":" in USAGE[kind]):
        raise MupilotError(f"--out {spec} is not complete as it stands: write {USAGE[kind]}")
    match kind:
        case "sabertooth":
            return Sabertooth(target, **options)
        case "arduino":
            return Arduino(target)
        case "udp" | "osc":
            return (Udp if kind == "udp" else Osc)(*_address(kind, target))
        case "ros":
            from mupilot_edge.outputs.ros import Ros  # asyncio would slow every other start

            return Background(Ros(*_address(kind, target), **options))
        case "nav2":
            from mupilot_edge.outputs.nav2 import Nav2

            return Background(Nav2(*_address(kind, target), profile, **options))
        case "keys":
            return Background(Keys(profile))
        case "gamepad":
            return Gamepad(profile)
    return Background(JsonLines(sys.stdout))


def _check_commands(model: Model, profile: Profile, for_motors: bool) -> None:
    unmapped = profile.unmapped(model.movements)
    if not unmapped:
        return
    template = "wheelchair" if for_motors else "game"
    message = (
        f"the profile {profile.name} has no action for the model's {', '.join(unmapped)}: add each "
        f"to [commands] in a profile of your own (`mupilot run --show-profile {template}` prints "
        "one to start from), or name the movements left, right and feet with --events when you "
        "train"
    )
    if len(unmapped) == len(model.movements):
        raise MupilotError(message)
    warnings.warn(message, MupilotWarning, stacklevel=2)


def _check_places(profile: Profile, kinds: set[str]) -> None:
    if "nav2" in kinds and (others := kinds & _MOTORS - {"nav2"}):
        raise MupilotError(
            f"nav2 drives the motors itself, and would fight {', '.join(sorted(others))}: "
            "keep one of them"
        )
    if kinds & _MOTORS and "nav2" not in kinds and any(each.place for each in profile.actions):
        warnings.warn(
            f"the profile {profile.name} names places, which only Nav2 can drive to: "
            "use --out nav2:HOST:PORT",
            MupilotWarning,
            stacklevel=2,
        )


def _default_profile(model: Model, kinds: set[str]) -> Profile:
    profile = load_profile("wheelchair" if kinds & _MOTORS else "game")
    if kinds <= _MESSAGES:  # a message can carry any label as it is
        commands = dict(profile.commands)
        for label in profile.unmapped(model.movements):
            commands[(label,)] = Action(label)
        return replace(profile, commands=commands)
    return profile.for_movements(model.movements)


def plan_outputs(
    model: Model, specs: Sequence[str], profile: PathLike | None = None, allow_unfit: bool = False
) -> tuple[Profile, list[Output]]:
    """Make every check that needs no device, and open nothing.

    With no `profile`, motors get "wheelchair" and anything else "game".
    """
    kinds = {_split(spec)[0] for spec in specs}
    if profile:
        loaded = load_profile(profile).for_movements(model.movements)
    else:
        loaded = _default_profile(model, kinds)
    _check_places(loaded, kinds)
    outputs = [make_output(spec, loaded, model) for spec in specs]
    names = [output.name for output in outputs]
    if len(set(names)) < len(names):
        raise MupilotError(f"an output repeats in {', '.join(names)}: give each --out once")
    motors = [output.name for output in outputs if output.motor]
    loaded = profile_for_motors(model, loaded, motors, allow_unfit)
    _check_commands(model, loaded, bool(motors))
    return loaded, outputs
