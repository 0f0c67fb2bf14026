"""What the range guard does for a chair that veers, is wedged, or has lost track of the floor."""

import math

import numpy as np
import pytest

from mupilot_edge.safety.gate import STILL, Drive
from mupilot_edge.safety.geometry.pose import Pose
from mupilot_edge.safety.geometry.shape import Chair, Mount
from mupilot_edge.safety.range_guard import RangeGuard, blind_space, guard, outline
from mupilot_edge.safety.range_guard.odometry import Motion
from mupilot_edge.safety.range_guard.surroundings import X
from mupilot_edge.safety.range_guard.veer import KEPT_S, Veer
from mupilot_edge.safety.range_guard.wedge import Wedge
from tests.edge.chair.lidars.rooms import Ride, box, scan_of, walls

CRAWL, CRAWL_BACK = Drive(0.06, 0), Drive(-0.06, 0)
ALL_ROUND = Chair(lidar=Mount(blind=()))


class Watched:
    def __init__(self):
        self.veer, self.now = Veer(Chair().radius), 0.0

    def moves(self, made, ordered, scans=10, seen=True):
        """Each of `made` and `ordered` is m/s and rad/s."""
        for _ in range(scans):
            self.now += 0.1
            motion = Motion(Pose(made[0] / 10, 0, made[1] / 10), 0.1, True, seen, seen)
            self.veer.see(self.now, motion, Pose(ordered[0] / 10, 0, ordered[1] / 10))
        return self

    def rests(self, seconds):
        for _ in range(round(seconds * 5)):  # the odometry trembles
            self.moves((0.04, 0), (0, 0), 1).moves((-0.04, 0), (0, 0), 1)
        return self


def veering():
    return Watched().moves((0.1, 0.2), (0.1, 0))


def test_a_turn_that_no_order_explains_is_expected_of_the_next_roll_that_way():
    veer = veering().veer
    assert veer.spin_at(0.05) == pytest.approx(0.1, rel=0.02)
    assert veer.spin_at(-0.05) == veer.spin_at(0) == 0


@pytest.mark.parametrize(
    ("made", "ordered", "seen"),
    [
        ((0.1, 0.2), (0.1, 0.2), True),
        ((0.1, 0.0), (0.1, 0.2), True),
        ((0.4, 0.1), (0.4, 0), True),  # unequal motors
        ((0.1, 0.2), (0.1, 0), False),
    ],
)
def test_an_ordered_a_gentle_and_an_unseen_turn_are_no_veer(made, ordered, seen):
    assert Watched().moves(made, ordered, seen=seen).veer.spin_at(0.1) == 0


def test_a_turn_that_shows_late_is_no_veer():
    watched = Watched().moves((0.1, 0.3), (0.1, 0.3)).moves((0.1, 0.3), (0.1, 0), scans=3)
    assert watched.veer.spin_at(0.1) == 0


def test_a_veer_outlasts_a_stop_and_rolling_back_off_a_sill_but_not_a_long_rest():
    watched = veering().moves((-0.05, 0), (0.1, 0), scans=2)
    assert watched.rests(KEPT_S - 1).veer.spin_at(0.1) > 0.1
    assert watched.rests(2).veer.spin_at(0.1) == 0


@pytest.mark.parametrize("motion", [(-0.1, 0), (0, 0.4)])
def test_backing_off_or_turning_on_the_spot_ends_a_veer(motion):
    assert veering().moves(motion, motion).veer.spin_at(0.1) == 0


@pytest.mark.parametrize("veer", [1.2, 2.5])
def test_a_chair_that_veers_does_not_inch_into_the_wall_beside_it(veer):
    ride = Ride(box(-2, -2, 3, 0.325 + 0.07), veer=veer)
    for _ in range(8):
        ride.drive(*CRAWL, 0.6)
        ride.drive(*STILL, 0.6)
    assert ride.closest > 0.025
    ride.veer = -veer  # so that it retraces its way
    assert ride.drive(*CRAWL_BACK, 0.6)[0] > 0.01


def test_a_turn_that_was_ordered_after_the_guard_is_no_veer():
    def veer(amended):
        room, made = box(-2, -2, 3, 2), RangeGuard(ALL_ROUND)
        for step in range(6):
            made.see(scan_of(room, step / 10, (0.01 * step, 0, 0.012 * step), ALL_ROUND, step))
            made.limit(step / 10, CRAWL)
            if amended:
                made.amend(step / 10, 0.1, 0.12)
        return made._veer.spin_at(0.1)

    assert veer(amended=False) > veer(amended=True) == 0


class TestWedged:
    @pytest.fixture(autouse=True, params=["compiled", "interpreted"])
    def kernels(self, request, monkeypatch):
        compile_kernel = guard.compile_kernel

        def all_but_the_outline(function, signature):
            is_plain = function is outline.safe_share
            return function if is_plain else compile_kernel(function, signature)

        if request.param == "interpreted":
            monkeypatch.setattr(guard, "compile_kernel", all_but_the_outline)

    @staticmethod
    def beside_a_post(gap, ahead=-0.3):
        """The guard of a chair that has just crawled to where the post is beside it."""
        room = np.concatenate([box(-2, -2, 3, 2), box(ahead, 0.325 + gap, ahead + 0.05, 0.5)])
        made = RangeGuard(ALL_ROUND)
        for step in range(6):
            scan = scan_of(
                box(-2, -2, 3, 2), step / 10, (0.01 * step - 0.06, 0, 0), ALL_ROUND, step
            )
            made.see(scan)
            made.limit(step / 10, CRAWL)
        made.see(scan_of(room, 0.6, (0, 0, 0), ALL_ROUND, dropped=0))
        return made

    def test_a_chair_may_pass_a_post_at_3_cm_but_not_at_1(self):
        assert self.beside_a_post(0.03).allows(0.1, 0)
        assert self.beside_a_post(0.008).share_of(0.1, 0) == 0

    def test_a_wedged_chair_may_roll_on_if_that_takes_it_past_the_post(self):
        assert self.beside_a_post(0.008, ahead=-0.48).share_of(0.1, 0) > 0

    def test_a_wedged_chair_may_back_out_or_swing_clear(self):
        made = self.beside_a_post(0.008)
        assert made.share_of(-0.1, 0) > 0
        assert made.share_of(0, 0.15) > 0
        assert made.share_of(0, -0.15) == 0


@pytest.mark.parametrize("gap", [0.008, 0.015])
def test_a_chair_that_is_wedged_at_a_jamb_backs_all_the_way_out(gap):
    ride = Ride(box(-2, -2, 3, 2), veer=0)
    ride.drive(*CRAWL, 4)
    ride.room = np.concatenate([ride.room, box(0.5, 0.325 + gap, 0.7, 1)])
    ride.drive(*CRAWL, 0.5)
    assert ride.drive(*CRAWL, 1)[0] < 0.01
    assert ride.drive(*CRAWL_BACK, 3)[0] > 0.2


@pytest.mark.parametrize(
    ("scans", "gear"),
    [
        ([(0.1, 0), (0.03, 0), (0.01, 0), (0.03, 5)], 1),
        ([(0.1, 0), (0.01, 0), (0.05, 0)], 0),  # it has backed clear
        ([(0.1, 0), (0.01, 0), (0.01, KEPT_S + 1), (0.01, 0)], 0),  # it has rested
        ([(0.1, 0), (0.01, 3), (0.01, 0)], 0),  # it was pushed there
        ([(0.01, 0), (0.01, 0)], 0),  # a sleeve has always been there
    ],
)
def test_only_a_chair_that_has_just_driven_too_near_is_wedged(scans, gear):
    wedge = Wedge()
    for gap, idle_s in scans:
        wedge.see(gap, 1, idle_s)
    assert wedge.gear == gear


@pytest.mark.slow
@pytest.mark.parametrize("depth", [0.1, 0.15])
def test_something_put_down_before_a_wall_is_recalled_though_older_views_saw_none(depth):
    ride = Ride(box(-3, -2, 2.2, 2), veer=0)
    ride.drive(*CRAWL, 3)
    ride.room = np.concatenate([ride.room, box(2.2 - depth, -0.15, 2.2, 0.15)])
    ride.drive(*STILL, 0.5)
    ride.drive(0, -0.2, 4.5)
    ride.drive(-0.25, 0, 10)
    assert ride.pose[0] > 1.2 and ride.closest > 0.04


@pytest.mark.slow
def test_a_chair_backs_out_of_a_long_passage_that_it_only_just_fits():
    passage = walls((1, 2), (1, 0.4), (5, 0.4), (5, -0.4), (1, -0.4), (1, -2))
    ride = Ride(np.concatenate([box(-2, -2, 5, 2), passage]), (-1, 0, 0), veer=0)
    ride.drive(0.25, 0, 36)
    assert ride.pose[0] > 4
    ride.drive(-0.25, 0, 36)
    assert ride.pose[0] < 0.5


@pytest.mark.parametrize(("metres", "lost"), [(0, 0), (2, 0.1), (30, 0.2)])
def test_a_wall_that_is_only_recalled_gets_more_room_the_further_the_chair_has_gone(metres, lost):
    space = blind_space.BlindSpace(Chair(lidar=Mount(x=0)))

    def behind(pose, ranges):
        around = np.full((360, 4), ranges, float)
        around[space.blind] = np.nan
        space.update(pose, around[:, :3].copy(), around)
        return -around[180, X]

    behind(Pose(0, 0, 0), 0.8)
    behind(Pose(0, metres, math.pi), 0.4)
    assert behind(Pose(0, 0, math.pi), 0.4) == pytest.approx(0.78 - lost, abs=0.03)
