"""The work of `mupilot run`, apart from its flags so that `--help` loads none of it."""

import argparse
import os
import signal
import sys
import threading
import time
import warnings
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any, TextIO

from mupilot_edge.base.errors import MupilotError, MupilotWarning
from mupilot_edge.base.files import RECORDING, check_output
from mupilot_edge.base.realtime import PRIORITY, real_time
from mupilot_edge.boards import (
    Board,
    board_for_dry_run,
    board_from_arguments,
    check_fit,
    wiring_warning,
)
from mupilot_edge.boards.cyton.parser import PacketParser
from mupilot_edge.boards.cyton.protocol import PACKET_PINS
from mupilot_edge.chair.lidars.choosing import serial_port
from mupilot_edge.live import LiveLoop
from mupilot_edge.live.assembly import Assembly, assemble
from mupilot_edge.live.display import Display
from mupilot_edge.live.operator import Keyboard, obeying_signals
from mupilot_edge.live.options import Options
from mupilot_edge.live.parts import Parts
from mupilot_edge.model import Model
from mupilot_edge.outputs import Output, plan_outputs
from mupilot_edge.outputs.serial_motors import SerialMotors
from mupilot_edge.rating.verdict import prompted_rating
from mupilot_edge.recorder import Recorder
from mupilot_edge.safety.motors import unfitness

ARM_WAIT_S = 15.0  # --arm must not take effect minutes later, when someone reseats an electrode


def prepare(arguments: argparse.Namespace) -> tuple[Assembly, Display]:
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
    assembly = plan_loop(arguments, model, board, on_event=display.show)
    _introduce(assembly.loop, assembly.parts)
    if arguments.dry_run:
        PacketParser(PACKET_PINS)  # the one kernel that only an open board would compile
    return assembly, display


def operate(arguments: argparse.Namespace, assembly: Assembly, display: Display) -> None:
    """Open the devices, and run the loop under the keyboard and signals."""
    with suppress(KeyboardInterrupt), obeying_signals(assembly.loop), _opened(assembly) as loop:
        _run_loop(arguments, loop, display)


def plan_loop(arguments: argparse.Namespace, model: Model, board: Board, **more: Any) -> Assembly:
    """The loop that `run`'s flags ask for, checked but not opened. `more` goes to `assemble`."""
    specs = _output_specs(arguments)
    profile, outputs = plan_outputs(model, specs, arguments.profile, arguments.allow_unfit)
    _check_paths(arguments, outputs)
    return assemble(model, board, profile, outputs, Options.from_arguments(arguments), **more)


def open_loop(
    arguments: argparse.Namespace, model: Model, board: Board, **more: Any
) -> AbstractContextManager[LiveLoop]:
    """The same loop with its devices and recorder open. A board that is open already stays so."""
    return _opened(plan_loop(arguments, model, board, **more))


@contextmanager
def _opened(assembly: Assembly) -> Iterator[LiveLoop]:
    with assembly.opened() as loop, ExitStack() as stack:
        if path := assembly.parts.options.record:
            loop.recorder = _start_recording(Path(path), loop.model, assembly.parts.board, stack)
        yield loop


def _is_piped() -> bool:
    return sys.stdout is not None and not _is_terminal(sys.stdout)


def _wants_json(arguments: argparse.Namespace) -> bool:
    return arguments.json or (_is_piped() and not arguments.out)


def _output_specs(arguments: argparse.Namespace) -> list[str]:
    return arguments.out + ["stdout"] * (_wants_json(arguments) and "stdout" not in arguments.out)


def _run_loop(arguments: argparse.Namespace, loop: LiveLoop, display: Display) -> None:
    if arguments.arm:
        loop.arm(ARM_WAIT_S)
    with Keyboard(loop, space_only="keys" in arguments.out) as keyboard:
        how_to_arm = _how_to_arm(arguments, keyboard)
        _explain_controls(arguments, keyboard, how_to_arm, loop.profile.prompted)
        with display.watch(loop, how_to_arm), real_time(priority=arguments.speed <= 1) as granted:
            if granted.priority:
                _lift_helper_threads()
            loop.run()


def _lift_helper_threads() -> None:
    """Or one may hold the interpreter, and so the loop, while it queues behind other programs.

    They all end with the run.
    """
    for thread in threading.enumerate():
        if thread is not threading.current_thread() and thread.native_id is not None:
            with suppress(OSError):
                os.sched_setscheduler(thread.native_id, os.SCHED_FIFO, os.sched_param(PRIORITY - 1))


def _is_terminal(stream: TextIO | None) -> bool:
    return stream is not None and stream.isatty()


def _say(text: str) -> None:
    if sys.stderr is not None:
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
    if arguments.record and not Path(arguments.record).is_dir():
        path = check_output(arguments.record, RECORDING)
        if path.suffix.lower() != ".bdf":
            raise MupilotError(f"{path} will hold BDF+: give a name that ends in .bdf")


def _start_recording(path: Path, model: Model, board: Board, stack: ExitStack) -> Recorder | None:
    names = board.channels or model.channels
    in_folder = path.is_dir()
    if in_folder:
        path /= f"run-{time.strftime('%Y%m%d-%H%M%S')}-{os.getpid()}.bdf"
    try:
        recorder = Recorder(
            path,
            board.rate,
            names,
            rail_uv=board.rail_uv,
            equipment=board.name,
            wiring=board.wiring,
        )
    except MupilotError as error:
        if not in_folder:
            raise
        # A service whose folder has filled up must still start.
        warnings.warn(f"this run is not recorded: {error}", MupilotWarning, stacklevel=2)
        return None
    _say(f"Recording to {path}.")
    return stack.enter_context(recorder)


def _introduce(loop: LiveLoop, parts: Parts) -> None:
    model, board, outputs = loop.model, parts.board, parts.outputs
    _say(f"Model: {', '.join(model.classes)} at {model.rate:g} Hz. Verdict: {model.verdict}.")
    if loop.profile.prompted:
        _say(f"For questions it is {prompted_rating(model)}.")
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
    for note in parts.notes:
        _say(note)
    if parts.motors:
        limits = loop.profile.limits
        _say(f"Motors get at most {limits.speed:.0%} power ahead, and {limits.turn:.0%} to turn.")
        if unfitness(model, loop.profile):
            _say("This model is NOT fit to drive: keep the wheels off the ground.")


def _how_to_arm(arguments: argparse.Namespace, keyboard: Keyboard) -> str:
    if keyboard.at_terminal:
        return "press A"
    if arguments.arm_button is not None:
        return f"hold the button on GPIO {arguments.arm_button}"
    if not hasattr(signal, "SIGUSR1"):
        return "start again with --arm"
    return f"run `kill -USR1 {os.getpid()}` or start with --arm"


def _explain_controls(
    arguments: argparse.Namespace, keyboard: Keyboard, how_to_arm: str, prompted: bool
) -> None:
    if arguments.arm:
        _say("Arming as soon as the signal is good.")
    else:
        idle = "no questions are asked" if prompted else "commands are shown but not sent"
        _say(f"Disarmed: {idle}, so nothing moves. To arm, {how_to_arm}.")
    if keyboard.at_terminal:
        _say("SPACE stops at once. Q or Ctrl-C ends the run.")
