import math
import threading
from concurrent.futures import Future
from dataclasses import replace

import numpy as np
import pytest

from mupilot_edge import MupilotError
from mupilot_edge.chair.guide.doorway import fit_doorway
from mupilot_edge.chair.guide.guide import BLOCKED, DEAD_END, Guide, without_lidar
from mupilot_edge.chair.guide.navigator import Navigator
from mupilot_edge.chair.guide.options import offer
from mupilot_edge.chair.guide.survey import Route
from mupilot_edge.chair.speed_control import SpeedControl
from mupilot_edge.safety.gate import STILL, Cause, Fault, Gate
from mupilot_edge.safety.geometry.pose import Pose
from mupilot_edge.safety.profile import load_profile
from mupilot_edge.safety.range_guard import RangeGuard
from mupilot_edge.simulation.floor import Floor
from mupilot_edge.simulation.lidar_model import Pedestrian
from mupilot_edge.simulation.world import World

PROFILE = load_profile("guided")
CORRIDOR = (0, 4, 11, 5.4)
SIDE_ROOM = [(5, 5.4, 5.9, 5.5), (4, 5.5, 7, 8.5)]


class Run:
    """A chair on a floor whose free space is these boxes."""

    def __init__(self, boxes, start, profile=PROFILE, dark=(), cell=0.05):
        solid = np.ones((round(10 / cell), round(25 / cell)), bool)
        for box in (*boxes, *dark):
            left, bottom, right, top = (round(edge / cell) for edge in box)
            solid[bottom:top, left:right] = box in dark
        floor = Floor(solid, cell)
        floor.dark = list(dark)
        self.world = World(floor, profile.chair, Pose(*start))
        self.guard = RangeGuard(profile.chair)
        self.control = SpeedControl(profile, self.guard)
        self.power = STILL
        self.gate = Gate(profile, 0.0, [self.guard, self.control])
        self.guide = Guide(profile, self.guard)
        self.gate.settling = None
        self.gate.arm(0.0, 5.0)
        self.wait(2.5)

    def wait(self, seconds, scanning=True):
        for _ in range(round(seconds / 0.05)):
            now = self.world.time + 0.05
            if (scan := self.world.advance(now, self.power)) and scanning:
                self.guard.see(scan)
                self.guide.see(scan)
            self.gate.hear(now)
            self.guide.request(self.gate, now)
            self.gate.tick(now)
            self.power = self.control.power(now, self.gate.drive)
        assert not self.world.collisions

    def go(self, option):
        """Answer, and give the next question."""
        assert option in self.guide.question.options
        self.guide.answer(option)
        return self.next_question()

    def next_question(self):
        deadline = self.world.time + 100
        while self.guide.question is None:
            assert self.world.time < deadline
            self.wait(0.1)
        assert not self.world.moving
        return self.guide.question


def test_it_never_starts_without_an_answer():
    run = Run([CORRIDOR], (1, 4.7, 0))
    run.wait(5)
    run.guide.answer(None)
    run.wait(5)
    assert run.guide.question is not None
    assert run.world.metres == 0


def test_it_stops_at_a_side_door_and_then_passes_through():
    run = Run([(0, 4, 14, 5.4), (8, 5.4, 8.9, 5.5), (7, 5.5, 10, 8.5)], (1, 4.7, 0))
    assert run.go("ahead").options == ("door on the left", "ahead", "back")
    assert 7 < run.world.pose.x < 8.5
    run.go("door on the left")
    assert run.world.pose.y > 5.5


def test_a_door_a_little_way_along_is_offered_at_once_and_needs_no_second_answer():
    run = Run([CORRIDOR, *SIDE_ROOM], (2.5, 4.7, 0))
    assert run.guide.question.options[:2] == ("door ahead left", "ahead")
    run.go("door ahead left")
    assert run.world.pose.y > 5.5


def test_it_asks_before_a_door_that_the_answer_did_not_cover():
    bend = [(0, 1, 7.4, 2.4), (6, 1, 7.4, 6), (6.25, 6, 7.15, 6.1), (6, 6.1, 7.9, 8.4)]
    run = Run(bend, (1, 1.7, 0))
    assert run.go("ahead").options == ("door ahead", "back")
    assert 4 < run.world.pose.y < 5.6


@pytest.mark.slow
def test_it_backs_out_of_a_dead_end_too_narrow_to_turn_in():
    run = Run([(0, 3.5, 2.5, 6), (2.5, 4.2, 8, 5.2)], (1.7, 4.7, 0))
    name = next(name for name in run.guide.question.options if "ahead" in name)
    assert run.go(name).text == DEAD_END
    assert run.world.pose.x > 6.5
    run.go("back")
    assert run.world.pose.x < 3.5


@pytest.mark.slow
def test_it_backs_out_of_a_passage_longer_than_it_can_see():
    run = Run([(0, 3.5, 2.5, 6), (2.5, 4.1, 11.5, 5.3)], (1.7, 4.7, 0))
    assert run.go(next(name for name in run.guide.question.options if "ahead" in name))
    assert run.world.pose.x > 10
    run.go("back")
    assert run.world.pose.x < 3.5


@pytest.mark.slow
@pytest.mark.parametrize(("lost_s", "backs"), [(0.6, True), (3.0, False)])
def test_only_a_long_loss_of_the_lidar_makes_it_forget_the_way_back(lost_s, backs):
    run = Run([(0, 3.5, 2.5, 6), (2.5, 4.2, 7, 5.2)], (1.7, 4.7, 0))
    run.go(next(name for name in run.guide.question.options if "ahead" in name))
    run.wait(lost_s, scanning=False)
    assert run.gate.fault.cause is Cause.RANGE
    run.gate.arm(run.world.time, 5.0)
    run.wait(3)
    run.go("back")
    assert (run.world.pose.x < 3.5) == backs


def test_the_way_straight_behind_is_called_back_while_reversing():
    line = np.outer(np.arange(40) * 0.1, (1.0, 0.0))
    ahead, behind = ([Route(way * line, True, np.zeros(40, bool))] for way in (1, -1))
    assert list(offer(Pose(0, 0, 0), behind, ahead, 3)[0]) == ["back", "another way"]


@pytest.mark.parametrize(("limit", "most"), [({"metres": 2}, 2.2), ({"seconds": 5}, 2.1)])
def test_an_answer_buys_a_bounded_distance(limit, most):
    run = Run([CORRIDOR], (1, 4.7, 0), replace(PROFILE, tables={"guide": limit}))
    assert run.go("ahead").options == ("ahead", "back")
    assert 1.4 < run.world.metres < most


def test_a_stop_ends_what_the_answer_bought():
    run = Run([CORRIDOR], (1, 4.7, 0))
    run.guide.answer("ahead")
    run.wait(2)
    assert run.world.moving
    run.gate.trip(run.world.time, Fault(Cause.OPERATOR, "stop"))
    run.wait(1)
    assert run.guide.question is None
    before = run.world.pose
    run.gate.arm(run.world.time, 5.0)
    run.wait(4)
    assert run.guide.question is not None
    assert run.world.pose == before


def test_an_answer_does_not_wait_long_for_a_clean_signal():
    run = Run([CORRIDOR], (1, 4.7, 0))
    run.gate.settling = "a blink"
    run.guide.answer("ahead")
    run.wait(4)
    run.gate.settling = None
    run.wait(2)
    assert run.world.metres == 0


def test_someone_who_fills_the_corridor_ends_the_way():
    run = Run([CORRIDOR], (1, 4.7, 0))
    run.guide.answer("ahead")
    run.wait(4)
    run.world.people = [Pedestrian(run.world.pose.x + 2, 4.7, 0.25)]
    question = run.next_question()
    assert question.text in (DEAD_END, BLOCKED)
    assert "back" in question.options


def test_each_option_leads_where_its_name_says():
    run = Run([CORRIDOR, (4.8, 0, 6.2, 9.5)], (4.8, 4.7, 0))
    assert run.guide.question.options == ("left", "ahead", "right", "back")
    for name, bearing in (("left", 90), ("ahead", 0), ("right", -90), ("back", 180)):
        ahead, left = run.guide.ways[name][0][-1]
        assert math.cos(math.atan2(left, ahead) - math.radians(bearing)) > 0.8


def test_a_mistake_in_the_guides_table_is_named():
    with pytest.raises(MupilotError, match=r"guide\.metres is 500"):
        Guide(replace(PROFILE, tables={"guide": {"metres": 500}}), RangeGuard(PROFILE.chair))


def test_with_no_lidar_it_offers_steps():
    profile = without_lidar(PROFILE)
    assert "guide" not in profile.tables
    assert {action.name for action in profile.actions} == {
        *("forward", "back", "small_left", "small_right", "large_left", "large_right")
    }


def side_door(width):
    """A corridor 1.4 m wide, with a door in its left wall."""
    boxes = [CORRIDOR, (5, 5.4, 5 + width, 5.5), (4, 5.5, 7, 8.5)]
    return Run(boxes, (2.5, 4.7, 0), cell=0.02)


def toward_the_door(run):
    ways = run.guide.ways
    return max(ways, key=lambda name: max((way[-1, 1] for way in ways[name]), default=-9))


def set_off(run, option):
    """Answer, and take the middle option of any further question, until the chair has driven."""
    for _ in range(3):
        question = run.go(option)
        if run.world.metres:
            break
        option = question.options[(len(question.options) - 2) // 2]
    assert run.world.metres > 0.3 and BLOCKED not in question.text


@pytest.mark.slow
@pytest.mark.parametrize("width", [0.76, 0.8])
def test_it_passes_a_narrow_door_square_and_down_the_middle(width):
    run = side_door(width)
    assert run.go(toward_the_door(run)).text != BLOCKED
    assert run.world.pose.y > 6
    in_door = [pose for pose in run.world.trail if 5.0 < pose.y < 5.6]
    assert max(abs(pose.heading - math.pi / 2) for pose in in_door[-3:]) < 0.1
    assert abs(in_door[-2].x - 5 - width / 2) < (width - 0.65) / 2 - 0.03


@pytest.mark.slow
def test_it_does_not_try_a_door_that_is_barely_wider_than_the_chair():
    run = side_door(0.68)
    for _ in range(3):
        run.go(toward_the_door(run))
    assert max(pose.y for pose in run.world.trail) < 5.0


@pytest.mark.parametrize("depth", [0.05, 0.3])
def test_a_doorway_is_measured_from_a_rough_guess(depth):
    along = np.arange(0, 1, 0.02)
    jamb = [*((0, 0.38 + each) for each in along), *((each * depth, 0.38) for each in along)]
    points = Pose(2, 1, 0.7).outward(np.array([*jamb, *((x, -y) for x, y in jamb)]))
    door = fit_doorway(points, 2.0, 1.1, 0.2)
    assert (door.heading, door.width) == pytest.approx((0.7, 0.76), abs=0.01)
    assert door.offsets(2, 1)[1] == pytest.approx(0, abs=0.005)
    assert fit_doorway(points[: len(jamb)], 2.0, 1.1, 0.2) is None


@pytest.mark.slow
def test_it_says_what_it_cannot_see_and_offers_only_ways_that_it_can_take():
    def start():
        return Run([(0, 1, 7, 8)], (3, 4.5, 0), dark=[(6.1, 3.4, 7, 5.6)])

    question = start().guide.question
    assert question.text == "It cannot see the floor ahead. Which way?"
    assert "ahead" not in question.options
    for option in question.options:
        set_off(start(), option)


@pytest.mark.slow
def test_it_passes_a_door_with_something_dark_beyond_it():
    rooms = [(0, 1, 4, 8), (4, 4.1, 4.1, 4.9), (4.1, 1, 7.5, 8)]
    run = Run(rooms, (1.2, 4.5, 0), dark=[(6.7, 3.8, 7.5, 5.2)])
    run.go("door ahead")
    assert run.world.pose.x > 4  # its axle is between the jambs


def test_it_drives_down_a_hall_whose_end_is_out_of_range_and_says_so():
    run = Run([(0, 0, 25, 10)], (3, 5, 0))
    assert run.guide.question.text == "The walls ahead are out of range. Which way?"
    set_off(run, "ahead")
    assert run.world.pose.x > 3.3


@pytest.mark.slow
def test_in_a_hall_one_answer_goes_as_far_as_its_way_was_seen():
    pillared = [(0, 0, 25, 6), (0, 6.6, 25, 10), (0, 0, 9, 10), (9.6, 0, 25, 10)]
    run = Run(pillared, (6, 5, 0))
    run.go("ahead")
    assert 10 < run.world.pose.x < 16


@pytest.mark.slow
def test_crossing_a_large_room_takes_it_through_no_door_unasked():
    beyond = [(8, 3, 8.1, 3.9), (8.1, 1, 12, 6), (3.5, 7, 4.4, 7.1), (2, 7.1, 6, 10)]
    run = Run([(0, 0, 8, 7), *beyond], (3, 3.5, 0))
    run.go("ahead")
    assert run.world.pose.x < 7.5


def test_a_question_that_is_asked_again_keeps_its_options_until_the_room_changes():
    run = Run([(0, 0, 9, 8), (9, 3, 14, 4.2)], (4, 4, 0.4))
    first = run.guide.question
    for _ in range(6):
        run.guide.answer(None)
        assert run.next_question() == first
    end = min((way for ways in run.guide.ways.values() for way in ways), key=len)[-1]
    run.world.people = [Pedestrian(*run.world.pose.place(*end), 0.25)]
    run.guide.answer(None)
    run.next_question()
    assert all(math.dist(way[-1], end) > 0.05 for ways in run.guide.ways.values() for way in ways)


def test_planning_on_a_thread_drives_exactly_as_planning_in_the_loop_does(monkeypatch):
    alone, threaded = (Run([CORRIDOR], (7, 4.7, 0)) for _ in range(2))
    alone.go("ahead")
    threads, steer = set(), Navigator.steer

    def noting(*arguments):
        threads.add(threading.current_thread())
        return steer(*arguments)

    monkeypatch.setattr(Navigator, "steer", noting)
    with threaded.guide.planning_in_background(lockstep=True):
        threaded.go("ahead")
    assert threaded.world.pose == alone.world.pose
    (thread,) = threads
    assert thread is not threading.current_thread() and not thread.is_alive()


class SlowWorker:
    """Each result is ready only after so many scans."""

    def __init__(self, scans):
        self.scans = scans

    def submit(self, work, *arguments):
        job, waits = Future(), iter(range(self.scans, -1, -1))
        job.set_result(work(*arguments))
        job.done = lambda: next(waits) == 0
        return job


@pytest.mark.slow
def test_a_slow_navigator_only_makes_the_chair_slower():
    run = side_door(0.8)
    run.guide._worker = SlowWorker(4)
    run.go(toward_the_door(run))
    assert run.world.pose.y > 6 and run.gate.fault is None


def test_a_plan_that_ends_after_a_stop_moves_nothing():
    run = Run([CORRIDOR], (1, 4.7, 0))
    run.guide._worker = SlowWorker(5)
    run.guide.answer("ahead")
    run.wait(0.9)
    run.guide.stop()
    run.wait(4)
    assert run.world.metres == 0 and run.guide.question is not None
