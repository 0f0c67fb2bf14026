"""The options that name a board. They import no driver, so that `--help` is quick."""

import argparse

from mupilot_edge.boards.kinds import USAGES


def add_board_arguments(parser: argparse.ArgumentParser) -> None:
    """Offer --board and the flags that go with it. `board_from_arguments` reads them."""
    group = parser.add_argument_group("board")
    group.add_argument(
        "--board",
        default="cyton",
        metavar="NAME",
        help=f"{', '.join(USAGES)}, or a plug-in (default: %(default)s)",
    )
    group.add_argument("--port", metavar="PATH", help="the serial port (default: find the dongle)")
    group.add_argument(
        "--montage",
        metavar="NAMES",
        help="the electrode on each pin, as C3,Cz,-,C4 or 1=C3,2=Cz,4=C4 "
        "(default: as when the model was calibrated, or with no model as recommended)",
    )
    group.add_argument(
        "--board-setting",
        action="append",
        default=[],
        metavar="KEY=VALUE",
        help="for BrainFlow, such as mac_address=..., or for LSL, such as units=V; may be repeated",
    )
    group.add_argument(
        "--speed",
        type=float,
        default=1.0,
        metavar="TIMES",
        help="for replay:FILE, times real time; inf is as fast as possible",
    )
