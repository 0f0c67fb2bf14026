import math

import numpy as np
import pytest

from mupilot_edge import MupilotError
from mupilot_edge.safety.geometry.pose import Pose
from mupilot_edge.safety.geometry.shape import Chair
from mupilot_edge.simulation.body import DELAY_S
from mupilot_edge.simulation.flats import built_in_flat, generate_flat
from mupilot_edge.simulation.floor import Floor
from mupilot_edge.simulation.lidar_model import Pedestrian
from mupilot_edge.simulation.trips import draw_trip
from mupilot_edge.simulation.world import World

CHAIR = Chair()


def room(width=6.0, height=4.0, cell=0.05):
    return Floor(np.zeros((round(height / cell), round(width / cell)), bool), cell)


def is_solid(floor, points):
    columns, rows = ((points - floor.origin) // floor.resolution).astype(int).T
    height, width = floor.solid.shape
    return floor.solid[rows.clip(0, height - 1), columns.clip(0, width - 1)]


def roll(world, drive, seconds):
    times = world.time + np.arange(1, round(seconds / 0.05) + 1) * 0.05
    return [scan for now in times if (scan := world.advance(now, drive))]


@pytest.mark.slow
def test_rays_end_where_fine_steps_first_meet_something_solid():
    floor, pose = built_in_flat(), Pose(3.1, 4.27, 0.3)
    angles, steps = np.linspace(0, math.tau, 181), np.arange(0, 15, 0.0005)
    for angle, found in zip(angles, floor.cast(pose, angles, 20), strict=True):
        points = pose.outward(np.outer(steps, [math.cos(angle), math.sin(angle)]))
        assert found == pytest.approx(steps[is_solid(floor, points).argmax()], abs=0.001)


def test_a_touch_is_any_overlap_with_the_outline():
    floor, random = built_in_flat(), np.random.default_rng(0)

    def overlaps(pose, grown):
        ahead = np.linspace(-0.45 - grown, 0.6 + grown, 150)
        left = np.linspace(-0.325 - grown, 0.325 + grown, 100)
        inside = np.stack(np.meshgrid(ahead, left), axis=-1).reshape(-1, 2)
        return is_solid(floor, pose.outward(inside)).any()

    poses = [Pose(*random.uniform(0, [14, 8.6, math.tau])) for _ in range(300)]
    touches = [floor.touches(pose, 0.6, 0.45, 0.325) for pose in poses]
    assert 50 < sum(touches) < 250
    for pose, touch in zip(poses, touches, strict=True):
        assert overlaps(pose, 0.008) if touch else not overlaps(pose, 0)


def test_the_blocks_cover_exactly_the_solid_cells():
    floor = generate_flat(1)
    area = sum(width * height for _, _, width, height in floor.blocks())
    assert area == pytest.approx(floor.solid.sum() * floor.resolution**2)


def test_the_chair_has_inertia_and_does_not_run_straight():
    world = World(room(30, 30), CHAIR, Pose(5, 15, 0))
    roll(world, (0.25, 0), 0.1)
    assert 0 < world.speed < 0.11
    roll(world, (0.25, 0), 10)
    assert abs(world.pose.heading) > 0.05
    speed, before = world.speed, world.metres
    roll(world, (0, 0), 1)
    assert not world.moving
    stopping = speed * DELAY_S + speed**2 / 2 / CHAIR.braking
    assert world.metres - before == pytest.approx(stopping, rel=0.15)


@pytest.mark.parametrize("people", [[], [Pedestrian(4.2, 2.0)]])
def test_pushing_against_a_wall_or_a_person_is_one_collision(people):
    world = World(room(), CHAIR, Pose(3, 2, 0))
    world.people = people
    roll(world, (0.25, 0), 10)
    assert world.collisions == 1
    assert world.pose.x < (3.5 if people else 5.45)


def test_scans_are_late_noisy_gappy_and_blind_behind():
    world = World(room(), CHAIR, Pose(3, 2, 0))
    assert world.advance(0.05, (0, 0)) is None
    scans = roll(world, (0, 0), 2)
    ranges = np.array([scan.ranges for scan in scans])
    assert len(scans) == 20
    assert 0.03 < np.isnan(ranges).mean() < 0.05
    assert np.nanmean(ranges[:, 0]) == pytest.approx(3 - CHAIR.lidar.x, abs=0.02)
    assert 0.005 < np.nanstd(ranges[:, 0]) < 0.03
    assert np.nanmax(ranges[:, CHAIR.lidar.hides(scans[0].angles)][:, 1:-1]) < 0.35


@pytest.mark.parametrize("make", [built_in_flat, lambda: generate_flat(3)])
def test_a_trip_is_out_of_sight_and_10_to_30_m_and_comes_from_the_seed(make):
    trips = [draw_trip(make(), 7, number) for number in (0, 1, 2, 0)]
    assert len({(trip.start, trip.goal) for trip in trips}) == 3
    for trip in trips:
        way = trip.way_from(trip.start.point)
        assert 10 <= trip.metres <= min(30, np.hypot(*np.diff(way, axis=0).T).sum())
        assert is_solid(trip.floor, np.linspace(trip.start.point, trip.goal, 2000)).any()


def test_being_near_the_goal_behind_a_wall_is_not_arriving():
    trip = draw_trip(built_in_flat(), 0)
    trip = type(trip)(trip.start, (8.0, 5.9), 10, trip._ways)
    assert trip.arrived((9.4, 5.9))
    assert not trip.arrived((9.6, 5.9))
    assert not trip.arrived((8.0, 4.6))


@pytest.mark.slow
def test_one_open_room_has_a_trip_in_plain_sight_and_a_cupboard_has_none():
    assert 7 <= draw_trip(room(3, 10), 0).metres < 10
    with pytest.raises(MupilotError, match="no two places"):
        draw_trip(room(2, 3), 0)


@pytest.mark.parametrize("door_m", [0.76, 0.8])
def test_doors_are_as_wide_as_asked_and_trips_lead_through_them(door_m):
    for floor in generate_flat(5, door_m, sills=True), built_in_flat(door_m, sills=True):
        assert floor.sills
        for left, bottom, right, top in floor.sills:
            along = 0 if right - left > top - bottom else math.pi / 2
            middle = Pose((left + right) / 2, (bottom + top) / 2, along)
            assert floor.cast(middle, np.array([0, math.pi]), 2).sum() == pytest.approx(
                door_m, 1e-3
            )
        assert draw_trip(floor, 0).metres >= 10


def test_dark_furniture_gives_no_echo_but_someone_in_front_of_it_does():
    world = World(built_in_flat(dark=["television"]), CHAIR, Pose(2.8, 1.9, 0))
    scan = roll(world, (0, 0), 0.2)[-1]
    assert np.isnan(scan.ranges[:35]).all()
    assert np.isfinite(scan.ranges[60:150]).mean() > 0.9
    world.people = [Pedestrian(4.0, 1.9)]
    assert np.nanmin(roll(world, (0, 0), 0.3)[-1].ranges[:10]) == pytest.approx(0.55, abs=0.05)


def test_a_longer_chair_starts_nearby_where_it_can_turn():
    floor, longer = built_in_flat(), Chair(front=0.8, back=0.25)
    for trip in (draw_trip(floor, 0, number) for number in range(3)):
        start = trip.start_for(longer)
        assert trip.start_for(CHAIR) == trip.start
        assert math.dist(start.point, trip.start.point) < 1
        assert floor.cast(start, np.linspace(0, math.tau, 360), 20).min() > longer.radius
