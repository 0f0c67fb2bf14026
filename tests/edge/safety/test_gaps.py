"""What the range guard makes of directions with no echo: dark things, and open space."""

import math

import numpy as np
import pytest

from mupilot_edge.safety.gate import STILL, Drive
from mupilot_edge.safety.geometry.pose import Pose
from mupilot_edge.safety.geometry.scan import Scan
from mupilot_edge.safety.geometry.shape import Chair, Mount
from mupilot_edge.safety.range_guard import (
    RangeGuard,
    blind_space,
    dark_space,
    guard,
    odometry,
    open_space,
)
from mupilot_edge.simulation.floor import Floor
from mupilot_edge.simulation.lidar_model import BEAMS, measure

ANGLES = np.arange(BEAMS) * math.tau / BEAMS
FORWARD, LEFT = Drive(0.25, 0), Drive(0, -0.2)


@pytest.fixture(autouse=True, params=["compiled", pytest.param("plain", marks=pytest.mark.slow)])
def kernels(request, monkeypatch):
    """The gaps' kernels run as plain Python too, so that coverage sees their branches."""
    compile_kernel = guard.compile_kernel

    def all_but_open_space(function, signature):
        is_plain = function is open_space.find_open
        return function if is_plain else compile_kernel(function, signature)

    if request.param == "plain":
        monkeypatch.setattr(dark_space, "compile_kernel", lambda function, _: function)
        monkeypatch.setattr(guard, "compile_kernel", all_but_open_space)


def floor_of(width, depth, pale=(), dark=()):
    solid = np.zeros((round(depth / 0.05), round(width / 0.05)), bool)
    for box in (*pale, *dark):
        left, bottom, right, top = (round(edge / 0.05) for edge in box)
        solid[bottom:top, left:right] = True
    floor = Floor(solid, 0.05)
    floor.dark = list(dark)
    return floor


class Pushed:
    """A guard on a chair that is moved by hand, a scan at a time."""

    def __init__(self, floor, *pose, chair=None):
        self.guard, self.random, self.now = (
            RangeGuard(chair or Chair()),
            np.random.default_rng(0),
            0,
        )
        self.pose = np.array(pose, float)
        self.to(floor, *pose)

    def to(self, floor, *pose):
        steps = max(math.ceil(np.abs(np.subtract(pose, self.pose)).max() / 0.06), 3)
        for between in np.linspace(self.pose, pose, steps + 1)[1:]:
            self.now += 0.1
            ranges = measure(floor, self.guard.chair.lidar, Pose(*between), ANGLES, self.random)
            self.guard.see(Scan(self.now, ANGLES, ranges))
        self.pose = np.array(pose, float)
        return self

    def allowed(self, drive):
        return self.guard.limit(self.now, drive)


def test_a_dark_patch_to_one_side_does_not_forbid_turning_once_the_chair_has_moved():
    floor = floor_of(8, 6, dark=[(3, 5.5, 5, 6)])
    chair = Pushed(floor, 2, 3, 0).to(floor, 3.5, 3, 0)
    assert not chair.guard.gaps.may_turn
    assert chair.allowed(LEFT) == LEFT
    assert 0.8 < np.nanmin(chair.guard.gaps.dark) < np.nanmax(chair.guard.gaps.dark) < 2.8


def test_a_chair_that_starts_facing_something_dark_may_turn_but_not_roll():
    chair = Pushed(floor_of(6, 6, dark=[(5.1, 2, 6, 4.2)]), 3, 3, 0)
    assert chair.allowed(FORWARD) == STILL
    assert chair.allowed(LEFT).turn < 0


@pytest.mark.parametrize("moved_first", [True, False])
def test_someone_in_black_who_steps_onto_known_floor_stops_the_chair(moved_first):
    room, with_leg = floor_of(8, 6), floor_of(8, 6, dark=[(3.7, 2.9, 3.85, 3.1)])
    chair = Pushed(room, 1.5 if moved_first else 3, 3, 0).to(room, 3, 3, 0)
    assert chair.allowed(FORWARD) == FORWARD
    chair.to(with_leg, 3, 3, 0)
    assert chair.allowed(FORWARD) == chair.allowed(LEFT) == STILL


@pytest.mark.parametrize("half_width", [0.1, 0.3, 1.1])
def test_on_the_way_toward_something_dark_the_floor_is_never_trusted_beyond_it(half_width):
    floor = floor_of(8, 6, dark=[(6, 3 - half_width, 6.6, 3 + half_width)])
    chair = Pushed(floor, 1, 3, 0)
    for x in np.arange(4.0, 5.3, 0.1):
        ahead, left = chair.to(floor, x, 3, 0).guard.obstacles.T
        assert ahead[(ahead > 0) & (abs(left) < half_width)].min() < 6 - x + 0.01
    assert chair.allowed(FORWARD).speed < FORWARD.speed


def test_a_wide_dark_thing_far_ahead_is_told_from_a_near_one_by_how_slowly_it_widens():
    floor = floor_of(8, 6, dark=[(6, 1.9, 6.9, 4.1)])
    assert Pushed(floor, 3, 3, 0).allowed(FORWARD) == STILL
    assert Pushed(floor, 1.5, 3, 0).to(floor, 3, 3, 0).allowed(FORWARD) == FORWARD


@pytest.mark.parametrize("pose", [(10, 7.5, 0), (14, 1, 0), (15, 2, 1.57), (1, 1, 0.5)])
def test_a_hall_wider_than_the_lidars_reach_is_open(pose):
    chair = Pushed(floor_of(30, 15, pale=[(17, 8, 17.6, 8.6), (16.5, 6, 17.1, 6.6)]), *pose)
    assert chair.guard.gaps.open[0]
    assert chair.allowed(FORWARD) == FORWARD


def test_a_pillar_may_hide_where_a_wall_fades():
    hall = floor_of(25, 10, pale=[(9, 6, 9.6, 6.6)])
    assert Pushed(hall, 6, 5, 0).guard.gaps.open[0]


@pytest.mark.parametrize("size", [(8, 5), (10, 8), (10.5, 12)])
def test_a_dark_sofa_between_two_pale_tables_is_not_open_space(size):
    y = size[1] / 2
    tables = [(2.5, y + 0.5, 2.9, y + 0.9), (2.5, y - 0.9, 2.9, y - 0.5)]
    room = floor_of(*size, pale=tables, dark=[(2.5, y - 0.5, 3.2, y + 0.5)])
    assert not Pushed(room, 1.0, y, 0).guard.gaps.open.any()


def test_a_dark_thing_that_cuts_off_a_far_wall_is_not_open_space():
    chair = Pushed(floor_of(12, 12, dark=[(4, 5.4, 4.5, 6.6)]), 3, 6, 0)
    assert not chair.guard.gaps.open[0]
    assert chair.allowed(FORWARD) == STILL


def test_a_lidar_that_reaches_further_takes_the_same_gap_for_something_dark():
    chair = Pushed(floor_of(30, 15), 10, 7.5, 0, chair=Chair(lidar=Mount(reach=25)))
    assert not chair.guard.gaps.open.any()
    assert chair.allowed(FORWARD).speed < FORWARD.speed


@pytest.mark.slow
@pytest.mark.parametrize("kernels", ["compiled"], indirect=True)
def test_the_kernels_give_the_same_as_plain_python(monkeypatch):
    floor = floor_of(30, 8, pale=[(6, 1, 6.5, 1.5)], dark=[(4, 7, 6, 8)])
    compiled = Pushed(floor, 3, 4, 0).to(floor, 3.6, 4, 0).guard
    for module in guard, blind_space, dark_space:
        monkeypatch.setattr(module, "compile_kernel", lambda function, _: function)
    plain = Pushed(floor, 3, 4, 0).to(floor, 3.6, 4, 0).guard
    assert plain.gaps.open.any() and np.isfinite(plain.gaps.dark).any()
    assert plain.obstacles == pytest.approx(compiled.obstacles, abs=1e-6)


def test_the_guide_and_speed_control_can_ask_what_a_velocity_would_be_allowed():
    room = floor_of(8, 6)
    near_wall, mid_room = Pushed(room, 7.2, 3, 0).guard, Pushed(room, 3, 3, 0).guard
    assert mid_room.allows(0.4, 0) and not near_wall.allows(0.4, 0)
    assert 0 <= near_wall.share_of(0.4, 0) < mid_room.share_of(0.4, 0) == 1
    for each in near_wall, mid_room:
        each.limit(0.3, Drive(0.02, 0))
    assert mid_room.has_room_for_surge(1.0, 0) and not near_wall.has_room_for_surge(1.0, 0)


def test_listeners_get_each_scan_once_its_motion_is_known():
    room, steps = floor_of(8, 6), []
    chair = Pushed(room, 3, 3, 0)
    chair.guard.listeners.append(lambda _scan: steps.append(chair.guard.motion.step.x))
    chair.to(room, 3.15, 3, 0)
    assert steps == pytest.approx([0.05] * 3, abs=0.02)


def test_a_gap_seen_from_one_side_is_not_judged_by_its_widening():
    """From there the same thing may look wider or narrower."""
    views = np.zeros((1, 3, 360))
    views[0, dark_space._GAP_WIDTH] = 30
    here = np.array([1.0, 0, 0, 0, 0])
    behind, aside = np.array([[0.0, 0, 0]]), np.array([[0.0, 1, 0]])
    assert dark_space._distance_by_widening(behind, views, here, 0.0, 32) > 1
    assert dark_space._distance_by_widening(aside, views, here, 0.0, 32) == 0


@pytest.mark.parametrize("kernels", ["plain"], indirect=True)
def test_a_dark_gap_is_trusted_no_further_than_a_post_at_its_edge(monkeypatch):
    dark = [(6, 1.9, 6.9, 4.1)]
    floor, with_post = floor_of(8, 6, dark=dark), floor_of(8, 6, [(4.2, 3.3, 4.3, 3.5)], dark)
    monkeypatch.setattr(dark_space, "_distance_by_widening", lambda *_: 1.5)
    assert Pushed(floor, 3, 3, 0).guard.gaps.dark[0] == 1.5
    assert Pushed(with_post, 3, 3, 0).guard.gaps.dark[0] < 1.0


def open_ahead(echoes):
    """Whether straight ahead is open, for a lidar that reaches 12 m and has these echoes."""
    seen, is_open = np.full((360, 3), np.nan), np.zeros(360, bool)
    for degree, metres in echoes.items():
        for bearing in degree, -degree:
            angle = math.radians(bearing)
            seen[bearing] = metres * math.cos(angle), metres * math.sin(angle), metres
    open_space.find_open(seen, np.zeros(360, bool), 12.0, is_open)
    return is_open[0]


def test_a_gap_between_lone_echoes_is_open_only_if_a_wall_fades_beyond_them():
    assert not open_ahead({30: 7.0})
    assert open_ahead({30: 7.0, 31: 11.0})
    assert open_ahead({30: 10.0, 31: 10.5})


def test_along_a_bare_corridor_the_orders_fill_in_what_the_scans_cannot_show(monkeypatch):
    monkeypatch.setattr(odometry, "compile_kernel", lambda function, _: function)
    corridor = floor_of(40, 2)
    chair = Pushed(corridor, 20, 1, 0)
    for _ in range(4):
        chair.allowed(FORWARD)
        chair.now += 0.1
        ranges = measure(corridor, chair.guard.chair.lidar, Pose(20, 1, 0), ANGLES, chair.random)
        chair.guard.see(Scan(chair.now, ANGLES, ranges))
    motion = chair.guard.motion
    assert not motion.sees_roll and motion.sees_turn
    assert motion.step.x > 0.01 > abs(motion.step.y)
