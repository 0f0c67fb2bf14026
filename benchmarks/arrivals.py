"""How often a rider who always answers rightly arrives, with one trip on each of many floors."""

import argparse
import statistics
from collections.abc import Callable
from pathlib import Path

from tqdm import tqdm

from benchmarks.collisions import WILLOW
from benchmarks.floor_plans import varied_plan
from benchmarks.recordings import DATA
from mupilot_edge import MupilotError
from mupilot_edge.safety.profile import load_profile
from mupilot_edge.simulation.flats import generate_flat
from mupilot_edge.simulation.floor import Floor
from mupilot_edge.simulation.ros_map import read_map
from mupilot_edge.simulation.trips import draw_trip
from mupilot_trainer.rehearsal.journey import Journey
from mupilot_trainer.rehearsal.riders import ride_guided

QUESTION_S = 25.0  # three of PhysioNet's prompts


def measure(title: str, make_floor: Callable[[int], Floor], seeds: range) -> None:
    profile, questions, seconds, collisions = load_profile("guided"), [], [], 0
    failed = []
    for seed in tqdm(seeds, leave=False, disable=None):
        try:
            journey = Journey(draw_trip(make_floor(seed), seed), profile, seed)
        except MupilotError:
            continue  # too small for a trip, or cut in two by its furniture
        ride_guided(journey, lambda _question, wanted: (wanted, QUESTION_S))
        questions.append(len(journey.asked))
        seconds.append(journey.now)
        collisions += journey.world.collisions
        failed += [] if journey.arrived else [seed]
    print(
        f"| {title} | {len(seconds) - len(failed)} of {len(seconds)} | {collisions} "
        f"| {statistics.mean(questions):.1f} | {statistics.mean(seconds):.0f} s | {failed} |",
        flush=True,
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, nargs="?", default=DATA, help="holds lidar/")
    parser.add_argument("--floors", type=int, default=200, help="of each generator")
    parser.add_argument("--seed", type=int, default=1000, help="the first")
    arguments = parser.parse_args()
    seeds = range(arguments.seed, arguments.seed + arguments.floors)
    print("| Floors | Arrived | Collisions | Questions | Driving | Failed seeds |")
    print("|---" * 6 + "|")
    measure("Generated flats", generate_flat, seeds)
    measure("Varied plans", varied_plan, seeds)
    willow = read_map(arguments.data / WILLOW)
    measure("Willow", lambda _seed: willow, seeds[::8])


if __name__ == "__main__":
    main()
