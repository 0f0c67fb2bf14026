"""mupilot-edge console: serve the page. The laptop's command passes the trainer in."""

from __future__ import annotations

import argparse
import os
import sys
import time
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from mupilot_edge.base.errors import MupilotError
from mupilot_edge.boards import add_board_arguments
from mupilot_edge.chair.lidars.choosing import add_lidar_arguments

if TYPE_CHECKING:
    from mupilot_edge.boards import Board
    from mupilot_edge.console.app import Console
    from mupilot_edge.console.guards import Address, Guard
    from mupilot_edge.console.setup import Setup, TrainerFunctions
    from mupilot_edge.live import LifeCycle, LiveLoop
    from mupilot_edge.live.parts import Parts, Plug
    from mupilot_edge.model import Model

DEFAULT_ADDRESS = "127.0.0.1:8765"
# A systemd service may write only in its state folder.
DEFAULT_FOLDER = os.environ.get("STATE_DIRECTORY", "~/mupilot-data")
TOKEN_FILE = ".token"
LOOK_EVERY_S = 0.1


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the arguments of `console`."""
    add = parser.add_argument
    add(
        "--listen",
        default=DEFAULT_ADDRESS,
        metavar="HOST:PORT",
        help="where to serve the page (default: %(default)s); any address but loopback needs the "
        "token that is printed",
    )
    add(
        "--data",
        default=DEFAULT_FOLDER,
        metavar="FOLDER",
        help="for recordings and models (default: %(default)s)",
    )
    add("--model", type=Path, metavar="MODEL", help="start with this model")
    add("--profile", help="a built-in one or a TOML file (default: wheelchair, guided in the flat)")
    add(
        "--out",
        action="append",
        default=[],
        metavar="OUTPUT",
        help="also send answers and commands here or to a plug-in; no motors; may be repeated",
    )
    add("--map", type=Path, metavar="FILE.yaml", help="a ROS map to drive in (default: a flat)")
    add("--open", action="store_true", help="open the page in your browser")
    add_board_arguments(parser)
    add_lidar_arguments(parser)


def prepare(arguments: argparse.Namespace, trainer: TrainerFunctions | None) -> Setup:
    """What the console starts with, from its flags. Nothing is opened."""
    from mupilot_edge.console.activities.base import OwnRun
    from mupilot_edge.console.folder import DataFolder
    from mupilot_edge.console.menu import board_menu
    from mupilot_edge.console.setup import Setup
    from mupilot_edge.live import LifeCycle, LiveLoop, Options
    from mupilot_edge.model import Model
    from mupilot_edge.outputs import make_output, plan_outputs
    from mupilot_edge.safety.profile import load_profile

    def make_loop(model: Model, board: Board, plugs: Sequence[Plug]) -> LiveLoop:
        profile, outputs = plan_outputs(model, arguments.out, arguments.profile)
        options = Options.from_arguments(arguments)
        return LiveLoop(model, board, profile, outputs, options=options, plugs=plugs)

    profile = load_profile(arguments.profile or "wheelchair")
    for spec in arguments.out:
        if make_output(spec, load_profile("game")).motor:
            raise MupilotError(
                f"the console does not drive motors such as {spec}: use `run MODEL --out {spec} "
                f"--listen {arguments.listen}`, which serves this page too"
            )
    model = Model.load(arguments.model) if arguments.model else None
    return Setup(
        DataFolder(arguments.data),
        board_menu(arguments, trainer, model),
        profile,
        trainer,
        arguments.model,
        arguments.out,
        OwnRun(make_loop) if arguments.out or arguments.lidar or profile.questions else None,
        arguments.lidar,
        arguments.map,
        life=LifeCycle(priority=arguments.speed <= 1),
    )


@contextmanager
def _serving(
    setup: Setup, outputs: Sequence[str], address: Address, guard: Guard
) -> Iterator[tuple[Console, str]]:
    from mupilot_edge.console.app import Console
    from mupilot_edge.console.server import serving
    from mupilot_edge.outputs.lsl import cue_markers

    with (
        cue_markers(outputs) as on_cue,
        closing(Console(replace(setup, on_cue=on_cue))) as console,
        serving(console, address, guard) as url,
    ):
        yield console, url


def run(arguments: argparse.Namespace, trainer: TrainerFunctions | None = None) -> int:
    """Carry out `console`, and give its exit status."""
    import webbrowser

    from mupilot_edge.console.guards import Address, Guard
    from mupilot_edge.live.operator import obeying_signals

    address = Address.parse(arguments.listen)
    guard = Guard.for_host(address.host)
    setup = prepare(arguments, trainer)
    with (
        suppress(KeyboardInterrupt),
        obeying_signals(setup.life),
        _serving(setup, arguments.out, address, guard) as (_console, url),
    ):
        print(f"Open {url}")
        if guard.token and guard.watch_token:
            print("Whoever has this address can use the console, and it is not encrypted.")
            print(f"To watch and STOP only: {url.replace(guard.token, guard.watch_token)}")
        print(f"Files are kept in {setup.folder.path}. Ctrl-C ends the console.", flush=True)
        if arguments.open:
            webbrowser.open(url)
        while not setup.life.finished:
            time.sleep(LOOK_EVERY_S)
    return 0


def serve_run(arguments: argparse.Namespace, life: LifeCycle) -> None:
    """`run --listen`: that run's own loop, with the page to watch, stop, check and refresh it."""
    from mupilot_edge.console.guards import WATCH_SUFFIX, Address, Guard
    from mupilot_edge.console.notices import output_warnings_as_notices
    from mupilot_edge.console.service import Service

    address = Address.parse(arguments.listen)
    setup = prepare_service(arguments, life)
    token_file = setup.folder.path / TOKEN_FILE
    guard = Guard.for_host(address.host, token_file)
    with _serving(setup, arguments.out, address, guard) as (console, url):
        lines = [f"Open {url}"]
        if guard.token and guard.watch_token:
            page = url.removesuffix(guard.token)
            if sys.stderr and sys.stderr.isatty():
                lines.append(f"To watch and STOP only: {page}{guard.watch_token}")
            else:  # others can read a log
                lines = [
                    f"Open {page}TOKEN, with the token that is in {token_file}",
                    f"To watch and STOP only, use the one in {token_file}{WATCH_SUFFIX}",
                ]
        print(*lines, sep="\n", file=sys.stderr, flush=True)
        with output_warnings_as_notices(console.session):
            Service(console, Path(arguments.model)).run()


def prepare_service(arguments: argparse.Namespace, life: LifeCycle) -> Setup:
    """The console that serves a run, from the flags of `run`."""
    from mupilot_edge.commands.run_plan import plan_loop
    from mupilot_edge.console.activities.base import OwnRun
    from mupilot_edge.console.folder import DataFolder
    from mupilot_edge.console.measured_profile import plan_setup
    from mupilot_edge.console.menu import service_menu
    from mupilot_edge.console.setup import Setup
    from mupilot_edge.live import Options
    from mupilot_edge.live.display import Display
    from mupilot_edge.model import Model
    from mupilot_edge.safety.profile import load_profile

    folder = DataFolder(arguments.data)
    given = arguments.profile or "wheelchair"
    chair_setup = plan_setup(given, folder.path, arguments.out, Options.from_arguments(arguments))

    def plug_log(parts: Parts) -> None:
        display = Display(probabilities=False, redraw=False, withheld_as_json=False)
        parts.listeners.append(display.show)
        parts.services.append(lambda loop: display.watch(loop, "press Arm on the page"))

    def make_loop(model: Model, board: Board, plugs: Sequence[Plug]) -> LiveLoop:
        options = argparse.Namespace(**vars(arguments))
        chair = load_profile(chair_setup.profile.in_use).chair if chair_setup else None
        # The loop starts again after each refresh, and each needs a recording of its own.
        if options.record and (taken := Path(options.record)).is_file():
            options.record = str(DataFolder(taken.parent).unused(taken.stem, taken.suffix))
        return plan_loop(options, model, board, chair=chair, plugs=[plug_log, *plugs])

    return Setup(
        folder,
        service_menu(arguments, Model.load(arguments.model)),
        load_profile(chair_setup.profile.in_use if chair_setup else given),
        model=Path(arguments.model),
        own_run=OwnRun(make_loop),
        lidar=arguments.lidar,
        sensitivity=arguments.sensitivity or 1.0,
        service=True,
        record=Path(arguments.record) if arguments.record else None,
        chair_setup=chair_setup,
        life=life,
    )
