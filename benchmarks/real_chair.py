"""The set-up, speed control and the guide on a chair in MuJoCo."""

import argparse
import math
import statistics
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from benchmarks.collisions import RUN_S, wander
from benchmarks.physics_chair import WIRINGS, Build, PhysicsChair
from benchmarks.recordings import DATA
from mupilot_edge.simulation.flats import built_in_flat, generate_flat
from mupilot_edge.simulation.floor import Floor
from mupilot_edge.simulation.ros_map import read_map
from mupilot_trainer import drive_trips
from mupilot_trainer.rehearsal.own_chair import Trips

CELL_M = 0.05
OPEN_HALL = "field-2/20-open-hall.yaml"


def flat(seed: int, door_m: float, sills: bool = False, dark: bool = False) -> Floor:
    """The built-in flat for every third seed, and otherwise a generated one."""
    if seed % 3 == 0:
        return built_in_flat(door_m, sills, ["sofa"] if dark else [])
    return generate_flat(seed, door_m, sills, int(dark))


# Each gives a seed's floor, and whether it is carpeted.
CASES: dict[str, Callable[[int], tuple[Floor, bool]]] = {
    "hard floor, 0.80 m doors": lambda seed: (flat(seed, 0.8), False),
    "carpet, 0.80 m doors": lambda seed: (flat(seed, 0.8), True),
    "12 mm sills, 0.80 m doors": lambda seed: (flat(seed, 0.8, sills=True), False),
    "0.76 m doors, each floor": lambda seed: (flat(seed, 0.76, sills=seed % 4 == 2), seed % 4 == 1),
    "one dark piece": lambda seed: (flat(seed, 0.8, dark=True), seed % 2 == 1),
    "the open hall": lambda seed: (read_map(DATA / OPEN_HALL), seed % 2 == 1),
}


def trips_in(case: str, seed: int, trips: int) -> Trips:
    """One chair's trips. Its wiring is drawn too. On odd seeds it is set up on a hard floor."""
    floor, carpet = CASES[case](seed)
    wiring = list(WIRINGS.values())[seed % len(WIRINGS)]
    build = Build.drawn(seed, carpet=carpet, sills=floor.sills, wiring=wiring)
    first = replace(build, carpet=False) if seed % 2 else build
    return drive_trips(changing(first, build, []), floor, trips, seed)


def changing(
    first: Build, later: Build, made: list[PhysicsChair]
) -> Callable[[float, float, float], PhysicsChair]:
    """Makes the set-up's chair from one build and the trips' from another, and lists them."""

    def make_chair(x: float, y: float, heading: float) -> PhysicsChair:
        made.append((later if made else first)(x, y, heading))
        return made[-1]

    return make_chair


def arrivals(arguments: argparse.Namespace) -> None:
    print("| Case | Trips | Arrived | Collisions | Latched stops | Median seconds |")
    print("|---" * 6 + "|")
    for case in (name for name in CASES if arguments.case in name):
        seeds = range(arguments.seed, arguments.seed + arguments.chairs)
        results = {seed: trips_in(case, seed, arguments.trips) for seed in seeds}
        each = results.values()
        seconds = [trip.seconds for result in each for trip in result.journeys if trip.arrived]
        print(
            f"| {case} | {len(seeds) * arguments.trips} | {sum(r.arrived for r in each)} "
            f"| {sum(r.collisions for r in each)} | {sum(len(r.stops) for r in each)} "
            f"| {statistics.median(seconds or [math.nan]):.0f} |",
            flush=True,
        )
        for seed, result in results.items():
            if failed := [n for n, trip in enumerate(result.journeys) if not trip.arrived]:
                print(
                    f"  seed {seed}, trips {failed}: {result.collisions} collisions, {result.stops}"
                )


def rewired(name: str, seed: int, trips: int) -> tuple[Trips, list[float]]:
    """Trips of a chair that was rewired after its set-up, and how far it went on each."""
    build, made = Build.drawn(seed, carpet=seed % 2 == 1), list[PhysicsChair]()
    later = replace(build, wiring=WIRINGS[name])
    result = drive_trips(changing(build, later, made), flat(seed, 0.8), trips, seed)
    for chair in made[1:]:
        chair.step(0.0, 0.0, 1.0)  # the trip ends at the stop, but the chair has yet to halt
    return result, [chair.metres for chair in made[1:]]


def wiring(arguments: argparse.Namespace) -> None:
    print("| Wiring after the set-up | Trips | Stopped | Collisions | Furthest, m |")
    print("|---" * 5 + "|")
    for name in list(WIRINGS)[1:]:
        seeds = range(arguments.seed, arguments.seed + arguments.chairs)
        results = [rewired(name, seed, arguments.trips) for seed in seeds]
        metres = [each for _, gone in results for each in gone]
        print(
            f"| {name} | {len(metres)} | {sum(len(result.stops) for result, _ in results)} "
            f"| {sum(result.collisions for result, _ in results)} | {max(metres):.2f} |",
            flush=True,
        )


def bare_corridors() -> Floor:
    """A ring of corridors 1.6 m wide and 40 m long, most of which show the lidar no end."""
    side, width = round(40 / CELL_M), round(1.6 / CELL_M)
    solid = np.zeros((side, side), bool)
    solid[width:-width, width:-width] = True
    return Floor(solid, CELL_M, name="bare corridors")


def places(seed: int) -> Iterator[Floor]:
    """Bare corridors and flats with sills, in turn."""
    corridors = bare_corridors()
    while True:
        yield corridors
        yield generate_flat(seed, sills=True)
        seed += 1


def false_stops(arguments: argparse.Namespace) -> None:
    """Random answers and commands with the right wiring, while people step in."""
    total: Counter[str] = Counter()
    runs = range(math.ceil(arguments.hours * 3600 / RUN_S))
    for run, floor in zip(runs, places(arguments.seed), strict=False):
        seed = arguments.seed + run
        build = Build.drawn(seed, carpet=run % 3 == 0, sills=floor.sills)
        journey = wander(floor, seed, RUN_S, answers=run % 8 < 4, build=build)
        total.update(
            seconds=round(journey.now),
            metres=round(journey.world.metres),
            people=journey.stepped_in,
            collisions=journey.world.collisions,
            stops=len(journey.faults),
        )
        reasons = [fault.reason for fault in journey.faults]
        print(f"after seed {seed}, on {floor.name}: {dict(total)}", *reasons, flush=True)


def main() -> None:
    parts = {"arrivals": arrivals, "wiring": wiring, "false-stops": false_stops}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=parts)
    parser.add_argument("--chairs", type=int, default=10, help="in each case")
    parser.add_argument("--trips", type=int, default=4, help="for each chair")
    parser.add_argument("--case", default="", help="only the arrivals with these words")
    parser.add_argument("--hours", type=float, default=1.0, help="of driving, for false stops")
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    parts[arguments.part](arguments)


if __name__ == "__main__":
    main()
