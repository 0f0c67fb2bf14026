"""One life cycle: each of these holds for every front end."""

import os
import threading
from unittest import mock

import pytest

from mupilot_edge.base import realtime
from mupilot_edge.boards import BoardError
from mupilot_edge.chair.lidars.lidar import Lidar
from mupilot_edge.live import LiveLoop, Options
from mupilot_edge.live.control import Control
from mupilot_edge.live.loop import ENDED, OVERTAKEN
from mupilot_edge.live.questions import Prompted
from mupilot_edge.outputs import Output
from mupilot_edge.recorder import read_bdf
from mupilot_edge.safety.clench import CLENCHED
from mupilot_edge.safety.gate import STILL, State
from mupilot_edge.safety.profile import load_profile
from tests.edge.live.front_ends import (
    FRONT_ENDS,
    LaptopConsole,
    Phones,
    Python,
    ReleasedProgram,
    ServiceSignals,
    braked_model,
    made,
    soon,
    started,
)
from tests.edge.live.rig import Rig, ScriptedBoard, eager_model

every_front_end = pytest.mark.parametrize("kind", FRONT_ENDS)
with_arm_flag = pytest.mark.parametrize("kind", [k for k in FRONT_ENDS if k.arms_at_start])


@pytest.fixture(params=FRONT_ENDS)
def front(request, tmp_path):
    with started(request.param, tmp_path) as front_end:
        yield front_end


def stays_still(front):
    turns = front.wheels.turns
    front.stream(4)
    return front.wheels.turns == turns and front.state is not State.ARMED


def test_it_starts_disarmed_and_moves_only_between_an_arming_and_a_stop(front):
    assert stays_still(front)
    for _ in range(2):
        front.get_moving()
        front.stop()
        assert stays_still(front)


def test_a_stop_undoes_an_arming_that_waits_for_the_signal(front):
    front.arm()
    front.stream(0.4)
    assert front.loop.status.arming
    front.stop()
    assert stays_still(front)


def test_the_models_jaw_brake_stops_it(front):
    front.get_moving()
    front.clench()
    assert front.loop.status.fault == CLENCHED
    assert stays_still(front)


def test_ending_it_stops_the_wheels_and_closes_every_device(front):
    front.get_moving()
    front.finish()
    front.turn_until(lambda: not front.loop)
    front.close()
    assert front.outcome == 0
    assert (front.wheels.drive, front.wheels.stops[0][1]) == (STILL, ENDED.reason)
    assert not (front.wheels.is_open or front.board.is_open)


def test_a_crash_stops_the_wheels_is_told_and_leaves_the_next_loop_disarmed(front):
    front.get_moving()
    front.feed(RuntimeError("a slip"))
    assert front.wheels.drive == STILL and "a slip" in front.wheels.stops[0][1]
    if isinstance(front, LaptopConsole):
        assert "a slip" in front.phone.until(lambda state: state["playEnded"])
    elif front.url:
        assert "a slip" in soon(lambda: front.session.notices.get("crash"))
    else:
        assert "a slip" in str(soon(lambda: front.outcome))
    front.start_again()
    assert stays_still(front)
    front.get_moving()


@with_arm_flag
def test_the_arm_flag_arms_the_first_loop_only(kind, tmp_path):
    with started(kind, tmp_path, "--arm") as front:
        front.stream(2)
        assert front.wheels.turns
        front.feed(RuntimeError("a slip"))
        front.start_again()
        assert stays_still(front)


@with_arm_flag
def test_a_stop_during_the_boards_handshake_beats_the_arm_flag(kind, tmp_path):
    with made(kind, tmp_path) as front:
        front.board.may_answer.clear()
        front.start("--arm")
        front.stop()
        front.board.may_answer.set()
        assert stays_still(front)
        assert "stop" in front.loop.status.fault.reason.lower()
        front.get_moving()


@pytest.mark.parametrize("kind", [Phones, ServiceSignals])
def test_the_arm_flag_does_not_wait_for_a_board_that_is_switched_on_later(kind, tmp_path):
    with made(kind, tmp_path) as front:
        front.board.failure = BoardError("it is off")
        front.start("--arm")
        soon(lambda: front.url and front.session.play_ended)
        front.board.failure = None
        assert stays_still(front)


@pytest.mark.parametrize("kind", [Python, Phones, ReleasedProgram, LaptopConsole])
@pytest.mark.parametrize("moving", [False, True])
def test_an_arm_that_was_delayed_does_not_undo_a_stop_that_overtook_it(kind, moving, tmp_path):
    with started(kind, tmp_path) as front:
        front.get_moving()
        if not moving:  # a stop counts even if there is nothing to stop
            front.stop()
            front.stream(0.2)
        events = []
        front.loop.parts.listeners.append(events.append)
        arrive = front.compose_arm()
        front.stop()
        front.stream(3)
        arrive()
        assert stays_still(front)
        assert [event.text for event in events if event.kind == "refused"] == [OVERTAKEN]


@pytest.mark.parametrize("kind", [Phones, ReleasedProgram, LaptopConsole])
def test_an_arm_meant_for_a_loop_that_has_crashed_does_not_arm_the_next(kind, tmp_path):
    with started(kind, tmp_path) as front:
        arrive = front.compose_arm()
        front.feed(RuntimeError("a slip"))
        if kind is LaptopConsole:
            soon(lambda: front.session.play is None)
            front.other.send("start_play", activity="run")
        front.stream(2)
        soon(lambda: front.session.play)
        arrive()
        assert stays_still(front)


def test_a_released_program_may_arm_after_its_own_stop_without_looking(tmp_path):
    with started(ReleasedProgram, tmp_path) as front:
        front.get_moving()
        stops = front.life.stops
        front.phone.send("stop")
        front.turn_until(lambda: front.life.stops > stops)
        front.phone.send("arm")
        front.turn_until(lambda: front.state is State.ARMED)


@every_front_end
def test_helper_threads_get_a_priority_under_the_loops_and_give_it_back(
    kind, tmp_path, monkeypatch
):
    monkeypatch.setattr(realtime, "Granted", lambda *_: mock.Mock(priority=True))
    given = []  # to this thread, which is a helper as the loop sees it

    def schedule(thread, policy, parameters):
        if thread == threading.main_thread().native_id:
            given.append((policy & ~os.SCHED_RESET_ON_FORK, parameters.sched_priority))

    monkeypatch.setattr(os, "sched_setscheduler", schedule)
    with started(kind, tmp_path):
        assert given == [(os.SCHED_FIFO, realtime.PRIORITY - 1)]
    assert given[1:] == [(os.SCHED_OTHER, 0)]


def test_a_bare_live_loop_has_the_models_brake():
    def clench(samples):
        samples[:] = 6 * (samples - 20_000) + 20_000

    def script():
        yield from rig.get_moving()
        yield from rig.stream(0.5, clench)
        assert rig.loop.status.fault == CLENCHED and not rig.moving

    rig = Rig(braked_model())
    rig.play(script())


def test_a_bare_live_loop_asks_the_profiles_questions_unless_it_is_given_a_control():
    menu, own = load_profile("menu"), Control()
    assert isinstance(LiveLoop(eager_model(), ScriptedBoard(), menu).control, Prompted)
    assert LiveLoop(eager_model(), ScriptedBoard(), menu, control=own).control is own


def test_a_bare_live_loop_opens_what_its_plugs_add_and_nothing_of_the_callers():
    added, service = mock.MagicMock(Output, motor=False), mock.MagicMock()

    def plug(parts):
        parts.outputs.append(added)
        parts.services.append(lambda _loop: service)

    rig = Rig(plugs=[plug])
    rig.play(rig.stream(0.1))
    assert (added.__enter__.call_count, added.__exit__.call_count) == (1, 1)
    assert (service.__enter__.call_count, service.__exit__.call_count) == (1, 1)
    assert rig.spy.opened == 0


def test_run_alone_opens_the_lidar_and_the_recording_that_its_options_name(tmp_path):
    lidar = mock.Mock(spec=Lidar)
    rig = Rig(options=Options(lidar=lidar, record=str(tmp_path / "ride.bdf")))
    rig.play(rig.stream(2))
    assert (lidar.open.call_count, lidar.close.call_count) == (1, 1)
    assert read_bdf(tmp_path / "ride.bdf").duration == 2


def test_a_needless_arm_does_not_make_the_page_answer_for_the_buttons_next_arming(tmp_path):
    with started(Phones, tmp_path) as front:
        front.patch.setattr("mupilot_edge.console.play.PRESS_WAIT_S", 600)
        front.get_moving()
        front.arm()
        front.phone.look(hidden=True)
        front.stream(1.6)
        assert front.state is State.STOPPED
        front.life.arm(3)
        front.stream(1.6)
        assert front.state is State.ARMED
