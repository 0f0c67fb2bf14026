"""The rarer paths through a turn of the loop: late requests, help, reports and resuming."""

from dataclasses import replace
from unittest import mock

import pytest

from mupilot_edge import MupilotError, Verdict
from mupilot_edge.choice.day_state import DayState, HelpCall
from mupilot_edge.live.audience import Screen
from mupilot_edge.live.control import Control
from mupilot_edge.live.loop import OVERTAKEN, Loop
from mupilot_edge.live.status import RESUMED
from mupilot_edge.safety.clench import CLENCHED
from mupilot_edge.safety.gate import STILL, Cause, Fault, State
from mupilot_edge.safety.profile import load_profile
from tests.edge.live.rig import ENDLESS, Clock, Rig, ScriptedBoard, Spy
from tests.edge.live.test_turn import EAGER, armed, play, texts
from tests.support import wait_until

CALLING = DayState(help=HelpCall(0.0, "Come."))


class Plain(Control):
    day = None
    resumes = True


def test_a_request_made_before_the_run_cannot_arm_it_before_the_first_hop():
    rig = Rig(EAGER)
    rig.loop.arm()
    rig.play(rig.stream(0.008))
    assert (texts(rig.told("refused")), rig.told("armed")) == (["warming up"], [])


def test_a_loop_that_nobody_asks_to_arm_tells_only_of_its_end():
    assert [event.kind for event in play(lambda rig: rig.stream(0.04)).events] == ["stopped"]


def test_a_request_to_arm_counts_only_if_its_sender_knew_of_every_stop():
    def script(rig):
        yield from armed(rig)
        before = rig.loop.stops
        rig.loop.stop()
        yield from rig.stream(0.04)
        rig.loop.arm(10, before)
        yield from rig.stream(0.04)
        assert texts(rig.told("refused")) == [OVERTAKEN]
        rig.loop.arm(10, rig.loop.stops)
        yield from rig.stream(0.04)
        assert rig.loop.status.state is State.ARMED

    play(script)


@pytest.mark.parametrize("day", [None, DayState(), CALLING])
def test_only_a_call_for_help_that_sounds_is_cleared(day):
    control = mock.Mock()
    loop = Rig(EAGER, control=control).loop
    loop.status = loop.status._replace(day=day)
    assert loop.clear_help() is (day is CALLING)
    assert control.clear_help.called == (day is CALLING)


def test_a_report_is_noted_and_the_control_is_told_whether_it_is_mended():
    control = Plain()
    control.report = mock.Mock()

    def script(rig):
        rig.loop.report("the lamp failed")
        rig.loop.report("the lamp works", mended=True)
        yield from rig.stream(0.04)

    assert texts(play(script, control=control).told("note")) == [
        "the lamp failed",
        "the lamp works",
    ]
    assert control.report.call_args_list == [mock.call("the lamp failed"), mock.call(None)]


def test_an_output_that_comes_back_hears_of_the_call_for_help():
    control = Plain()
    control.day = CALLING

    def script(rig):
        rig.spy.day = mock.Mock()
        rig.spy.move = mock.Mock(side_effect=OSError("unplugged"))
        yield from rig.stream(0.04)
        del rig.spy.move
        wait_until(lambda: all(each.done for each in rig.loop._devices.failed.values()))
        yield from rig.stream(0.08)
        rig.spy.day.assert_called_once_with(CALLING)
        assert rig.loop.status.day == CALLING

    with mock.patch("mupilot_edge.live.recovery.RETRY_S", 0):
        play(script, control=control)


@pytest.mark.parametrize(("resumes", "motor"), [(True, True), (True, False), (False, False)])
def test_a_control_may_resume_after_the_brake_and_with_no_motor_after_a_dropout(resumes, motor):
    control = Plain()
    control.resumes = resumes
    dropout = Fault(Cause.SILENCE, "a dropout")

    def script(rig):
        yield from armed(rig)
        for fault, resumable in (
            (dropout, resumes and not motor),
            (CLENCHED, resumes and not motor),
        ):
            control.loop.gate.trip(rig.clock.now, fault)
            yield from rig.stream(0.04)
            assert rig.loop.status.resumable == resumable
        yield from rig.stream(1.04)
        control.loop.gate.resume(rig.clock.now)
        yield from rig.stream(0.04)

    rig = play(script, control=control, motor=motor)
    if resumes and not motor:
        assert texts(rig.told("stopped"))[:2] == [dropout.reason, CLENCHED.reason]
        assert texts(rig.told("armed")) == ["", RESUMED]
    else:
        assert texts(rig.told("armed")) == [""]


@pytest.mark.parametrize("shown_by", ["a screen", "an output", "nothing"])
def test_motors_need_something_that_shows_the_prompts(shown_by):
    wheels = mock.Mock(motor=True, shows_prompts=shown_by == "an output")
    wheels.name = "wheels"
    screens = [Screen()] if shown_by == "a screen" else []
    arguments = (EAGER, ScriptedBoard(), load_profile("steps"), [wheels])
    if shown_by == "nothing":
        with pytest.raises(MupilotError, match="nothing would show them"):
            Loop(*arguments, allow_unfit=True)
    else:
        assert Loop(*arguments, allow_unfit=True, screens=screens)._audience.sees(True)


def test_a_bare_loop_refuses_an_unfit_model():
    with pytest.raises(MupilotError, match="may not move spy"):
        Loop(replace(EAGER, verdict=Verdict.GAMES), ScriptedBoard(), ENDLESS, [Spy(0)])


def test_speed_control_is_made_for_the_guard_and_is_the_last_limiter():
    speed_control = mock.Mock(**{"fault.return_value": None, "power.return_value": STILL})
    wheels = Spy(clock := Clock())
    board = ScriptedBoard()
    guard = mock.Mock()
    with mock.patch("mupilot_edge.live.loop.speed_control_for", return_value=speed_control) as make:
        loop = Loop(EAGER, board, ENDLESS, [wheels], clock=clock, guard=guard)
    make.assert_called_once_with(ENDLESS, guard, [wheels])
    board.script = Rig(EAGER, chunk=10).stream(0.04)
    with board:
        loop.run()
    assert speed_control.fault.called and speed_control.power.called


@pytest.mark.parametrize(
    ("scanned_at", "due", "count", "busy"),
    [
        (None, False, 10, False),
        (4.9, False, 10, False),
        (5.0, False, 20, True),
        (None, True, 20, True),
        (5.0, True, 21, False),  # a backlog, after which no turn follows soon
    ],
)
def test_a_turn_is_busy_with_a_scan_or_a_judgement(scanned_at, due, count, busy):
    guard = None if scanned_at is None else mock.Mock(scanned_at=scanned_at)
    loop = Loop(EAGER, ScriptedBoard(), ENDLESS, guard=guard)
    loop._checks = mock.Mock(**{"is_due_after.return_value": due})
    assert loop._is_busy(5.0, [0] * count) == busy
    assert all(call.args == (count,) for call in loop._checks.is_due_after.call_args_list)


def test_a_control_can_ask_whether_a_turn_is_busy():
    rig = play(lambda rig: rig.stream(0.04))
    assert rig.loop.control.loop.is_busy(rig.clock.now, [0] * 10) is False


@pytest.mark.parametrize("scanned", [True, False])
def test_the_stream_checks_are_told_of_a_turn_that_took_a_scan(scanned):
    rig = Rig(EAGER, chunk=10)
    guard = mock.Mock()
    type(guard).scanned_at = property(lambda _: rig.clock.now if scanned else -1.0)
    rig.loop._guard = guard
    with mock.patch.object(rig.loop._checks, "judge") as judge:
        rig.play(rig.stream(0.08))
    assert {call.args[3] for call in judge.call_args_list} == {scanned}
