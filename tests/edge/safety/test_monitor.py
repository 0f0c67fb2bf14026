from dataclasses import replace

import numpy as np
import pytest

from mupilot_edge.safety.gate import Cause
from mupilot_edge.safety.monitor import DeadlineMonitor, SignalMonitor
from tests.support import noise, random_model

RATE, RAIL = 256, 1000.0  # a power of two keeps the times exact
MODEL = random_model(rate=RATE, window_hops=26)
BRIEF, WINDOW = 128, 128 + 260  # samples for which a blink holds, and a spike
SIGNAL = noise(20, rate=RATE)


class Fed:
    def __init__(self):
        self.monitor, self.now = SignalMonitor(MODEL, RAIL, 0.25), 8.0
        assert (self.monitor.holding, self.monitor.spoiled, self.monitor.broken) == (None, 0, 0)
        assert (self.monitor.time, self.monitor.stale_until) == (0, 0)
        self.push(RATE)

    def push(self, count, lost=0, after=None, c3=None):
        """`after` seconds since the last push. By default the samples come in good time."""
        start, fault = self.monitor.count, None
        samples = SIGNAL[start : start + count].copy()
        if c3 is not None:
            samples[:, 2] = c3
        for block in [samples] if after is not None else np.split(samples, range(32, count, 32)):
            self.now += len(block) / RATE if after is None else after
            fault, lost = self.monitor.push(self.now, block, lost) or fault, 0
        return fault

    def check_holds(self, saying, samples, spoiled):
        self.push(samples - 1)
        assert saying in self.monitor.holding
        assert self.monitor.spoiled is spoiled
        self.push(1)
        assert (self.monitor.holding, self.monitor.spoiled) == (None, False)


@pytest.fixture
def fed():
    return Fed()


def test_a_lost_packet_holds_briefly_and_marks_a_break(fed):
    assert fed.push(8, lost=0.5) is None
    assert fed.monitor.broken
    fed.check_holds("lost packets", BRIEF, spoiled=False)
    assert not fed.monitor.broken


def test_heavy_loss_stops_and_spoils_a_whole_window(fed):
    fault = fed.push(8, lost=26)
    assert fault.cause is Cause.LOSS
    assert "dongle" in fault.reason
    assert fed.monitor.spoiled
    fed.check_holds("lost packets", WINDOW, spoiled=True)


@pytest.mark.parametrize(("between", "stops"), [(230, True), (231, False)])
def test_losses_add_up_over_one_second_lost_samples_included(fed, between, stops):
    fed.push(8, lost=20)
    fed.push(RATE)
    assert fed.push(8, lost=13) is None
    fed.push(between - 8)
    assert (fed.push(8, lost=13) is not None) is stops


def test_a_tenth_of_a_second_may_be_lost(fed):
    assert fed.push(8, lost=25.6) is None


def test_loss_of_over_a_second_counts(fed):
    assert fed.push(8, lost=300).cause is Cause.LOSS


def test_spike_spoils_a_whole_window_which_a_lost_packet_does_not_shorten(fed):
    assert fed.push(1, c3=900.0) is None
    fed.push(1)  # the step back is a spike too
    assert fed.monitor.spoiled
    fed.push(8, lost=1)
    fed.check_holds("a spike on C3", WINDOW - 8, spoiled=True)


def test_hold_that_outlasts_a_spoiled_window_is_not_spoiled_itself(fed):
    fed.push(8, lost=26)
    fed.push(WINDOW - 8)
    fed.push(8, lost=1)
    assert not fed.monitor.spoiled
    fed.check_holds("lost packets", BRIEF, spoiled=False)


@pytest.mark.parametrize(("value", "cause"), [(np.nan, Cause.NOT_FINITE), (RAIL, Cause.SIGNAL)])
def test_bad_electrode_stops_and_is_named(fed, value, cause):
    fault = fed.push(30, c3=value)
    assert (fault.cause, fault.reason[:2]) == (cause, "C3")
    assert (fed.monitor.holding, fed.monitor.spoiled) == ("warming up", True)


@pytest.mark.parametrize(
    ("amplitude", "weight", "watched"),
    [(0.0, 0.0, False), (0.0, 1e-4, False), (0.0, 1e-2, True), (0.1, 0.0, True)],
)
def test_only_a_channel_that_was_flat_and_has_no_weight_goes_unwatched(amplitude, weight, watched):
    scales = np.where(np.arange(8) == 2, weight, 1e6)
    matrices = {name: scales * np.ones((3, 8, 8)) for name in ("whiteners", "filters")}
    form = replace(MODEL.form, weights=np.zeros((3, 27)), **matrices)
    model = replace(MODEL, form=form, amplitudes=np.where(np.arange(8) == 2, amplitude, 3.0))
    monitor = SignalMonitor(model, RAIL, 0.25)
    assert (monitor.push(0.0, SIGNAL[: 2 * RATE]) is not None) is watched
    assert not monitor.broken


def test_gap_is_followed_by_a_warm_up(fed):
    fed.push(64, after=0.25)
    assert (fed.monitor.holding, fed.monitor.broken) == (None, False)
    fed.push(8, after=0.26)
    assert fed.monitor.broken
    fed.check_holds("warming up", WINDOW, spoiled=True)


@pytest.mark.parametrize(("count", "stops"), [(16, False), (15, True)])
def test_stream_must_bring_half_its_samples_in_every_two_seconds(fed, count, stops):
    fed.push(8, after=1.0)  # a gap starts the count again
    for _ in range(2):
        *before, last = [fed.push(count, after=0.125) for _ in range(16)]
        assert not any(before)
        assert (last is not None) is stops
    if stops:
        assert last == (Cause.LOSS, "only 120 of 256 samples a second arrive: check the link")
        fed.check_holds(last.reason, WINDOW, spoiled=True)


def age(fed, count, after):
    """How long the monitor takes the block's first sample to have waited."""
    start = fed.monitor.time
    fed.push(count, after=after)
    return fed.monitor.stale_until - start + 0.25


def test_age_of_a_sample_is_the_pause_before_it_plus_any_backlog(fed):
    assert age(fed, 32, 0.125) == 0.125
    assert [age(fed, 8, 0.125) for _ in range(3)] == [0.125, 0.1875, 0.25]
    assert age(fed, 128, 0.0) == 3 * (0.125 - 8 / RATE), "a burst shows what had built up"
    assert age(fed, 8, 0.0) == 0


def test_slow_clock_is_no_backlog_and_a_gap_leaves_no_lag(fed):
    assert [age(fed, 24, 0.125) for _ in range(12)] == [0.125] * 12
    age(fed, 8, 1.0)
    assert age(fed, 8, 0.125) == 0.125


def test_three_late_hops_within_two_seconds_stop():
    deadlines = DeadlineMonitor(0.04)
    assert not any(deadlines.push(now, 0.04) for now in (7.0, 7.0, 7.0))
    assert not any(deadlines.push(now, 0.05) for now in (8.0, 9.0, 10.5))
    fault = deadlines.push(11.0, 0.05)
    assert fault.cause is Cause.DEADLINE
    assert "deadline" in fault.reason
