import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mupilot_edge.safety.gate import STILL, Cause, Drive, State
from mupilot_edge.safety.geometry.pose import Pose
from mupilot_edge.safety.geometry.scan import Scan
from mupilot_edge.safety.geometry.shape import Chair, Mount
from mupilot_edge.safety.range_guard import (
    MARGIN_M,
    STALE_S,
    RangeGuard,
    blind_space,
    dark_space,
    guard,
    odometry,
)
from mupilot_edge.safety.range_guard.surroundings import RANGE
from tests.edge.chair.lidars.rooms import ANGLES, Ride, box, scan_of, walls

ROOM = box(-2, -2, 3, 2)
DOOR = np.concatenate([box(-2, -2, 6, 2), walls((2, -2), (2, -0.45)), walls((2, 2), (2, 0.45))])
CLUTTER = np.concatenate([DOOR, box(0.9, 0.9, 0.93, 0.93), box(-1.9, -1.5, -0.9, -0.7)])
FORWARD, BACK, LEFT, RIGHT = Drive(0.25, 0), Drive(-0.25, 0), Drive(0, -0.2), Drive(0, 0.2)
ALL_ROUND = Chair(lidar=Mount(blind=()))


def seeing(scan, chair=ALL_ROUND):
    made = RangeGuard(chair)
    made.see(scan)
    return made


def without_echoes(scan, start, end):
    dark = (np.degrees(scan.angles) - start) % 360 < end - start
    return replace(scan, ranges=np.where(dark, np.nan, scan.ranges))


class TestAsPlainPython:
    """The kernels run uncompiled here too, so that coverage sees their branches."""

    @pytest.fixture(autouse=True, params=["compiled", "interpreted"])
    def kernels(self, request, monkeypatch):
        if request.param == "interpreted":
            for module in guard, odometry, blind_space, dark_space:
                monkeypatch.setattr(module, "compile_kernel", lambda function, _: function)

    def test_open_room_takes_nothing_from_any_drive(self):
        for drive in FORWARD, BACK, LEFT, Drive(0.01, 0), STILL:
            assert seeing(scan_of(box(-5, -5, 5, 5), chair=ALL_ROUND)).limit(0, drive) == drive

    def test_chair_slows_and_then_stops_as_a_wall_comes_closer(self):
        speeds = [
            seeing(scan_of(box(-2, -2, 0.6 + gap, 2))).limit(0, FORWARD).speed
            for gap in (0.6, 0.3, 0.2, 0.07)
        ]
        assert 0.25 == speeds[0] > speeds[1] > speeds[2] > speeds[3] == 0

    def test_turn_that_would_swing_a_corner_into_a_wall_is_stopped(self):
        post = np.concatenate([ROOM, box(0.5, 0.39, 0.56, 0.45)])
        assert seeing(scan_of(post), Chair()).limit(0, LEFT) == STILL
        assert seeing(scan_of(post), Chair()).limit(0, RIGHT).turn > 0

    def test_wide_gap_in_the_echoes_is_a_wall_and_a_narrow_one_is_not(self):
        scan = scan_of(ROOM, chair=ALL_ROUND)
        assert seeing(without_echoes(scan, -30, 30)).limit(0, FORWARD) == STILL
        assert seeing(without_echoes(scan, -30, 30)).limit(0, BACK) == BACK
        assert seeing(without_echoes(scan, -3, 3)).limit(0, FORWARD) == FORWARD

    def test_end_of_a_long_corridor_is_feared_less_than_a_gap_in_a_near_wall(self):
        corridor = scan_of(box(-20, -1.2, 20, 1.2), chair=ALL_ROUND, dropped=0)
        assert seeing(corridor).limit(0, LEFT) == LEFT
        ahead = [
            made.obstacles[(abs(made.obstacles[:, 1]) < 0.1) & (made.obstacles[:, 0] > 0), 0].min()
            for made in map(seeing, (corridor, without_echoes(scan_of(ROOM), -6, 6)))
        ]
        assert ahead == pytest.approx([3.0, 1.2], abs=0.15)

    def test_thin_leg_outlasts_a_dropped_beam_but_not_its_absence(self):
        leg = np.concatenate([ROOM, box(0.67, -0.005, 0.68, 0.005)])
        made = seeing(scan_of(leg, dropped=0), Chair())
        made.see(without_echoes(scan_of(leg, 0.1, seed=1), -3, 3))
        assert made.limit(0.1, FORWARD) == STILL
        made.see(scan_of(ROOM, 0.2, seed=2, dropped=0))
        assert made.limit(0.2, FORWARD) == FORWARD

    def test_blind_sector_ends_where_no_scan_has_looked_even_with_no_echo_recalled(self):
        space = blind_space.BlindSpace(Chair(lidar=Mount(x=0)))
        before, after = np.full((2, 360, 4), 4.0)
        before[75:90, RANGE] = 1.0  # a cupboard on the left hides what is behind it
        space.update(Pose(0, 0, 0), before[:, :3].copy(), before)
        after[space.blind] = np.nan
        after[190, RANGE] = 0.7  # an echo that is recalled
        space.update(Pose(0, 0, -math.pi / 2), after[:, :3].copy(), after)
        assert after[[170, 185, 190], RANGE] == pytest.approx([0.97, 2.5, 0.7], rel=0.06)

    def test_leg_that_slips_between_beams_is_recalled_until_seen_from_near_to_have_gone(self):
        def nearest_behind(*scenes):
            made = RangeGuard(Chair(lidar=Mount(x=0)))
            for step, (room, x) in enumerate(scenes):
                for turn in range(0, 181 if step == len(scenes) - 1 else 1, 5):
                    pose, time = (x, 0, math.radians(turn)), step / 10 + turn / 50
                    made.see(scan_of(room, time, pose, made.chair, step + turn, dropped=0))
            x, y = made.obstacles.T
            return -x[(x < 0) & (abs(y) < 0.1)].max()

        leg = np.concatenate([ROOM, box(1.2, -0.005, 1.21, 0.005)])
        assert nearest_behind((leg, 0), (ROOM, 0)) == pytest.approx(1.2, abs=0.05)
        assert nearest_behind((leg, 0), *((ROOM, x) for x in (0.1, 0.2, 0.3))) > 2

    def test_dust_on_the_lidar_is_no_obstacle(self):
        scan = scan_of(ROOM)
        scan.ranges[::40] = 0.03
        assert seeing(scan, Chair()).limit(0, FORWARD) == FORWARD

    def test_motion_is_measured_from_the_scans_alone(self):
        made = seeing(scan_of(CLUTTER), Chair())
        for step in range(1, 6):
            made.see(scan_of(CLUTTER, step / 10, (0.05 * step, 0, 0.02 * step), seed=step))
        assert made.pose == pytest.approx((0.25, 0, 0.1), abs=0.01)
        # The wall behind was never in view, so the space vouched for ends well before it.
        assert -1 < made.obstacles[np.abs(made.obstacles[:, 1]) < 0.2, 0].min() < -0.85

    @pytest.mark.parametrize(
        ("change", "reason"),
        [
            ({"ranges": np.full(450, np.nan)}, "almost nothing"),
            ({"ranges": np.zeros(450)}, "almost nothing"),
            ({"ranges": np.full(450, np.inf)}, "almost nothing"),
            ({"ranges": np.full(450, 0.02)}, "almost nothing"),
            ({"ranges": np.empty(0), "angles": np.empty(0)}, "almost nothing"),
            ({"ranges": np.random.default_rng(0).uniform(0, 12, 450)}, "garbled"),
            ({"ranges": np.full(450, -1.0)}, "garbled"),
            ({"ranges": np.ones(7)}, "garbled"),
            ({"angles": ANGLES * np.nan}, "garbled"),
            ({"time": math.nan}, "garbled"),
        ],
    )
    def test_bad_scan_is_a_fault(self, change, reason):
        made = seeing(scan_of(ROOM))
        made.see(replace(scan_of(ROOM, seed=1), **change))
        assert made.fault(0).cause is Cause.RANGE
        assert reason in made.fault(0).reason
        assert made.limit(0, FORWARD) == STILL


def test_no_scan_a_stale_one_and_a_frozen_one_are_faults():
    made, scan = RangeGuard(Chair()), scan_of(ROOM)
    assert made.fault(-1) is None  # the first is on its way
    assert made.limit(-1, FORWARD) == STILL
    assert "no scan" in made.fault(-0.5).reason
    made.see(scan)
    assert made.fault(STALE_S) is None
    assert "no scan" in made.fault(STALE_S + 0.01).reason
    assert "no scan" in made.fault(-1).reason
    for time in 0.1, 0.2:
        made.see(replace(scan, time=time))
    assert "frozen" in made.fault(0.2).reason
    made.see(scan_of(ROOM, 0.3, seed=1))
    assert made.fault(0.3) is None


def test_gate_stays_stopped_after_the_scans_come_back():
    ride = Ride(ROOM)
    ride.drive(*FORWARD, 0.5)
    ride.guard.see(Scan(ride.now, ANGLES, ANGLES * np.nan))
    ride.drive(*FORWARD, 1)
    assert (ride.gate.state, ride.gate.drive) == (State.STOPPED, STILL)


def test_older_scan_allows_less():
    near = scan_of(box(-2, -2, 1.15, 2))
    fresh, old = seeing(near, Chair()), seeing(near, Chair())
    for made, start in (fresh, -0.38), (old, 0.0):
        for hop in range(11):
            made.limit(start + 0.038 * hop, FORWARD)
    assert old.share < fresh.share


@pytest.mark.parametrize("haste", [1.0, 1.6])
def test_chair_stops_close_to_a_wall_even_if_faster_than_its_profile_says(haste):
    ride = Ride(ROOM, haste=haste)
    ride.drive(*FORWARD, 9)
    assert MARGIN_M < ride.closest < 0.12


def test_chair_passes_a_door_off_centre_and_backs_out_through_it():
    ride = Ride(DOOR, (0, 0.05, 0), veer=0)
    ride.drive(*FORWARD, 9)
    assert ride.pose[0] > 2.6
    ride.drive(*BACK, 9)
    assert ride.pose[0] < 1.3


def test_chair_backs_only_over_ground_that_it_has_seen():
    assert Ride(ROOM).drive(*BACK, 2)[0] < 0.06
    assert abs(Ride(ROOM).drive(*LEFT, 3)[1]) > 1.5
    ride = Ride(box(-3, -2, 1.5, 2))
    ride.drive(*LEFT, 4.85)
    ride.drive(*BACK, 8)
    assert MARGIN_M < ride.closest < 0.16  # of a wall that it could only recall, with some drift


@pytest.mark.parametrize("gap", [0.03, 0.1])
def test_chair_parked_with_its_back_to_a_wall_leaves_it_without_touching(gap):
    ride = Ride(box(-0.45 - gap, -2, 3, 2))
    for drive in BACK, LEFT, RIGHT:
        ride.drive(*drive, 2)
    assert ride.drive(*FORWARD, 3)[0] > 0.8
    assert ride.closest > 0.02


def test_no_wall_is_assumed_across_a_wide_blind_sector():
    half_blind = Chair(lidar=Mount(blind=((math.radians(90), math.radians(270)),)))
    assert seeing(scan_of(ROOM, chair=half_blind), half_blind).limit(0, LEFT).turn < 0


def test_only_a_scan_that_is_fit_to_use_counts_as_the_last():
    scan = replace(scan_of(ROOM, chair=ALL_ROUND), time=0.1)
    made = seeing(scan)
    made.see(replace(scan, time=0.2, ranges=-scan.ranges))
    assert made.scanned_at == 0.1


def test_ground_seen_before_a_long_silence_is_not_trusted():
    ride = Ride(ROOM)
    ride.drive(*FORWARD, 3)
    ride.drive(*STILL, 1)
    assert ride.guard.limit(ride.now, BACK) == BACK
    ride.guard.see(scan_of(ROOM, ride.now + 5, ride.pose))
    assert ride.guard.limit(ride.now + 5, BACK).speed > BACK.speed / 2


@pytest.mark.parametrize("mount", [Mount(facing=math.pi), Mount(0.2, 0.25, 1.0, mirrored=True)])
def test_mounting_is_allowed_for(mount):
    ride = Ride(np.concatenate([ROOM, box(1.5, 0.25, 1.7, 0.6)]), chair=Chair(lidar=mount))
    ride.drive(*FORWARD, 5)
    assert MARGIN_M < ride.closest < 0.12


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(2))
def test_random_driving_never_touches_and_never_wedges_the_chair(seed):
    ride, random = Ride(CLUTTER, veer=0.1 - 0.2 * seed), np.random.default_rng(seed)
    for _ in range(3):
        for _ in range(6):
            ride.drive(random.choice([-0.25, 0, 0.25, 0.25]), random.uniform(-0.2, 0.2), 3)
        ways_out = (ride.drive(*way, 1) for way in (BACK, FORWARD, LEFT, RIGHT))
        assert any(far + abs(turned) > 0.03 for far, turned in ways_out)
    assert ride.closest > MARGIN_M / 2


@given(st.floats(), st.floats(), st.floats(0.7, 2), st.floats(0.35, 1), st.floats(0, 1))
def test_guard_only_ever_scales_a_drive_down(speed, turn, ahead, beside, age):
    made = seeing(scan_of(box(-2, -2, ahead, beside)), Chair())
    drive = made.limit(age, Drive(speed, turn))
    assert 0 <= made.share <= 1
    assert drive == (Drive(speed * made.share, turn * made.share) if made.share else STILL)


@given(st.floats(-1, 1), st.floats(-1, 1), st.floats(0, math.tau), st.floats(0.03, 0.5))
def test_allowed_motion_can_stop_short_of_a_post_anywhere(speed, turn, bearing, gap):
    chair, way = ALL_ROUND, np.array([math.cos(bearing), math.sin(bearing)])
    line = np.linspace(0, 1.5, 300)[:, None] * way
    x, y = line[chair.clearance(line) > gap + 0.03][0]
    scan = scan_of(
        np.concatenate([box(-6, -6, 6, 6), box(x - 0.02, y - 0.02, x + 0.02, y + 0.02)]),
        chair=chair,
        dropped=0,
    )
    roll, spin = chair.velocity(*seeing(scan).limit(0, Drive(speed, turn)))
    seconds = 0.4 + max(abs(roll) / chair.braking, abs(spin) / chair.turn_braking) / 2
    post = complex(x, y)
    for _ in range(100):
        post = (post - roll * seconds / 100) * np.exp(-1j * spin * seconds / 100)
        assert chair.clearance(np.array([[post.real, post.imag]]))[0] > 0
