"""The loop that the flags of `mupilot run` ask for: checked, made and introduced."""

import argparse
import math
import os
import signal
import sys
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, TextIO

from mupilot_edge.base.errors import MupilotError
from mupilot_edge.base.files import RECORDING, check_output
from mupilot_edge.boards import (
    Board,
    board_for_dry_run,
    board_from_arguments,
    check_fit,
    wiring_warning,
)
from mupilot_edge.boards.board import RECORDING_NAME
from mupilot_edge.boards.cyton.parser import PacketParser
from mupilot_edge.boards.cyton.protocol import PACKET_PINS
from mupilot_edge.chair.lidars.choosing import serial_port
from mupilot_edge.console.leads import MIRRORED, Leads
from mupilot_edge.live import LiveLoop, Options
from mupilot_edge.live.audience import Screen
from mupilot_edge.live.display import Display, terminal_screens
from mupilot_edge.live.operator import Keyboard
from mupilot_edge.model import Model
from mupilot_edge.outputs import Output, plan_outputs
from mupilot_edge.outputs.serial_motors import SerialMotors
from mupilot_edge.rating.verdict import prompted_rating
from mupilot_edge.safety.geometry.shape import Chair
from mupilot_edge.safety.motors import unfitness, warn_of_replay


def prepare(arguments: argparse.Namespace) -> tuple[LiveLoop, Display]:
    """Make every check that needs no device, compile, and say what will run."""
    model = Model.load(arguments.model)
    board = (
        board_for_dry_run(arguments, model)
        if arguments.dry_run
        else board_from_arguments(arguments)
    )
    piped = _is_piped()
    display = Display(
        probabilities=not (arguments.quiet or "NOTIFY_SOCKET" in os.environ),
        redraw=_is_terminal(sys.stderr) and (piped or "stdout" not in _output_specs(arguments)),
        withheld_as_json=_wants_json(arguments),
    )
    page = [Screen()] if arguments.listen else []  # the service makes the loop that it runs
    loop = plan_loop(arguments, model, board, page, on_event=display.show)
    _introduce(loop)
    if not (arguments.listen or arguments.dry_run):  # with a page, it can be refreshed there
        _check_leads(arguments, loop)
    if arguments.dry_run:
        PacketParser(PACKET_PINS)  # the one kernel that only an open board would compile
    return loop, display


def plan_loop(
    arguments: argparse.Namespace,
    model: Model,
    board: Board,
    screens: Sequence[Screen] = (),
    chair: Chair | None = None,
    **more: Any,
) -> LiveLoop:
    """The loop that `run`'s flags ask for, checked but not opened.

    `screens` show its prompts, beside the terminal. `chair`, as a service has measured it, takes
    the place of the profile's. `more` goes to `LiveLoop`.
    """
    specs = _output_specs(arguments)
    profile, outputs = plan_outputs(model, specs, arguments.profile, arguments.allow_unfit)
    if chair is not None:
        profile = replace(profile, chair=chair)
    options = Options.from_arguments(arguments)
    _check_paths(arguments, outputs)
    screens = [*screens, *terminal_screens(any(output.motor for output in outputs))]
    loop = LiveLoop(model, board, profile, outputs, screens=screens, options=options, **more)
    if board.name == RECORDING_NAME:
        warn_of_replay(loop.parts.motors)
    return loop


def _is_piped() -> bool:
    return sys.stdout is not None and not _is_terminal(sys.stdout)


def _wants_json(arguments: argparse.Namespace) -> bool:
    return arguments.json or (_is_piped() and not arguments.out)


def _output_specs(arguments: argparse.Namespace) -> list[str]:
    if _wants_json(arguments) and "stdout" not in arguments.out:
        return [*arguments.out, "stdout"]
    return list(arguments.out)


def _is_terminal(stream: TextIO | None) -> bool:
    return stream is not None and stream.isatty()


def _say(text: str) -> None:
    if sys.stderr is not None:
        with suppress(OSError):  # a run needs no standard error
            print(text, file=sys.stderr, flush=True)


def _check_paths(arguments: argparse.Namespace, outputs: Sequence[Output]) -> None:
    """Before the handshake, whose letters a motor driver might take for orders."""
    ports = [output.path for output in outputs if isinstance(output, SerialMotors)]
    ports += filter(None, (arguments.port, serial_port(arguments.lidar or "")))
    if len({os.path.realpath(port) for port in ports}) < len(ports):
        raise MupilotError(
            f"{' and '.join(ports)} include the same port twice: give the board, the lidar and "
            "each motor driver a port of its own"
        )
    into_folder = arguments.record and Path(arguments.record).is_dir()
    if arguments.keep_days is not None and not into_folder:
        raise MupilotError("--keep-days is for a folder of runs: add --record FOLDER")
    if arguments.record and not into_folder:
        path = check_output(arguments.record, RECORDING)
        if path.suffix.lower() != ".bdf":
            raise MupilotError(f"{path} will hold BDF+: give a name that ends in .bdf")


def _check_leads(arguments: argparse.Namespace, loop: LiveLoop) -> None:
    """A refresh on the page may have found what is still true of a run without one."""
    if Leads(Path(arguments.data).expanduser()).mirrored:
        if loop.parts.motors and not arguments.allow_unfit:
            raise MupilotError(f"{MIRRORED}, on the page that --listen serves")
        _say(f"warning: {MIRRORED}")


def _introduce(loop: LiveLoop) -> None:
    parts = loop.parts
    model = parts.model
    board = parts.board
    outputs = parts.outputs
    # The verdict is of unprompted commands, so beside questions it would only confuse.
    if loop.profile.prompted:
        rating = f"For questions it is {prompted_rating(model)}"
    else:
        rating = f"Verdict: {model.verdict}"
    _say(f"Model: {', '.join(model.classes)} at {model.rate:g} Hz. {rating}.")
    pins = [board.pins[column] + 1 for column in check_fit(model, board)]
    wiring = " ".join(f"{pin}={name}" for pin, name in zip(pins, model.channels, strict=True))
    _say(f"Board: {board.name}, with pins {wiring}.")
    if outputs:
        names = ", ".join(output.name for output in outputs)
        _say(f"Outputs: {names}, with the profile {loop.profile.name}.")
    else:
        _say("Outputs: none, so commands are only shown here. Add --out to drive something.")
    if warning := wiring_warning(model, board):
        _say(f"\n{warning}\n")
    for note in (*parts.notes, *parts.notices.values()):
        _say(note)
    if parts.motors:
        _say(_about_power(loop))
        if unfitness(model, loop.profile):
            _say("This model is NOT fit to drive: keep the wheels off the ground.")


def _about_power(loop: LiveLoop) -> str:
    limits, chair = loop.profile.drive_limits, loop.profile.chair
    if chair.motors is None or loop.speed_control is None:
        return f"Motors get at most {limits.speed:.0%} power ahead, and {limits.turn:.0%} to turn."
    speed, spin = chair.velocity(limits.speed, -limits.turn)
    return (
        f"The chair is held to {speed:.2f} m/s and {math.degrees(spin):.0f} degrees a second, "
        f"with at most {chair.motors.max_power:.0%} power."
    )


def how_to_arm(arguments: argparse.Namespace, keyboard: Keyboard) -> str:
    """The best way that this run has, as a clause."""
    if keyboard.at_terminal:
        return "press A"
    if arguments.arm_button is not None:
        return f"hold the button on GPIO {arguments.arm_button}"
    if not hasattr(signal, "SIGUSR1"):
        return "start again with --arm"
    return f"run `kill -USR1 {os.getpid()}` or start with --arm"


def explain_controls(arguments: argparse.Namespace, keyboard: Keyboard, loop: LiveLoop) -> None:
    """Say what an open loop is about to do, and how to arm and stop it."""
    if loop.recorder is not None:
        _say(f"Recording to {loop.recorder.path}.")
    if arguments.arm:
        _say("Arming as soon as the signal is good.")
    else:
        prompted = loop.profile.prompted
        idle = "no questions are asked" if prompted else "commands are shown but not sent"
        _say(f"Disarmed: {idle}, so nothing moves. To arm, {how_to_arm(arguments, keyboard)}.")
    if keyboard.at_terminal:
        _say("SPACE stops at once. Q or Ctrl-C ends the run.")
        if loop.profile.day is not None:
            _say("H clears a call for help.")
