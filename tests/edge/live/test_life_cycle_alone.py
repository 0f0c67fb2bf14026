"""`LifeCycle` by itself, with loops that only note what they are asked."""

from contextlib import contextmanager
from unittest import mock

import pytest

from mupilot_edge.boards import BoardError
from mupilot_edge.live import LifeCycle, life_cycle
from mupilot_edge.live.life_cycle import FIRST_ARMING_WAIT_S
from mupilot_edge.live.loop import EMERGENCY_STOP


@pytest.fixture(autouse=True)
def real_time(monkeypatch):
    monkeypatch.setattr(life_cycle, "real_time", entered := mock.MagicMock())
    monkeypatch.setattr(life_cycle, "helper_threads_lifted", entered.lifted)
    return entered


def a_loop(stops=0, failure=None):
    loop = mock.Mock(stops=stops)

    @contextmanager
    def opened():
        if failure:
            raise failure
        loop.open()
        try:
            yield loop
        finally:
            loop.close()

    loop.opened = opened
    return loop


def requests_to_next_loop(life):
    life.run(loop := a_loop())
    assert [call[0] for call in loop.method_calls[-2:]] == ["run", "close"]
    return loop.method_calls[1:-2]


@pytest.mark.parametrize("options", [{}, {"priority": False}])
def test_a_loop_runs_in_real_time_with_the_other_threads_lifted(real_time, options):
    assert requests_to_next_loop(LifeCycle(**options)) == []
    real_time.assert_called_once_with(priority=not options)
    real_time.lifted.assert_called_once_with(real_time().__enter__())


def test_only_the_first_loop_is_armed_at_its_start():
    life = LifeCycle(arm=True)
    assert requests_to_next_loop(life) == [mock.call.arm(FIRST_ARMING_WAIT_S)]
    life.arm(3.0)
    assert requests_to_next_loop(life) == []


def test_of_the_requests_before_the_first_loop_the_last_counts():
    life = LifeCycle(arm=True)
    life.stop()
    assert requests_to_next_loop(life) == [mock.call.stop(EMERGENCY_STOP)]
    life = LifeCycle()
    life.stop()
    life.arm()
    assert requests_to_next_loop(life) == [mock.call.arm(0.0)]


def test_an_early_stop_with_nothing_to_undo_and_an_early_arm_from_afar_are_dropped():
    life = LifeCycle()
    life.stop()
    life.arm(3.0, life.stops)
    assert requests_to_next_loop(life) == []


def test_a_loop_that_cannot_open_takes_the_early_arming_with_it():
    life = LifeCycle(arm=True)
    with pytest.raises(BoardError):
        life.run(a_loop(failure=BoardError("it is off")))
    life.stop()
    life.arm(3.0)
    assert not life.running and requests_to_next_loop(life) == []


def test_a_loop_that_opens_after_the_end_is_ended():
    life = LifeCycle()
    assert life.finished is False
    life.finish()
    assert requests_to_next_loop(life) == [mock.call.finish()]


def test_requests_reach_the_open_loop_and_only_one_is_open_at_a_time():
    life, loop = LifeCycle(), a_loop()
    assert not life.clear_help()
    life.open(loop)
    with pytest.raises(RuntimeError, match="another loop is open"):
        life.run(a_loop())
    life.arm(2.0)
    life.stop("why")
    assert life.clear_help()
    life.finish()
    calls = mock.call
    assert loop.method_calls[1:] == [
        calls.arm(2.0),
        calls.stop("why"),
        calls.clear_help(),
        calls.finish(),
    ]
    assert (life.loop, life.stops) == (loop, 0)


def test_a_crash_closes_the_devices():
    life, loop = LifeCycle(), a_loop()
    loop.run.side_effect = RuntimeError
    life.open(loop)
    with pytest.raises(RuntimeError):
        life.run(loop)
    assert (loop.open.call_count, loop.close.call_count, life.loop) == (1, 1, None)


def test_stops_are_counted_over_all_loops_and_quoted_to_each_in_its_own_count():
    life = LifeCycle()
    life.stop()
    life.stop()
    assert (life.stops, life.requested_stops) == (2, 2)
    life.run(a_loop(stops=10))
    life.run(a_loop(stops=20))
    assert life.stops == 2 + 11 + 21  # the end of a loop counts too
    life.open(loop := a_loop(stops=5))
    life.arm(3.0, life.stops)
    loop.arm.assert_called_once_with(3.0, 5)
