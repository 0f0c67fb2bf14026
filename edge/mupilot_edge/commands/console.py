"""mupilot-edge console: serve the page. The laptop's command passes the trainer in."""

import argparse
import signal
import time
import webbrowser
from contextlib import closing, suppress
from functools import partial
from pathlib import Path

from mupilot_edge.boards import add_board_arguments
from mupilot_edge.console.folder import DataFolder
from mupilot_edge.console.guards import DEFAULT_ADDRESS, Address, Guard
from mupilot_edge.console.menu import board_menu
from mupilot_edge.console.play import Play
from mupilot_edge.console.server import serving
from mupilot_edge.console.session import Session
from mupilot_edge.console.setup import Setup, TrainerFunctions
from mupilot_edge.safety.profile import load_profile

DEFAULT_FOLDER = "~/mupilot-data"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "--listen",
        default=DEFAULT_ADDRESS,
        metavar="HOST:PORT",
        help="default: %(default)s; any address but loopback needs the token that is printed",
    )
    add("--data", default=DEFAULT_FOLDER, metavar="FOLDER", help="for files (default: %(default)s)")
    add("--model", type=Path, metavar="MODEL", help="start with this model")
    add("--profile", default="wheelchair", help="for the game: wheelchair, or a TOML file")
    add("--open", action="store_true", help="open the page in your browser")
    add_board_arguments(parser)


def prepare(arguments: argparse.Namespace, laptop: TrainerFunctions | None) -> Setup:
    boards, profile = board_menu(arguments, laptop), load_profile(arguments.profile)
    play = partial(Play, priority=arguments.speed <= 1)  # a fast replay would starve the machine
    return Setup(DataFolder(arguments.data), boards, profile, laptop, arguments.model, play)


def run(arguments: argparse.Namespace, laptop: TrainerFunctions | None = None) -> int:
    address = Address.parse(arguments.listen)
    guard, setup = Guard.for_host(address.host), prepare(arguments, laptop)
    with closing(Session(setup)) as session, serving(session, address, guard) as url:
        with suppress(KeyboardInterrupt):
            signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that files are closed
            print(f"Open {url}")
            if guard.token:
                print("Whoever has this address can use the console, and it is not encrypted.")
            print(f"Files are kept in {setup.folder.path}. Ctrl-C ends the console.", flush=True)
            if arguments.open:
                webbrowser.open(url)
            while True:
                time.sleep(60)
        session.stop()
    return 0
