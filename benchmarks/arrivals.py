"""How often a rider who always answers rightly arrives, with one trip on each of many floors."""

import argparse
import statistics
from collections.abc import Callable
from functools import cache
from pathlib import Path

from tqdm import tqdm

from benchmarks.collisions import WILLOW
from benchmarks.floor_plans import varied_plan
from benchmarks.recordings import DATA
from mupilot_edge.safety.profile import load_profile
from mupilot_edge.simulation.flats import built_in_flat, generate_flat, open_hall
from mupilot_edge.simulation.floor import Floor
from mupilot_edge.simulation.ros_map import read_map
from mupilot_edge.simulation.trips import draw_trip
from mupilot_trainer.rehearsal.journey import Journey
from mupilot_trainer.rehearsal.riders import ride_guided

QUESTION_S = 25.0  # three of PhysioNet's prompts


def measure(title: str, make_floor: Callable[[int], Floor], seeds: range) -> None:
    """Print one row. A trip that needs an attendant has not arrived."""
    profile = load_profile("guided")
    journeys = {}
    for seed in tqdm(seeds, leave=False, disable=None):
        trip = draw_trip(make_floor(seed), seed)
        journeys[seed] = Journey(trip, profile, seed, attendant=False)
        ride_guided(journeys[seed], lambda _question, wanted: (wanted, QUESTION_S))
    failed = [seed for seed, journey in journeys.items() if not journey.arrived]
    cells = (
        title,
        f"{len(journeys) - len(failed)} of {len(journeys)}",
        sum(journey.world.collisions for journey in journeys.values()),
        sum(len(journey.faults) for journey in journeys.values()),
        f"{statistics.mean(len(journey.asked) for journey in journeys.values()):.1f}",
        f"{statistics.mean(journey.now for journey in journeys.values()):.0f} s",
        failed,
    )
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def floors(data: Path) -> dict[str, Callable[[int], Floor]]:
    """For each row, what makes its floor from a seed."""
    hall = open_hall()
    willow = cache(lambda: read_map(data / WILLOW))
    return {
        "generated": generate_flat,
        "0.80": lambda seed: generate_flat(seed, 0.8, dark=0),
        "0.76": lambda seed: generate_flat(seed, 0.76, dark=0),
        "dark": lambda seed: generate_flat(seed, 0.9, dark=1),
        "sofa": lambda _seed: built_in_flat(dark=["sofa"]),
        "hall": lambda _seed: hall,
        "varied": varied_plan,
        "willow": lambda _seed: willow(),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, nargs="?", default=DATA, help="holds lidar/")
    parser.add_argument("--floors", type=int, default=20, help="for each row")
    parser.add_argument("--seed", type=int, default=1000, help="the first")
    parser.add_argument("--rows", nargs="+", choices=list(floors(DATA)), help="(default: all)")
    arguments = parser.parse_args()
    seeds = range(arguments.seed, arguments.seed + arguments.floors)
    print("| Floors | Arrived | Collisions | Stops | Questions | Driving | Failed seeds |")
    print("|---" * 7 + "|")
    makers = floors(arguments.data)
    for row in arguments.rows or makers:
        measure(row, makers[row], seeds)


if __name__ == "__main__":
    main()
