"""A trip across the simulated flat of `rehearse`, with the real guide, gate and range guard."""

import random
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import pairwise, takewhile
from pathlib import Path

import numpy as np

from mupilot_edge.base.arrays import Array
from mupilot_edge.boards import Board
from mupilot_edge.console.activities.base import Activity, Json
from mupilot_edge.console.activities.talk import Talk
from mupilot_edge.live import LiveLoop
from mupilot_edge.live.guiding import Guided
from mupilot_edge.live.parts import Plug
from mupilot_edge.model import Model
from mupilot_edge.safety.profile import Profile
from mupilot_edge.simulation.flats import built_in_flat
from mupilot_edge.simulation.floor import Floor
from mupilot_edge.simulation.live_chair import Ride
from mupilot_edge.simulation.ros_map import read_map
from mupilot_edge.simulation.trips import ARRIVED_WITHIN_M, draw_trip

ARRIVED = "you have arrived"
MOST_TRAIL_POINTS = 120


def _rounded(points: object) -> list:
    return np.round(np.asarray(points, dtype=float), 2).tolist()


def _until_a_wall(floor: Floor, route: Array) -> Array:
    """The guide's routes guess at floor that its lidar has not seen."""
    steps = (floor.in_sight(tuple(here), tuple(there)) for here, there in pairwise(route))
    return route[: 1 + sum(1 for _ in takewhile(bool, steps))]


class Flat(Activity):
    """One trip after another, with the whole of the day's menu.

    Args:
        profile: It has a [guide] table.
        map_file: A ROS map, or None for the built-in flat, which is made when first driven in.
        seed: Draws the trips.
        talk: The board that the menu's talk leads to, where the profile has no questions.
    """

    name = "flat"
    plays_itself = True

    def __init__(
        self,
        profile: Profile,
        map_file: Path | None,
        seed: int | None = None,
        talk: Talk | None = None,
    ) -> None:
        self._profile = profile
        self._talk = talk
        self._floor: Floor | None = read_map(map_file) if map_file else None
        self._seed = random.randrange(2**16) if seed is None else seed
        self._trips = 0
        self._ride: Ride | None = None
        self._control: Guided | None = None
        self._ways: Mapping[str, Sequence[Array]] | None = None  # those of `_routes` and `_best`
        self._routes: Json = {}
        self._best: str | None = None

    def make_loop(self, model: Model, board: Board, plugs: Sequence[Plug]) -> LiveLoop:
        ride = self._ride or self._start_trip()
        profile = self._talk.added_to(self._profile) if self._talk else self._profile
        options = replace(self.options, lidar=ride)
        loop = LiveLoop(model, board, profile, [ride.wheels], options=options, plugs=plugs)
        loop.interlock = lambda: ARRIVED if ride.arrived else None
        assert isinstance(loop.parts.control, Guided)
        self._control = loop.parts.control
        return loop

    def next_trip(self) -> None:
        """Only while no loop drives the last one."""
        self._start_trip()

    def view(self) -> Json | None:
        if (ride := self._ride) is None or self._control is None:
            return None
        world = ride.world
        if (ways := self._control.ways) is not self._ways:
            pose = world.pose
            self._ways = ways
            self._best = ride.trip.best_option(pose, ways) if ways else None
            self._routes = {
                option: [
                    _rounded(_until_a_wall(world.floor, pose.outward(route))) for route in routes
                ]
                for option, routes in ways.items()
            }
        trail = world.trail[:: len(world.trail) // MOST_TRAIL_POINTS + 1]
        return {
            "pose": _rounded([*world.pose.point, world.pose.heading]),
            "trail": _rounded([pose.point for pose in trail]),
            "ways": self._routes,
            "metres": round(world.metres),
            "collisions": world.collisions,
            "arrived": ride.arrived,
        }

    def hint(self) -> str | None:
        return self._best

    def _start_trip(self) -> Ride:
        floor = self._floor = self._floor or built_in_flat()
        trip = draw_trip(floor, self._seed, self._trips)
        trip.remaining_from(trip.start.point)  # searches the floor now, and not beside the loop
        self._trips += 1
        self.scenery = {
            "origin": floor.origin,
            "size": floor.size,
            "blocks": _rounded(floor.blocks()),
            "furniture": floor.furniture,
            "rooms": floor.rooms,
            "goal": trip.goal,
            "reach": ARRIVED_WITHIN_M,
        }
        self._ride = Ride(trip, self._profile.chair, self._seed)
        return self._ride
