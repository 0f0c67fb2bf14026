"""Collisions under random answers and random direct commands, with people stepping in."""

import argparse
import math
from collections import Counter, deque
from dataclasses import replace
from pathlib import Path

import numpy as np
from tqdm import trange

from benchmarks.physics_chair import Build
from benchmarks.recordings import DATA
from mupilot_edge.choice.question import Question
from mupilot_edge.live.day import MENU
from mupilot_edge.safety.geometry.scan import Scan
from mupilot_edge.safety.geometry.shape import Chair
from mupilot_edge.safety.profile import Action, load_profile
from mupilot_edge.simulation.flats import generate_flat
from mupilot_edge.simulation.floor import Floor
from mupilot_edge.simulation.lidar_model import TURN_S, Pedestrian
from mupilot_edge.simulation.outside_body import OutsideBody
from mupilot_edge.simulation.ros_map import read_map
from mupilot_edge.simulation.trips import Trip, draw_trip
from mupilot_edge.simulation.world import LATE_S, World
from mupilot_trainer import drive_trips
from mupilot_trainer.rehearsal.journey import FRAME_S, Journey
from mupilot_trainer.rehearsal.riders import ride_guided

WILLOW = "lidar/willow-2010-02-18-0.10.yaml"
RUN_S = 180.0
REACTION_S = TURN_S + LATE_S + 2 * FRAME_S  # from a step into view to the motors being cut
STEPS_IN_EVERY_S, STAYS_S = 15.0, 3.0


class Wandering(Journey):
    """It has no goal. Now and then someone steps in, 5 cm beyond the stopping distance.

    With a `build`, the chair is that one in MuJoCo, and goes through the set-up first.
    """

    def __init__(
        self, trip: Trip, profile_name: str, seed: int, guarded: bool, build: Build | None = None
    ) -> None:
        self.random = np.random.default_rng([seed, 2])
        self.stepped_in, self._stepped_at = 0, 0.0
        self._spins: deque[float] = deque(maxlen=round(REACTION_S / FRAME_S))  # as ordered
        profile, world = load_profile(profile_name), None
        if build is not None:
            setup = drive_trips(build, trips=0, seed=seed)
            assert setup.chair is not None, setup.stops
            profile = replace(profile, chair=setup.chair)
            body = OutsideBody(build(*trip.start))
            world = World(trip.floor, Chair(), trip.start, seed, body=body)
        super().__init__(replace(trip, goal=(-1e6, -1e6)), profile, seed, guarded, world=world)

    def step(self) -> Scan | None:
        world, chair, since = self.world, self.profile.chair, self.now - self._stepped_at
        self._spins.append(abs(chair.velocity(*self.gate.drive)[1]))
        if since > STAYS_S:
            world.people = []
        if since > STEPS_IN_EVERY_S and world.speed > 0.2:
            speed = chair.velocity(*self.gate.drive)[0]
            spin = max(self._spins)  # a turn goes on for a moment after its order
            pace = max(speed, world.speed) + spin * chair.width / 2  # of the outer corner
            stopping = pace * REACTION_S + pace**2 / (2 * chair.braking)
            person = Pedestrian(0.0, 0.0)
            ahead = chair.front + stopping + 0.05 + person.radius
            world.people = [Pedestrian(*world.pose.place(ahead, self.random.uniform(-0.4, 0.4)))]
            self.stepped_in, self._stepped_at = self.stepped_in + 1, self.now
        return super().step()


def wander(
    floor: Floor,
    seed: int,
    seconds: float,
    answers: bool,
    guarded: bool = True,
    build: Build | None = None,
) -> Wandering:
    """Answers take no time, so all of it is spent driving."""
    journey = Wandering(
        draw_trip(floor, seed), "guided" if answers else "wheelchair", seed, guarded, build
    )
    journey.limit_s, random = seconds, journey.random

    def answer(question: Question, _wanted: str) -> tuple[str, float]:
        ways = [option for option in question.options if option != MENU]
        return str(random.choice(ways)), 0.0

    if answers:
        ride_guided(journey, answer)
    while not journey.over:
        speed = random.choice([1.0, 1.0, -1.0, 0.0, random.uniform(-1, 1)])
        turn = random.choice([0.0, 0.0, 1.0, -1.0, random.uniform(-1, 1)])
        journey.gate.start(journey.now, Action("random", speed, turn, 5.0))
        for _ in range(round(random.uniform(0.2, 4.0) / FRAME_S)):
            journey.step()
    return journey


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, nargs="?", default=DATA, help="holds lidar/")
    parser.add_argument("--hours", type=float, default=10.0, help="simulated, in all")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--no-guard", action="store_true", help="direct commands alone, unguarded")
    parser.add_argument("--physics", action="store_true", help="with the chair in MuJoCo")
    arguments = parser.parse_args()
    willow = read_map(arguments.data / WILLOW)
    totals: dict[tuple[str, str], Counter[str]] = {}
    for run in trange(math.ceil(arguments.hours * 3600 / RUN_S), leave=False, disable=None):
        seed, answers = arguments.seed + run, run % 4 < 2 and not arguments.no_guard
        floor = willow if run % 2 else generate_flat(seed)
        build = (
            Build.drawn(seed, carpet=run % 3 == 0, sills=floor.sills) if arguments.physics else None
        )
        journey = wander(floor, seed, RUN_S, answers, not arguments.no_guard, build)
        for fault in journey.faults:
            print(f"stop with seed {seed}, on {floor.name}: {fault.reason}")
        if journey.world.collisions and not arguments.no_guard:
            print(f"collision with seed {seed}, on {floor.name}")
        key = "answers" if answers else "commands", "Willow" if run % 2 else "generated flats"
        totals.setdefault(key, Counter()).update(
            seconds=round(journey.seconds),
            metres=round(journey.world.metres),
            people=journey.stepped_in,
            collisions=journey.world.collisions,
            stops=len(journey.faults),
        )
    print("| Random | On | Hours | Metres | People stepped in | Collisions | Latched stops |")
    print("|---" * 7 + "|")
    for (kind, place), total in totals.items():
        print(
            f"| {kind} | {place} | {total['seconds'] / 3600:.1f} | {total['metres']} "
            f"| {total['people']} | {total['collisions']} | {total['stops']} |"
        )


if __name__ == "__main__":
    main()
