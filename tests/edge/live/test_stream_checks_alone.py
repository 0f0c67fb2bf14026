"""`StreamChecks` by itself, with watches that find what the test says."""

from unittest import mock

import pytest

from mupilot_edge.live import stream_checks
from mupilot_edge.safety.gate import Cause, Fault

BLOCK = [[0.0]] * 10


class Bench:
    def __init__(self, has_motors=True, real_time=True):
        self.model = mock.Mock(rate=250)
        board = self.board = mock.Mock(real_time=real_time, lost_packets=6, packets_per_sample=2)
        board.link_caps_rate = False
        board.name = "the board"
        self.loop = mock.Mock()
        self.drift = mock.Mock(holding="comparing", advice=None, **{"judge.return_value": None})
        self.bursts = mock.Mock(advice=None, period_s=None)
        self.pace = mock.Mock(late=None, fast=None)
        self.watches = {
            "DriftWatch": mock.Mock(return_value=self.drift),
            "BurstWatch": mock.Mock(return_value=self.bursts),
            "PaceWatch": mock.Mock(return_value=self.pace),
        }
        with mock.patch.multiple(stream_checks, **self.watches):
            self.checks = stream_checks.StreamChecks(self.model, board, has_motors, 0.2)

    @property
    def notes(self):
        return [call.args[0] for call in self.loop.note.call_args_list]


@pytest.mark.parametrize("real_time", [True, False])
def test_each_watch_gets_every_block_and_a_replay_is_not_timed(real_time):
    bench = Bench(real_time=real_time)
    bench.watches["DriftWatch"].assert_called_once_with(bench.model, wary=True)
    assert bench.watches["PaceWatch"].call_args == (mock.call(250, 0.2) if real_time else None)
    assert bench.checks.holding == "comparing"
    bench.checks.add(bench.loop, 5.0, BLOCK)
    bench.checks.restart()
    bench.bursts.push.assert_called_once_with(5.0, 10)
    assert bench.drift.method_calls == [
        mock.call.add(BLOCK, bench.loop.signal.spoiled),
        mock.call.forget(),
    ]
    timed = [mock.call.push(5.0, 10, 3), mock.call.restart()]
    assert bench.pace.method_calls == (timed if real_time else [])
    assert not bench.loop.method_calls


@pytest.mark.parametrize("has_motors", [True, False])
@pytest.mark.parametrize("trouble", ["late", "fast"])
def test_a_late_stream_stops_anything_and_a_fast_one_only_motors(trouble, has_motors):
    bench = Bench(has_motors)
    setattr(bench.pace, trouble, "is off")
    bench.checks.add(bench.loop, 5.0, BLOCK)
    if trouble == "late" or has_motors:
        bench.loop.gate.trip.assert_called_once_with(5.0, Fault(Cause.LOSS, "the board is off"))
    else:
        assert (bench.notes, bench.loop.gate.trip.called) == (["the board is off"], False)


def test_each_kind_of_advice_and_each_hold_is_told_once():
    bench = Bench(has_motors=False)
    bench.drift.configure_mock(holding=None, advice="refresh")
    bench.bursts.advice = "bursts"
    bench.pace.fast = "is fast"
    for _ in range(2):
        bench.checks.add(bench.loop, 5.0, BLOCK)
        bench.checks.judge(bench.loop, 5.0, "no rest")
    assert bench.checks.holding == "no rest"
    told = ["the board is fast", "commands are held back: no rest", "refresh", "bursts"]
    assert bench.notes == told


def test_a_changed_signal_stops_the_gate():
    bench = Bench()
    fault = bench.drift.judge.return_value = Fault(Cause.CHANGED, "weaker")
    bench.checks.judge(bench.loop, 5.0, None)
    bench.loop.gate.trip.assert_called_once_with(5.0, fault)


def test_a_block_is_due_when_the_drift_watch_says_so():
    bench = Bench()
    assert bench.checks.is_due_after(10) is bench.drift.is_due_after.return_value
    bench.drift.is_due_after.assert_called_once_with(10)


@pytest.mark.parametrize(
    ("is_playback", "is_cyton", "stops"),
    [(True, True, False), (True, False, True), (False, True, True)],
)
def test_only_a_sped_up_cyton_emulator_may_drive_a_motor(is_playback, is_cyton, stops):
    bench = Bench()
    bench.pace.fast, bench.pace.is_playback = "is fast", is_playback
    bench.board.link_caps_rate = is_cyton
    bench.checks.add(bench.loop, 5.0, BLOCK)
    assert bench.loop.gate.trip.called == stops


@pytest.mark.parametrize(("due", "judged"), [(True, [0, 1, 1, 2, 3]), (False, [1, 2, 3, 4, 5])])
def test_the_long_judgement_waits_one_hop_for_a_scan_and_never_two(due, judged):
    bench, counts = Bench(), []
    bench.drift.is_due_after.side_effect = lambda count: due and count == 0
    for scanned in (True, True, True, False, False):
        bench.checks.judge(bench.loop, 5.0, None, scanned)
        counts.append(bench.drift.judge.call_count)
    assert counts == judged
