"""From the words after --lidar to a lidar that is not open yet, and the table of built-in ones.

Each maker imports its own driver, since every command that offers --lidar loads this for its help.
"""

from __future__ import annotations

import argparse
import re
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, NamedTuple
from urllib.parse import urlsplit

from mupilot_edge.base import plug_ins
from mupilot_edge.base.errors import MupilotError

if TYPE_CHECKING:
    from mupilot_edge.chair.lidars.lidar import Lidar

_ON_A_PORT = re.compile(r"(?P<kind>\w+):(?P<port>[^,]+)(?:,baud=(?P<baud>[1-9][0-9]{3,6}))?")
_ON_A_TOPIC = re.compile(
    r"\w+(?::(?P<address>[^,/@]*))?(?:,topic=(?P<topic>/?[A-Za-z_][\w/]*))?", re.ASCII
)
_ROSBRIDGE_HOST = "127.0.0.1"
_ROSBRIDGE_PORT = 9090


class LidarKind(NamedTuple):
    """One row of the table."""

    usage: str  # how it is written after --lidar
    pattern: re.Pattern[str]  # what all of those words must match
    make: Callable[[re.Match[str]], Lidar]


def _ld06(words: re.Match[str]) -> Lidar:
    from mupilot_edge.chair.lidars.ld06 import BAUD, Ld06

    return Ld06(words["port"], int(words["baud"] or BAUD), words["kind"])


def _rplidar(words: re.Match[str]) -> Lidar:
    from mupilot_edge.chair.lidars.rplidar import Rplidar

    return Rplidar(words["port"], int(words["baud"] or 0))


def _ros(words: re.Match[str]) -> Lidar:
    from mupilot_edge.chair.lidars.ros_scan import RosScan

    address = words["address"] or ""
    try:
        parts = urlsplit(f"//:{address}" if address.isdecimal() else f"//{address}")
        host, port = parts.hostname or _ROSBRIDGE_HOST, parts.port or _ROSBRIDGE_PORT
    except ValueError:
        raise _not_known(words.string) from None
    return RosScan(host, port, words["topic"] or "/scan")


LIDARS: Mapping[str, LidarKind] = {
    "ld06": LidarKind("ld06:PORT", _ON_A_PORT, _ld06),
    "ld19": LidarKind("ld19:PORT", _ON_A_PORT, _ld06),
    "rplidar": LidarKind("rplidar:PORT", _ON_A_PORT, _rplidar),
    "ros": LidarKind("ros:HOST:PORT", _ON_A_TOPIC, _ros),
}
USAGES = [kind.usage for kind in LIDARS.values()]


def add_lidar_arguments(parser: argparse.ArgumentParser | argparse._ArgumentGroup) -> None:
    """Offer --lidar."""
    about = f"a range sensor: {', '.join(USAGES)}, or a plug-in"
    parser.add_argument("--lidar", metavar="KIND:PORT", help=about)


def built_in_lidar(spec: str) -> LidarKind | None:
    """The row for the words after --lidar, or None if they name a plug-in or nothing."""
    return LIDARS.get(re.split("[:,]", spec)[0])


def serial_port(spec: str) -> str | None:
    """The serial port that a built-in --lidar names, if it names one."""
    kind = built_in_lidar(spec)
    words = kind.pattern.fullmatch(spec) if kind else None
    return words.groupdict().get("port") if words else None


def make_lidar(spec: str) -> Lidar:
    """The lidar that the words after --lidar name, such as `ld06:/dev/ttyUSB1`. It is not open."""
    from mupilot_edge.chair.lidars.lidar import Lidar

    if kind := built_in_lidar(spec):
        if words := kind.pattern.fullmatch(spec):
            return kind.make(words)
    elif (lidar := plug_ins.make("--lidar", spec, Lidar)) is not None:
        if lidar.name == Lidar.name:
            lidar.name = spec
        return lidar
    raise _not_known(spec)


def _not_known(spec: str) -> MupilotError:
    return MupilotError(
        f"--lidar {spec} is not known: choose from {plug_ins.choices('--lidar', USAGES)}, as in "
        "ld06:/dev/ttyUSB1. A serial lidar may add ,baud=NUMBER and a ROS one ,topic=/NAME"
    )
