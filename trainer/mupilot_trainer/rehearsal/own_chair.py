"""Guided trips with the caller's own model of a chair, such as one in a physics engine."""

import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np

from mupilot_edge import MupilotError
from mupilot_edge.safety.gate import STILL
from mupilot_edge.safety.geometry.shape import Chair
from mupilot_edge.safety.profile import load_profile
from mupilot_edge.simulation import setup_room
from mupilot_edge.simulation.flats import built_in_flat
from mupilot_edge.simulation.floor import Floor
from mupilot_edge.simulation.outside_body import ChairModel, OutsideBody
from mupilot_edge.simulation.ros_map import read_map
from mupilot_edge.simulation.trips import draw_trip
from mupilot_edge.simulation.world import World
from mupilot_trainer.rehearsal.journey import FRAME_S, Journey
from mupilot_trainer.rehearsal.riders import ride_guided

QUESTION_S = 25.0

MakeChair: TypeAlias = Callable[[float, float, float], ChairModel]


@dataclass(frozen=True)
class Trips:
    """What came of `drive_trips`."""

    arrived: int
    collisions: int
    stops: list[str]  # the reason of each latched stop, the set-up's included
    chair: Chair | None  # as the set-up measured it, or None if that failed
    journeys: Sequence[Journey]  # each trip, with its `seconds`, `asked` and `world.trail`


def _floor(map: str | os.PathLike[str] | Floor | None) -> Floor:
    if map is None:
        return built_in_flat()
    return map if isinstance(map, Floor) else read_map(map)


def drive_trips(
    make_chair: MakeChair,
    map: str | os.PathLike[str] | Floor | None = None,
    trips: int = 5,
    seed: int = 0,
) -> Trips:
    """Set a chair up, then drive it under the guided profile, for a rider who answers rightly.

    `make_chair(x, y, heading)` gives a chair at that pose, in metres and radians counter-clockwise.
    It has `pose`, and `step(left, right, seconds)`, which takes each motor's power from -1 to 1.
    mupilot learns of it only through a simulated lidar. The first chair goes through the set-up in
    an empty room, and if that fails no trip is driven. Each trip gets a new chair, and ends at a
    touch, or once it has coasted to rest after a latched stop. A question takes 25 s.

    `map` is a ROS map's YAML file, and by default the built-in flat. `seed` draws the trips and
    the lidar's noise.
    """
    if trips < 0 or seed < 0:
        raise MupilotError(f"trips is {trips} and seed is {seed}: give 0 or more for each")
    floor = _floor(map)
    drawn = [draw_trip(floor, seed, number) for number in range(trips)]
    described = load_profile("guided")
    random = np.random.default_rng([seed, 3])

    def world_on(floor: Floor, x: float, y: float, heading: float) -> World:
        body = OutsideBody(make_chair(x, y, heading))
        return World(floor, described.chair, body.pose, int(random.integers(2**32)), body=body)

    room = world_on(setup_room.clear_room(), *setup_room.START)
    setup = setup_room.set_up(room, described)
    if setup.measured is None:
        return Trips(0, room.collisions, [f"in the set-up, {setup.failure}"], None, [])

    profile = replace(described, chair=setup.measured)
    journeys = []
    for trip in drawn:
        journey = Journey(trip, profile, seed, attendant=False, world=world_on(floor, *trip.start))
        ride_guided(journey, lambda question, wanted: (wanted, QUESTION_S))
        while journey.faults and journey.world.moving and not journey.world.collisions:
            journey.world.advance(journey.world.time + FRAME_S, STILL)  # it may coast into a wall
        journeys.append(journey)
    return Trips(
        sum(journey.arrived and not journey.world.collisions for journey in journeys),
        sum(journey.world.collisions for journey in journeys),
        [fault.reason for journey in journeys for fault in journey.faults],
        setup.measured,
        journeys,
    )
