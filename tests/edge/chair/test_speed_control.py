import itertools
from dataclasses import replace

import numpy as np
import pytest

from benchmarks.physics_chair import WIRINGS
from mupilot_edge.chair import motion_watch
from mupilot_edge.chair.casters import caster_shares, swing_caster
from mupilot_edge.chair.speed_control import SURGE, SpeedControl, speed_control_for
from mupilot_edge.outputs import make_output
from mupilot_edge.safety.gate import STILL, Cause, Drive, Fault
from mupilot_edge.safety.geometry.scan_clock import ScanClock
from mupilot_edge.safety.geometry.shape import Motors, Mount
from mupilot_edge.safety.range_guard import RangeGuard
from mupilot_edge.simulation.lidar_model import Pedestrian
from tests.edge.chair.chairs import FRAME_S, MEASURED, MOTORS, STORED, Drives, Ours, TwoMotors, room
from tests.edge.live.rig import ENDLESS, Rig

WRONG_WIRINGS = [name for name in WIRINGS if name != "right"]
CORRIDOR = room(60, 1.4)


@pytest.mark.parametrize("load", [0.03, 0.07, 0.2])
@pytest.mark.parametrize("wanted", [(0.4, 0), (0.08, 0), (0, 0.12), (0, -0.6), (0.3, 0.3)])
def test_it_holds_a_velocity_whatever_the_floor_takes(load, wanted):
    drives = Drives(TwoMotors(4, 2, 0, load=load))
    drives.drive(*wanted, 4)
    assert drives.drive(*wanted, 2) == pytest.approx(wanted, abs=0.025)
    assert drives.reason is None


def test_casters_that_stand_crosswise_get_their_swivel_friction_until_they_have_swung():
    assert caster_shares(0.0, 0.0, 0.5) == pytest.approx((0, 1))
    assert caster_shares(0.0, 0.3, 0.0) == (0, 0)
    after_a_left_turn = swing_caster(0.0, 0.0, 1.5)
    assert after_a_left_turn == pytest.approx(np.pi / 2, abs=0.01)
    assert caster_shares(after_a_left_turn, 0.3, 0.0) == pytest.approx((1, 0), abs=0.02)
    assert caster_shares(swing_caster(after_a_left_turn, 0.05, 0.0), 0.3, 0.0)[1] < -0.5
    assert abs(swing_caster(after_a_left_turn, 0.3, 0.0)) < 0.01


def test_a_stored_profile_keeps_its_power_limits():
    drives = Drives(TwoMotors(4, 3, 0, load=0.15), STORED)
    drives.drive(0.4, 0, 3)
    drives.drive(0, 0.7, 3)
    assert np.abs(drives.powers).max(axis=0).tolist() == [STORED.limits.speed, STORED.limits.turn]


def test_a_stored_profiles_power_rises_no_faster_than_its_ramp():
    drives = Drives(TwoMotors(4, 3, 0, load=0.12), STORED)
    for wanted in (0.4, 0), (0, 0), (0, 0.7), (0.3, -0.5), (-0.2, 0.3), (0, 0), (0.1, 0):
        drives.drive(*wanted, 1.5)
    powers = np.array(drives.powers)
    kept = np.where(powers[1:] * powers[:-1] > 0, np.abs(powers[:-1]), 0)
    assert (np.abs(powers[1:]) - kept).max() == pytest.approx(STORED.limits.ramp * FRAME_S)
    assert drives.reason is None


@pytest.mark.parametrize("seed", range(3))
def test_a_chair_that_was_never_set_up_runs_straight_after_backing_round_a_curve(seed):
    drives = Drives(Ours(seed), STORED)
    drives.drive(0.4, 0, 5)
    drives.drive(-0.35, -0.7, 2.5)
    drives.drive(0.2, 0, 0.8)
    assert max(abs(drives.drive(0.2, 0, 0.2)[1]) for _ in range(8)) < 0.12


def test_a_chair_that_was_never_set_up_can_turn_with_no_room_to_surge():
    drives = Drives(TwoMotors(4, 3, 0, load=0.165), STORED)
    drives.guard.has_room_for_surge = lambda speed, spin: False
    drives.drive(0, 0.15, 3)
    assert drives.drive(0, 0.15, 1)[1] > 0.1
    assert drives.reason is None


def test_the_trial_of_the_wiring_does_not_take_a_slow_turn_for_a_roll():
    drives = Drives(TwoMotors(4, 3, 0))
    assert drives.drive(-0.002, 0.15, 1)[1] > 0.08


def test_a_profile_that_allows_no_turn_still_makes_its_speed():
    drives = Drives(TwoMotors(2, 3, 0), replace(STORED, limits=replace(STORED.limits, turn=0.0)))
    drives.drive(0.25, 0, 3)
    assert drives.drive(0.25, 0, 1)[0] == pytest.approx(0.25, abs=0.025)


def test_a_measured_profile_caps_the_speed_and_what_the_loop_adds():
    drives = Drives(TwoMotors(2, 3, 0), replace(MEASURED, limits=replace(STORED.limits, speed=1)))
    drives.drive(1.6, 0, 3)
    assert drives.drive(1.6, 0, 2)[0] == pytest.approx(MOTORS.max_speed, abs=0.02)
    drives.chair.load = 0.35
    drives.drive(0.4, 0, 8)
    most = np.abs(drives.powers).sum(axis=1).max()
    assert 0.35 < most <= MOTORS.max_power + 1e-9


@pytest.mark.parametrize("speed", [0.1, 0.4])
def test_a_wheel_that_breaks_free_does_not_lurch(speed):
    drives = Drives(TwoMotors(2, 3, 0))
    drives.drive(speed, 0, 3)
    drives.chair.held = True
    drives.drive(speed, 0, 2.5)
    drives.chair.held = False
    gone = drives.drive(speed, 0, 1)[0]
    assert drives.reason is None
    assert drives.chair.fastest <= SURGE * MOTORS.max_speed + 0.02
    assert gone < speed + 0.1  # metres in that second


@pytest.mark.parametrize("still_held", [(True, False), (False, True)])
def test_the_first_wheel_over_a_sill_loses_its_push_and_the_other_keeps_it(still_held):
    drives = Drives(TwoMotors(2, 3, 0))
    drives.drive(0.1, 0, 3)
    drives.chair.held = True
    drives.drive(0.1, 0, 1.2)
    pushed = drives.powers[-1].speed
    drives.chair.held = still_held
    drives.drive(0.1, 0, 0.4)
    speed, turn = drives.powers[-1]
    held, free = np.array([speed + turn, speed - turn])[:: 1 if still_held[0] else -1]
    assert pushed > 0.25 and free < 0.15 and held > free + 0.08


def test_it_pushes_no_harder_than_the_guard_has_room_for():
    def most_power(wall):
        drives = Drives(TwoMotors(12 - 0.6 - wall, 3, 0))
        drives.chair.held = True
        drives.drive(0.08, 0, 2.5)
        return max(power.speed for power in drives.powers)

    assert most_power(0.16) < most_power(3.0) - 0.05


def test_a_stop_cuts_the_power_in_the_same_frame():
    drives = Drives(TwoMotors(2, 3, 0, load=0.2))
    drives.drive(0.4, 0, 2)
    assert drives.powers[-1] != STILL
    drives.gate.trip(drives.world.time, Fault(Cause.OPERATOR, "stop"))
    assert drives.control.power(drives.world.time, drives.gate.drive) == STILL


@pytest.mark.parametrize("wanted", [(0.4, 0), (0, 0.5), (0.2, -0.3)])
@pytest.mark.parametrize("wiring", [*WRONG_WIRINGS, "left dead"])
def test_a_wrong_wiring_stops_it_within_30_cm(wiring, wanted):
    drives = Drives(TwoMotors(4, 3, 0, WIRINGS.get(wiring, ((0, 0), (0, 1)))))
    drives.drive(*wanted, 4)
    drives.drive(0.4, 0, 2)  # swapped and both reversed, a chair turns as it should
    assert drives.gate.fault.cause is Cause.MOTION
    assert drives.chair.metres < 0.3


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("wiring", WRONG_WIRINGS)
def test_a_wrong_wiring_stops_a_chair_that_was_never_set_up_too(wiring, seed):
    drives = Drives(TwoMotors(4, 3, 0, WIRINGS[wiring]), STORED, seed=seed)
    drives.drive(0.4, 0, 3)
    assert drives.gate.fault.cause is Cause.MOTION
    assert drives.chair.metres < 0.3


def test_the_weave_is_not_taken_for_a_veer():
    drives = Drives(TwoMotors(4, 3, 0))
    for _ in range(15):
        drives.drive(0.4, 0, 0.1)
        assert drives.guard._veer.spin_at(0.1) == 0


@pytest.mark.parametrize(
    ("chair", "wanted", "reason"),
    [
        ({"wiring": WIRINGS["swapped, both reversed"]}, (0.4, 0), motion_watch.WRONG_WAY),
        ({"wiring": WIRINGS["swapped"]}, (0, 0.5), motion_watch.WRONG_TURN),
        ({"wiring": WIRINGS["swapped"]}, (0.4, 0), motion_watch.WRONG_TURN),
        ({"wiring": WIRINGS["left reversed"]}, (0, 0.5), motion_watch.UNTOLD_ROLL),
        ({"wiring": WIRINGS["right reversed"]}, (0.4, 0), motion_watch.UNTOLD_TURN),
        ({"slope": 0.8}, (0.4, 0), motion_watch.TOO_FAST),
        ({"load": 1.0}, (0.4, 0), motion_watch.NO_MOTION),
    ],
)
def test_the_cause_is_named(chair, wanted, reason):
    drives = Drives(TwoMotors(4, 3, 0, **chair))
    drives.drive(*wanted, 5)
    assert drives.reason == reason


def with_lidar_turned(degrees):
    """A chair whose lidar sees all round, and faces so far from where its profile says."""
    described = replace(MEASURED.chair, lidar=Mount(blind=()))
    drives = Drives(TwoMotors(4, 3, 0), replace(MEASURED, chair=described))
    drives.world.chair = replace(described, lidar=Mount(facing=np.radians(degrees), blind=()))
    drives.drive(0, 0, 1)
    return drives


@pytest.mark.parametrize("degrees", [20, -25, 45, -60, -90, 120])
def test_a_lidar_that_was_turned_stops_it_within_30_cm(degrees):
    drives = with_lidar_turned(degrees)
    drives.drive(0.4, 0, 4)
    assert drives.chair.metres < 0.3
    assert "lidar" in drives.reason


def test_a_lidar_that_faces_a_few_degrees_off_is_borne():
    drives = with_lidar_turned(7)
    drives.drive(0.4, 0, 8)
    assert drives.chair.metres > 2
    assert drives.reason is None


def test_short_pushes_against_glass_add_up():
    drives = Drives(TwoMotors(4, 3, 0))
    drives.chair.held = True
    for _ in range(4):
        drives.drive(0.2, 0, 1.2)
        drives.drive(0, 0, 2)
    assert drives.reason == motion_watch.NO_MOTION


def test_the_slowest_ramp_starts_a_free_chair_and_does_not_hide_glass():
    slow = replace(STORED, limits=replace(STORED.limits, ramp=0.05))
    free, held = Drives(TwoMotors(4, 3, 0), slow), Drives(TwoMotors(4, 3, 0), slow)
    held.chair.held = True
    for drives in free, held:
        drives.drive(0.08, 0, 7)
    assert (free.reason, held.reason) == (None, motion_watch.NO_MOTION)


def test_a_carpets_friction_outlasts_a_long_stop():
    def first_second(load):
        drives = Drives(TwoMotors(2, 3, 0, load=load))
        drives.drive(0.3, 0, 5)
        drives.drive(0, 0, 20)
        return drives.drive(0.3, 0, 1)[0]

    assert first_second(0.18) > 0.8 * first_second(0.07)


def test_a_chair_that_the_guard_cuts_at_every_other_frame_is_not_called_stuck():
    drives = Drives(TwoMotors(4, 3, 0))
    drives.chair.held = True  # as by its own stiction, which such short pulses cannot overcome
    limit, cuts = drives.guard.limit, itertools.cycle([False, True])
    drives.guard.limit = lambda now, drive: limit(now, STILL if next(cuts) else drive)
    drives.drive(0.2, 0, 6)
    assert drives.reason is None
    assert drives.powers.count(STILL) < 0.6 * len(drives.powers)


def test_a_chair_that_pivots_about_one_wheel_in_its_first_turn_is_not_stopped():
    drives = Drives(TwoMotors(4, 3, 0))
    drives.drive(0, 0.4, 1.5)
    drives.chair.wiring = ((0, 0), (0, 1))  # a caster that stands crosswise holds the left side
    drives.drive(0, 0.4, 1.3)
    assert drives.reason is None
    assert drives.chair.metres > 0.08


def test_a_chair_with_no_power_may_be_pushed():
    drives = Drives(TwoMotors(4, 3, 0))
    for step in range(20):
        drives.chair.pose = (4 - 0.03 * step, 3, 0)
        drives.chair.wheels[:] = 0.01  # so that the world looks at its pose
        drives.world._body.step(0, 0, 0.025)
        drives.drive(0, 0, 0.1)
    assert drives.guard.pose.x < -0.4
    assert drives.reason is None


def test_the_odometry_does_not_take_the_orders_for_the_truth():
    drives = Drives(TwoMotors(4, 3, 0, WIRINGS["both reversed"]))
    drives.control.fault = lambda now: None
    drives.drive(0.3, 0, 2)
    drives.drive(0, 0, 1)
    x, _, heading = drives.chair.pose
    assert x < 3.9
    assert (drives.guard.pose.x, drives.guard.pose.heading) == pytest.approx(
        (x - 4, heading), abs=0.03
    )


@pytest.mark.slow
@pytest.mark.parametrize("leader", [False, True])
def test_in_a_bare_corridor_it_knows_that_it_is_blind_and_drives_on(leader):
    drives = Drives(TwoMotors(20, 0.7, 0), floor=CORRIDOR)
    sighted = []
    for _ in range(150):
        if leader:  # someone walks ahead at the chair's own pace
            drives.world.people = [Pedestrian(drives.chair.pose[0] + 2, 0.7)]
        drives.drive(0.4, -2 * drives.chair.pose[2] - 2 * (drives.chair.pose[1] - 0.7), 0.1)
        sighted.append(drives.guard.motion)
    assert drives.reason is None
    assert not any(motion.sees_roll for motion in sighted)
    assert all(motion.sees_turn for motion in sighted)
    assert drives.chair.fastest < 0.45
    assert drives.guard.pose.x == pytest.approx(drives.chair.pose[0] - 20, rel=0.15)


@pytest.mark.parametrize("wanted", [(0.4, 0), (0, 0.12)])
@pytest.mark.parametrize("to_end", [7.5, 8.5, 9.5, 10.5])
def test_the_noise_of_one_far_wall_is_no_fault(to_end, wanted):
    drives = Drives(TwoMotors(40 - to_end, 0.8, 0, load=0.12), floor=room(40, 1.6))
    drives.drive(*wanted, 2.5)
    assert drives.reason is None
    assert drives.drive(*wanted, 1) == pytest.approx(wanted, abs=0.08)


@pytest.mark.parametrize("wiring", WRONG_WIRINGS)
def test_a_slow_pivot_does_not_hide_a_wrong_wiring(wiring):
    drives = Drives(TwoMotors(4, 3, 0, WIRINGS[wiring]))
    drives.drive(0.06, 0.2, 6)
    assert drives.gate.fault.cause is Cause.MOTION
    assert drives.chair.metres < 0.2


def test_uneven_arrivals_do_not_make_an_uneven_velocity():
    clock = ScanClock()
    arrivals = np.ceil(np.arange(100) / 5.5 / 0.04) * 0.04
    intervals = [clock.interval(time) for time in arrivals.tolist()]
    assert intervals[50:] == pytest.approx([1 / 5.5] * 50, rel=0.05)


@pytest.mark.parametrize("flags", [(bool(n & 1), bool(n & 2), bool(n & 4)) for n in range(8)])
def test_the_profile_mends_each_wiring(flags):
    motors = Motors(*flags)
    assert motors.to_wheels(*motors.to_driver(0.2, 0.05)) == pytest.approx((0.25, 0.15))


def test_with_no_lidar_a_live_loop_still_mends_the_wiring_and_adds_the_dead_band():
    chair = replace(MEASURED.chair, motors=replace(MOTORS, left_reversed=True))
    rig = Rig(profile=replace(ENDLESS, chair=chair))

    def script():
        yield from rig.get_moving()
        assert rig.spy.drive == pytest.approx(Drive(0, -(0.07 + 0.25 * 0.93)))

    rig.play(script())


def test_a_velocity_output_is_only_watched_and_a_stored_profile_with_no_lidar_is_left_alone():
    ros = make_output("ros:127.0.0.1:9090", STORED)
    assert ros.motor and not ros.takes_power
    assert speed_control_for(MEASURED, None, [ros]) is None
    assert isinstance(speed_control_for(MEASURED, RangeGuard(MEASURED.chair), [ros]), SpeedControl)
    assert speed_control_for(STORED, None, [make_output("sabertooth:x", STORED)]) is None
    rig = Rig(profile=replace(ENDLESS, chair=MEASURED.chair))
    rig.spy.__class__ = type("Base", (type(rig.spy),), {"takes_power": False})

    def script():
        yield from rig.get_moving()
        assert rig.spy.drive == Drive(0.25, 0)

    rig.play(script())
