"""mupilot emulate-motors: a Sabertooth on a pseudo-terminal, showing what the wheels would do."""

import argparse
import math
import os
import signal
import time
from contextlib import suppress

from mupilot_edge.base.errors import MupilotError
from mupilot_edge.outputs.kinds import SABERTOOTH_ADDRESSES
from mupilot_edge.simulation.sabertooth_emulator import SabertoothEmulator

_LOOK_S = 0.05


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the arguments of `emulate-motors`."""
    parser.add_argument("--link", metavar="PATH", help="a fixed name for the port")
    parser.add_argument(
        "--address",
        type=int,
        default=128,
        choices=SABERTOOTH_ADDRESSES,
        help="the driver's address (default: %(default)s)",
    )


def run(arguments: argparse.Namespace) -> int:
    """Carry out `emulate-motors`, and give its exit status."""
    if not hasattr(os, "openpty"):
        raise MupilotError("this needs pseudo-terminals, which Windows lacks: try --out stdout")
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that the link is removed
    with (
        suppress(KeyboardInterrupt),
        SabertoothEmulator(arguments.address, arguments.link) as motor,
    ):
        address = f",address={arguments.address}" if arguments.address != 128 else ""
        print(f"Add --out sabertooth:{motor.port}{address} to mupilot run. Ctrl-C ends this.")
        started = time.monotonic()
        shown = ""
        while True:
            if (line := describe(motor)) != shown:
                print(f"{time.monotonic() - started:7.2f} s  {line}", flush=True)
                shown = line
            time.sleep(_LOOK_S)
    return 0


def describe(emulator: SabertoothEmulator) -> str:
    """One line on what the emulated wheels are doing."""
    driver, (left, right, timed_out) = emulator.driver, emulator.motors
    if not driver.packets:
        return "nothing heard yet"
    if timed_out:
        return f"stopped by the driver's own timeout of {driver.timeout_s:g} s"
    line = f"left {left / 127:+5.0%}  right {right / 127:+5.0%}"
    return line + ("  NO TIMEOUT SET" if driver.timeout_s == math.inf else "")
