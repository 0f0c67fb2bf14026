"""Runs the chair's kernels over seeded random maps and scans. `test_bounds.py` starts it."""

import math

import numpy as np
import pytest

from mupilot_edge import MupilotError
from mupilot_edge.chair.guide.dijkstra import Spread
from mupilot_edge.chair.guide.guide import Guide
from mupilot_edge.safety.gate import Drive
from mupilot_edge.safety.geometry.pose import Pose
from mupilot_edge.safety.geometry.scan import Scan
from mupilot_edge.safety.geometry.shape import Chair, Mount
from mupilot_edge.safety.profile import Profile, load_profile
from mupilot_edge.safety.range_guard import RangeGuard
from mupilot_edge.simulation.flats import generate_flat, open_hall
from mupilot_edge.simulation.floor import Floor
from mupilot_edge.simulation.trips import draw_trip
from mupilot_trainer.rehearsal.journey import Journey
from mupilot_trainer.rehearsal.riders import ride_guided

GUIDED = load_profile("guided")
MOUNTS = (
    Mount(),
    Mount(blind=()),
    Mount(-0.45, 0.32, 1.0, True, ((1.5, 4.7),)),
    Mount(0.6, blind=((6.0, 0.3), (2.0, 2.1)), reach=6),
)


def with_mount(mount):
    return Profile(**{**vars(GUIDED), "chair": Chair(lidar=mount)})


def random_floor(random):
    """Blocks on open floor that runs to the picture's edge, at any size of cell."""
    cell = random.choice([0.01, 0.013, 0.024, 0.05, 0.061, 0.1, 0.37])
    solid = np.zeros(np.ceil(random.uniform(3, 7, 2) / cell).astype(int), bool)
    dark = []
    for _ in range(random.integers(6)):
        low = random.uniform(0, 6, 2)
        high = low + random.uniform(0.02, 1.5, 2)
        (left, bottom), (right, top) = (low / cell).astype(int), (high / cell).astype(int)
        solid[bottom:top, left:right] = True
        dark += [(*low, *high)] if random.random() < 0.4 else []
    floor = Floor(solid, cell)
    floor.dark = dark
    return floor


def drive(floor, random, mount):
    for _ in range(20):
        pose = Pose(
            *(floor.origin + random.uniform(-0.1, 1.1, 2) * floor.size), random.normal(0, 9)
        )
        floor.cast(pose, np.arange(8) * math.tau / 8 - pose.heading, 50)
        floor.touches(pose, 0.6, 0.45, 0.325)
    try:
        trip = draw_trip(floor, int(random.integers(99)))
    except MupilotError:
        return 0.0
    journey = Journey(trip, with_mount(mount), int(random.integers(99)))
    journey.limit_s = 20
    ride_guided(journey, lambda question, wanted: (wanted, 0.0))
    return journey.world.metres


def scramble(random, mount):
    """Scans of no real place: jumping surfaces, wide gaps, any angles and any number of beams."""
    profile = with_mount(mount)
    guard = RangeGuard(profile.chair)
    guide = Guide(profile, guard)
    asked = 0
    for step in range(120):
        if step % 15 == 0:
            beams = random.choice([0, 1, 90, 360, 450, 450, 2000])
            shape = np.exp(random.normal(0.6, 1.0, 18))
            shape[random.random(18) < 0.3] = np.nan
        angles = np.linspace(0, math.tau, beams, endpoint=False) + random.choice([-7, 0, 0, 0.2])
        ranges = np.interp(angles, np.arange(18) * math.tau / 18, shape, period=math.tau)
        scan = Scan(step / 10, angles, ranges * random.normal(1, 0.004, beams))
        guard.see(scan)
        guard.limit(scan.time, Drive(*random.uniform(-1, 1, 2)))
        guide.see(scan)
        if guide.question is not None:
            asked += 1
            guide.answer(random.choice(guide.question.options))
    return asked


def main():
    with pytest.raises(IndexError):  # the checks are on: this search has no border to end at
        Spread(np.ones((4, 4))).add(np.array([15]))
    random = np.random.default_rng(0)
    floors = [
        generate_flat(1, 0.76, dark=2),
        open_hall(),
        *(random_floor(random) for _ in range(6)),
    ]
    metres = sum(drive(floor, random, MOUNTS[at % 4]) for at, floor in enumerate(floors))
    asked = sum(scramble(random, mount) for mount in MOUNTS)
    assert metres > 5 and asked > 3, (metres, asked)


if __name__ == "__main__":
    main()
