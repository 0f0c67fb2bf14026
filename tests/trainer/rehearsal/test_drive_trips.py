"""A short version of benchmarks.real_chair, and `drive_trips` with a plain model."""

import math

import pytest

from benchmarks import real_chair
from benchmarks.collisions import wander
from benchmarks.physics_chair import MODEL, Build
from mupilot_edge import MupilotError
from mupilot_edge.chair.motion_watch import NO_MOTION
from mupilot_edge.safety.geometry.pose import Pose
from mupilot_trainer import drive_trips
from tests.edge.chair.chairs import TwoMotors

pytestmark = pytest.mark.slow
in_mujoco = pytest.mark.skipif(not MODEL.exists(), reason="needs chair.xml beside the data folder")


@in_mujoco
@pytest.mark.parametrize(
    ("case", "seed"),
    [
        ("carpet, 0.80 m doors", 0),  # 180 kg and 0.3 ohm
        ("12 mm sills, 0.80 m doors", 1),  # 100 kg and 0.08 ohm, with a motor reversed
        ("one dark piece", 3),  # set up on a hard floor, and driven on carpet
    ],
)
def test_a_chair_in_mujoco_arrives(case, seed):
    trips = real_chair.trips_in(case, seed, 1)
    assert (trips.arrived, trips.collisions, trips.stops) == (1, 0, [])


@in_mujoco
@pytest.mark.parametrize("wiring", ["left reversed", "swapped"])
def test_a_chair_in_mujoco_that_was_rewired_stops_within_30_cm(wiring):
    trips, metres = real_chair.rewired(wiring, 0, 3)
    assert (len(trips.stops), trips.collisions) == (3, 0)
    assert max(metres) < 0.3


@in_mujoco
def test_a_chair_in_mujoco_drives_bare_corridors_unstopped_and_hits_nobody():
    build = Build(180, 0.3, carpet=True)
    journey = wander(real_chair.bare_corridors(), 0, 135, answers=True, build=build)
    assert journey.world.metres > 15
    assert journey.stepped_in >= 3
    assert (journey.faults, journey.world.collisions) == ([], 0)


def test_a_chair_that_meets_something_unseen_is_stopped_and_the_trip_ends():
    made = []

    class Blocked(TwoMotors):
        def step(self, left, right, seconds):
            self.held = self is not made[0] and self.metres > 1
            super().step(left, right, seconds)

    def make_chair(*pose):
        made.append(Blocked(*pose))
        return made[-1]

    trips = drive_trips(make_chair, trips=2)
    assert (trips.arrived, trips.collisions, trips.stops) == (0, 0, [NO_MOTION] * 2)
    assert len(made) == 3


def test_a_chair_that_coasts_into_a_wall_after_its_stop_has_collided():
    made = []

    class Runaway(TwoMotors):
        def step(self, left, right, seconds):
            if self is made[0] or not (self.metres or left or right):
                super().step(left, right, seconds)
            else:  # once it has started, nothing brakes it
                self.pose = (*Pose(*self.pose).place(-0.4 * seconds, 0), self.pose[2])
                self.metres += 0.4 * seconds

    def make_chair(*pose):
        made.append(Runaway(*pose))
        return made[-1]

    trips = drive_trips(make_chair, trips=1)
    assert (trips.arrived, trips.collisions, len(trips.stops)) == (0, 1, 1)


def test_no_trip_is_driven_after_a_set_up_that_failed():
    trips = drive_trips(lambda *pose: TwoMotors(*pose, load=1.0), trips=1)
    assert (trips.arrived, trips.chair, trips.journeys) == (0, None, [])
    assert "in the set-up, the chair does not move" in trips.stops[0]


def test_a_pose_that_is_not_finite_is_refused():
    with pytest.raises(MupilotError, match="must be a finite"):
        drive_trips(lambda x, y, _: TwoMotors(x, y, math.nan), trips=0)
