"""What guard and guide spend on a scan, beside MNE on a hop: python -m benchmarks.scan

A rider who answers rightly drives simulated trips. They answer at once, so few scans are
of a chair at rest, which costs far less. A scan's cost includes the gate's calls to the
guard until the next, and the guide's planning, which a live loop does on another thread.
Times are the thread's own, and the peer runs after each trip.
"""

import argparse
import time
from collections.abc import Callable
from contextlib import ExitStack
from typing import Any
from unittest import mock

import numpy as np

from benchmarks.hop import RATE, peer_step
from benchmarks.peers import PEERS, epochs
from mupilot_edge.base.wiring import RECOMMENDED
from mupilot_edge.chair.guide.guide import Guide
from mupilot_edge.live.calibration.schedule import plan_cues
from mupilot_edge.safety.profile import load_profile
from mupilot_edge.safety.range_guard import RangeGuard
from mupilot_edge.simulation.flats import built_in_flat
from mupilot_edge.simulation.trips import draw_trip
from mupilot_trainer.rehearsal.journey import Journey
from mupilot_trainer.rehearsal.riders import ride_guided
from mupilot_trainer.simulator import SimulatedPerson

TIMED = (RangeGuard, "see"), (RangeGuard, "limit"), (RangeGuard, "fault"), (Guide, "see")
PEER_HOPS = 300


def trip_costs(number: int) -> np.ndarray:
    """Seconds, [scans, 2], in the guard and in the guide."""
    costs: list[list[float]] = [[0.0, 0.0]]

    def timed(owner: type, name: str) -> Callable[..., Any]:
        method, opens_scan = getattr(owner, name), (owner, name) == TIMED[0]

        def call(*arguments: Any) -> Any:
            costs.extend([[0.0, 0.0]] * opens_scan)
            start = time.thread_time()
            result = method(*arguments)
            costs[-1][owner is Guide] += time.thread_time() - start
            return result

        return call

    journey = Journey(draw_trip(built_in_flat(), 0, number), load_profile("guided"), number)
    with ExitStack() as patches:
        for owner, name in TIMED:
            patches.enter_context(mock.patch.object(owner, name, timed(owner, name)))
        ride_guided(journey, lambda _question, wanted: (wanted, 0.0))
    return np.array(costs[1:])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trips", type=int, default=8)
    recording = SimulatedPerson(RECOMMENDED[8], RATE).perform(plan_cues(3, seed=0))
    name = next(name for name in PEERS if "MNE" in name)
    step = peer_step(PEERS[name]().fit(*epochs([recording])), 8)
    trip_costs(0)  # compiles whatever has not been
    trips, hops = [], []
    for number in range(parser.parse_args().trips):
        trips.append(trip_costs(number))
        for block in recording.samples[: 10 * PEER_HOPS].reshape(PEER_HOPS, 10, 8):
            start = time.thread_time()
            step(block)
            hops.append(time.thread_time() - start)
    costs = np.vstack(trips)
    rows = {"guard": costs[:, 0], "guide": costs[:, 1], "both": costs.sum(axis=1), name: hops}
    print(f"| {len(costs)} scans, us | Mean | Median | p99 | Mean over the peer's |")
    print("|---|---|---|---|---|")
    for title, seconds in rows.items():
        figures = 1e6 * np.array([np.mean(seconds), *np.percentile(seconds, [50, 99])])
        cells = " | ".join(f"{figure:.0f}" for figure in figures)
        print(f"| {title} | {cells} | {np.mean(seconds) / np.mean(hops):.2f} |")


if __name__ == "__main__":
    main()
