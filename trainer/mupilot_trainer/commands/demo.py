"""`demo`: the whole path in about a minute, with no hardware."""

import argparse
from pathlib import Path

from mupilot_edge.base.errors import MupilotError
from mupilot_trainer.demo import KEPT_MODEL, KEPT_RECORDING

FASTEST = 10.0  # arming takes a second of real time, which must not swallow the run


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the arguments of `demo`."""
    add = parser.add_argument
    add("--physionet", type=int, metavar="N", help="download and use real person N, such as 29")
    add("--keep", type=Path, metavar="FOLDER", help=f"save {KEPT_MODEL} and {KEPT_RECORDING} here")
    add(
        "--speed",
        type=float,
        metavar="TIMES",
        help="play this many times as fast (default: 1; PhysioNet: 3)",
    )
    add("--json", action="store_true", help="print the result as JSON")


def run(arguments: argparse.Namespace) -> int:
    """Carry out `demo`, and give its exit status."""
    if arguments.speed is not None and not 1 <= arguments.speed <= FASTEST:
        raise MupilotError(f"--speed is {arguments.speed:g}: give 1 to {FASTEST:g}")
    from mupilot_trainer.demo.tour import give_tour

    give_tour(arguments)
    return 0
