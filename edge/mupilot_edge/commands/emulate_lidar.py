"""mupilot emulate-lidar: a lidar on a pseudo-terminal, scanning a map from a simulated chair."""

import argparse
import math
import os
import signal
import time
from contextlib import ExitStack, suppress
from typing import TYPE_CHECKING

import numpy as np

from mupilot_edge.base.errors import MupilotError
from mupilot_edge.simulation.lidar_firmware import FIRMWARES

if TYPE_CHECKING:
    from mupilot_edge.simulation.world import World

_STEP_S, _TELL_S = 0.02, 1.0


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the arguments of `emulate-lidar`."""
    add = parser.add_argument
    add("--kind", choices=FIRMWARES, default="ld06", help="which lidar to be (default: ld06)")
    add("--map", metavar="FILE.yaml", help="a ROS map (default: the built-in flat)")
    add("--at", type=float, nargs=3, metavar=("X", "Y", "DEGREES"), help="where the chair starts")
    add("--profile", default="wheelchair", help="gives the chair, and how its lidar is mounted")
    add("--link", metavar="PATH", help="a fixed name for the lidar's port")
    add("--motors", metavar="PATH", help="also be a Sabertooth at this name, which moves the chair")


def run(arguments: argparse.Namespace) -> int:
    """Carry out `emulate-lidar`, and give its exit status."""
    if not hasattr(os, "openpty"):
        raise MupilotError("this needs pseudo-terminals, which Windows lacks: try mupilot rehearse")
    from mupilot_edge.simulation.lidar_emulator import LidarEmulator
    from mupilot_edge.simulation.lidar_model import measure
    from mupilot_edge.simulation.sabertooth_emulator import SabertoothEmulator

    world = _make_world(arguments)
    random = np.random.default_rng()
    firmware = FIRMWARES[arguments.kind](
        lambda angles: measure(world.floor, world.chair.lidar, world.pose, angles, random)
    )
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that the links are removed
    with suppress(KeyboardInterrupt), ExitStack() as stack:
        flags = f"--lidar {stack.enter_context(LidarEmulator(firmware, arguments.link)).spec}"
        driver = SabertoothEmulator(link=arguments.motors)
        if arguments.motors:
            flags += f" --out sabertooth:{stack.enter_context(driver).port}"
        print(f"Add {flags} to mupilot run. Ctrl-C ends this.", flush=True)
        started = time.monotonic()
        shown = ""
        shown_at = -math.inf
        while True:
            now, (left, right, _) = time.monotonic() - started, driver.motors
            world.advance(now, ((left + right) / 254, (left - right) / 254))
            if now - shown_at >= _TELL_S and (line := _describe(world)) != shown:
                print(f"{now:6.1f} s  {line}", flush=True)
                shown, shown_at = line, now
            time.sleep(_STEP_S)
    return 0


def _make_world(arguments: argparse.Namespace) -> "World":
    from mupilot_edge.safety.geometry.pose import Pose
    from mupilot_edge.safety.profile import load_profile
    from mupilot_edge.simulation.flats import built_in_flat
    from mupilot_edge.simulation.ros_map import read_map
    from mupilot_edge.simulation.trips import draw_trip
    from mupilot_edge.simulation.world import World

    chair = load_profile(arguments.profile).chair
    floor = read_map(arguments.map) if arguments.map else built_in_flat()
    if arguments.at is None:
        start = draw_trip(floor, 0, 0).start
    else:
        x, y, degrees = arguments.at
        start = Pose(x, y, math.radians(degrees))
        outline = chair.front, chair.back, chair.width / 2
        if not math.isfinite(x + y + degrees) or floor.touches(start, *outline):
            raise MupilotError(f"the chair does not fit at {x:g}, {y:g}: give --at an open place")
    world = World(floor, chair, start)
    world.advance(_STEP_S, (0.0, 0.0))  # compiles the ray casting before the lidar must keep time
    return world


def _describe(world: "World") -> str:
    x, y, heading = world.pose
    place = f"at {x:.1f}, {y:.1f} m, facing {math.degrees(heading) % 360:.0f} degrees"
    return place + (f"  COLLISIONS: {world.collisions}" if world.collisions else "")
