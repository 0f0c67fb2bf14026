"""From the words after --lidar to a lidar that is not open yet."""

import argparse
import re
from typing import TYPE_CHECKING
from urllib.parse import urlsplit

from mupilot_edge.base.errors import MupilotError

if TYPE_CHECKING:
    from mupilot_edge.chair.lidars.lidar import Lidar

USAGE = "ld06:PORT, ld19:PORT, rplidar:PORT or ros:HOST:PORT"
_SERIAL = re.compile(r"(ld06|ld19|rplidar):([^,]+)(?:,baud=([1-9][0-9]{3,6}))?")
_ROS = re.compile(r"ros(?::([^,/@]*))?(?:,topic=(/?[A-Za-z_][\w/]*))?", re.ASCII)
_ROSBRIDGE_HOST, _ROSBRIDGE_PORT = "127.0.0.1", 9090


def add_lidar_arguments(parser: argparse.ArgumentParser | argparse._ArgumentGroup) -> None:
    parser.add_argument("--lidar", metavar="KIND:PORT", help=f"a range sensor: {USAGE}")


def serial_port(spec: str) -> str | None:
    """The serial port that a --lidar names, if it names one."""
    return found[2] if (found := _SERIAL.fullmatch(spec)) else None


def make_lidar(spec: str) -> "Lidar":
    # Imported late, since every command that offers --lidar loads this module for its help.
    from mupilot_edge.chair.lidars.ld06 import BAUD, Ld06
    from mupilot_edge.chair.lidars.rplidar import Rplidar

    if found := _SERIAL.fullmatch(spec):
        kind, port, baud = found[1], found[2], int(found[3] or 0)
        return Rplidar(port, baud) if kind == "rplidar" else Ld06(port, baud or BAUD, kind)
    if (found := _ROS.fullmatch(spec)) and (address := _address(found[1] or "")):
        from mupilot_edge.chair.lidars.ros_scan import (
            RosScan,  # asyncio would slow every other start
        )

        return RosScan(*address, found[2] or "/scan")
    raise MupilotError(
        f"--lidar {spec} is not known: give {USAGE}, as in ld06:/dev/ttyUSB1. "
        "A serial lidar may add ,baud=NUMBER and a ROS one ,topic=/NAME"
    )


def _address(target: str) -> tuple[str, int] | None:
    try:
        parts = urlsplit(f"//:{target}" if target.isdecimal() else f"//{target}")
        return parts.hostname or _ROSBRIDGE_HOST, parts.port or _ROSBRIDGE_PORT
    except ValueError:
        return None
