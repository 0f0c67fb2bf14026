"""From the words after --out to outputs, and whether a model and a profile suit them."""

import re
import warnings
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from mupilot_edge.base import plug_ins
from mupilot_edge.base.errors import MupilotError, MupilotWarning
from mupilot_edge.base.files import PathLike
from mupilot_edge.model import Model
from mupilot_edge.outputs.base import Output
from mupilot_edge.outputs.kinds import OUTPUTS, USAGES, Request
from mupilot_edge.safety.motors import profile_for_motors
from mupilot_edge.safety.profile import Action, Profile, load_profile


def _kind_name(spec: str) -> str:
    return re.split("[:,]", spec)[0]


def is_built_in(spec: str) -> bool:
    """Whether the words after --out name one of mupilot's own outputs, and not a plug-in."""
    return _kind_name(spec) in OUTPUTS


def _split(spec: str) -> tuple[str, str, dict[str, Any]]:
    """The kind, the target and the options of a built-in KIND[:TARGET][,OPTION=VALUE]..."""
    head, *pairs = spec.split(",")
    name, _, target = head.partition(":")
    known = OUTPUTS[name].options
    options = {}
    for pair in pairs:
        key, _, text = pair.partition("=")
        if key not in known:
            offer = f"choose from {', '.join(known)}" if known else "give each output its own --out"
            raise MupilotError(f"--out {spec}: {name} has no option {key!r}: {offer}")
        try:
            options[key] = known[key](text)
        except ValueError as error:
            raise MupilotError(f"--out {spec}: {key} is {text!r}: give {error}") from None
    return name, target, options


def serial_port_of(spec: str) -> str | None:
    """The serial port that a built-in output will open, if it has one."""
    if not is_built_in(spec):
        return None
    name, target, _ = _split(spec)
    return target if OUTPUTS[name].serial and target else None


def make_plug_in(spec: str) -> Output:
    """The output of the plug-in that the words after --out name. It is not open yet."""
    output = plug_ins.make("--out", spec, Output)
    if output is None:
        choices = plug_ins.choices("--out", USAGES)
        raise MupilotError(f"--out {spec} is not known: choose from {choices}")
    if output.name == Output.name:
        output.name = spec
    return output


def make_output(spec: str, profile: Profile, model: Model | None = None) -> Output:
    """An output that is not open yet: use it in a `with` block.

    Args:
        spec: The words after --out, such as `udp:127.0.0.1:5005`.
        profile: Gives the keys, buttons and places of the outputs that need them.
        model: Lets `lsl` offer a stream of its probabilities.
    """
    if not is_built_in(spec):
        return make_plug_in(spec)
    name, target, options = _split(spec)
    kind = OUTPUTS[name]
    if (kind.serial and not target) or (target and not kind.has_target):
        raise MupilotError(f"--out {spec} is not complete as it stands: write {kind.usage}")
    return kind.make(Request(name, target, options, profile, model))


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


def _check_places(profile: Profile, motor_kinds: set[str]) -> None:
    if "nav2" in motor_kinds and (others := motor_kinds - {"nav2"}):
        raise MupilotError(
            f"nav2 drives the motors itself, and would fight {', '.join(sorted(others))}: "
            "keep one of them"
        )
    # A plug-in may well know what to do with a place.
    built_in_wheels = motor_kinds & OUTPUTS.keys() - {"nav2"}
    if built_in_wheels and any(each.place for each in profile.actions):
        warnings.warn(
            f"the profile {profile.name} names places, which only Nav2 can drive to: "
            "use --out nav2:HOST:PORT",
            MupilotWarning,
            stacklevel=2,
        )


def _default_profile(model: Model, for_motors: bool, any_label: bool) -> Profile:
    profile = load_profile("wheelchair" if for_motors else "game")
    if any_label and not for_motors:
        commands = dict(profile.commands)
        for label in profile.unmapped(model.movements):
            commands[(label,)] = Action(label)
        return replace(profile, commands=commands)
    return profile.for_movements(model.movements)


def plan_outputs(
    model: Model, specs: Sequence[str], profile: PathLike | None = None, allow_unfit: bool = False
) -> tuple[Profile, list[Output]]:
    """Make every check that needs no device, and open nothing.

    Args:
        model: The model that will drive the outputs.
        specs: The words after each --out.
        profile: A built-in name or a TOML file. With none, motors get "wheelchair" and anything
            else "game".
        allow_unfit: Let a model without the rating for it move motors, for a bench test.

    Returns:
        The profile to run with, and an output for each of `specs`.
    """
    # Plug-ins come first: only the object can say whether it is a motor.
    plugged = {spec: make_plug_in(spec) for spec in specs if not is_built_in(spec)}
    built_in = {_split(spec)[0] for spec in specs if is_built_in(spec)}
    motor_kinds = {name for name in built_in if OUTPUTS[name].motor}
    motor_kinds |= {_kind_name(spec) for spec, output in plugged.items() if output.motor}
    if profile:
        loaded = load_profile(profile).for_movements(model.movements)
    else:
        any_label = all(OUTPUTS[name].any_label for name in built_in)
        loaded = _default_profile(model, bool(motor_kinds), any_label)
    _check_places(loaded, motor_kinds)
    outputs = [
        plugged[spec] if spec in plugged else make_output(spec, loaded, model) for spec in specs
    ]
    names = [output.name for output in outputs]
    if len(set(names)) < len(names):
        raise MupilotError(f"an output repeats in {', '.join(names)}: give each --out once")
    motors = [output.name for output in outputs if output.motor]
    loaded = profile_for_motors(model, loaded, motors, allow_unfit)
    _check_commands(model, loaded, bool(motors))
    return loaded, outputs
