"""A healthy signal that no longer means what the model thinks."""

import math
from dataclasses import replace

import numpy as np
import pytest

from mupilot_edge import REST, Recording
from mupilot_edge.boards import ReplayBoard
from mupilot_edge.live import LiveLoop
from mupilot_edge.live.control import Control
from mupilot_edge.safety import drift
from mupilot_edge.safety.drift import DriftWatch, change_between
from mupilot_edge.safety.gate import Cause, State
from mupilot_edge.safety.profile import load_profile
from mupilot_edge.safety.runaway import RUNAWAY, RunawayWatch
from tests.edge.live.rig import Clock, Rig, Spy, calibrated_model, eager_model
from tests.support import data_file, noise, random_model

MODEL = calibrated_model()


def mixed(matrix):
    def spoil(samples):
        samples[:] = (samples - 20_000) @ matrix + 20_000

    return spoil


SAME, BRIDGE = np.eye(8), np.eye(8)
BRIDGE[2:4, 2:4] = 0.5
NEW_DAY, OTHER_HEAD = (np.diag(np.geomspace(1 / ratio, ratio, 8)) for ratio in (1.9, 4.5))
CHANGES = [
    (0.7 * SAME, drift.WEAK, False),
    (0.5 * SAME, drift.WEAK, True),
    (3 * SAME, drift.STRONG, False),
    (5 * SAME, drift.STRONG, True),
    (OTHER_HEAD, drift.OTHER_PATTERN, True),
    (BRIDGE, "C3 and Cz give the same signal", None),
]


def test_a_control_can_tell_a_changed_signal_from_a_spike():
    control = Control()
    rig = Rig(MODEL, chunk=10, control=control)

    def spike(samples):
        samples[5, 2] += 5000

    def script():
        yield from rig.stream(5)
        assert not control.loop.signal_has_changed
        yield from rig.stream(0.4, spike)
        assert rig.loop.status.waiting and not control.loop.signal_has_changed
        yield from rig.stream(12, mixed(0.7 * SAME))
        assert control.loop.signal_has_changed

    rig.play(script())


@pytest.mark.parametrize(("matrix", "saying", "stops"), CHANGES)
def test_change_during_a_run_holds_or_stops_and_says_what_to_do(matrix, saying, stops):
    rig = Rig(MODEL, chunk=10)

    def script():
        yield from rig.get_moving(5)
        yield from rig.stream(11, mixed(matrix))
        before = len(rig.spy.commands)
        yield from rig.stream(10, mixed(matrix))
        status = rig.loop.status
        assert len(rig.spy.commands) == before
        assert not rig.moving
        assert saying in status.waiting
        assert any(saying in event.text for event in rig.told("note") + rig.told("stopped"))
        if stops is not None:
            assert (status.fault and status.fault.cause) == (Cause.CHANGED if stops else None)

    rig.play(script())


@pytest.mark.parametrize("matrix", [0.7 * SAME, BRIDGE, OTHER_HEAD])
def test_motors_are_never_armed_on_a_changed_signal(matrix):
    rig = Rig(MODEL, chunk=10)
    rig.loop.arm(6)
    rig.play(rig.stream(7, mixed(matrix)))
    assert not rig.told("armed")
    assert "refresh" in rig.told("refused")[0].text or matrix is BRIDGE


@pytest.mark.parametrize(("motor", "armed_at"), [(True, 3.56), (False, 1.04)])
def test_only_motors_wait_for_the_first_comparison(motor, armed_at):
    rig = Rig(MODEL, motor=motor, chunk=10)
    rig.loop.arm(6)
    rig.play(rig.stream(4))
    assert rig.told("armed")[0].time == pytest.approx(armed_at, abs=0.05)
    assert not rig.told("note")


def test_new_day_gets_advice_once_and_goes_on():
    rig = Rig(MODEL, chunk=20)
    rig.loop.arm(6)
    rig.play(rig.stream(24, mixed(NEW_DAY)))
    assert [event.text for event in rig.told("note")] == [drift.NEW_DAY]
    assert len(rig.spy.commands) > 10


def judged(watch, samples, spoiled=False):
    watch.add(samples, spoiled)
    watch.judge()
    return watch.holding


def test_hold_ends_by_itself_when_the_signal_is_back():
    watch = DriftWatch(MODEL)
    assert judged(watch, noise(12)) is None
    assert judged(watch, 0.5 * noise(3)) == drift.WEAK
    assert judged(watch, noise(10)) is None


def test_signal_from_before_a_long_break_vouches_for_nothing():
    watch = DriftWatch(MODEL, wary=True)
    judged(watch, noise(20))
    assert judged(watch, noise(2), spoiled=True) is None
    assert "comparing" in judged(watch, noise(2), spoiled=True)
    assert judged(watch, 0.7 * noise(2)) == drift.WEAK


def test_channel_that_was_flat_at_calibration_is_no_change():
    alive = np.arange(8) != 2
    watch = DriftWatch(replace(MODEL, centres=MODEL.centres * np.outer(alive, alive)))
    assert judged(watch, noise(21) * alive) is None
    assert watch.advice is None


def test_change_between_centres_tells_level_from_pattern():
    assert change_between(MODEL.centres, 0.25 * MODEL.centres) == pytest.approx((0.5, 0), abs=1e-6)
    assert change_between(MODEL.centres, NEW_DAY @ MODEL.centres @ NEW_DAY).pattern > 0.65


def test_half_a_minute_of_commands_with_no_rest_is_held():
    rig = Rig(eager_model(), chunk=20)
    rig.loop.arm(6)
    rig.play(rig.stream(40))
    assert 29 < rig.spy.commands[-1].time - rig.spy.commands[0].time < 32
    assert rig.told("withheld")[-1].text == RUNAWAY
    assert RUNAWAY in rig.told("note")[0].text


@pytest.mark.parametrize(
    ("classes", "rest_hops", "pause_s", "holds"),
    [
        (("left", "right", REST), 24, 9, True),
        (("left", "right", REST), 25, 2, False),
        (("left", "right", REST), 0, 11, False),
        (("left", "right", "feet"), 25, 3, True),
        (("left", "right", "feet"), 0, 5, False),
    ],
)
def test_a_rest_or_a_pause_ends_the_hold(classes, rest_hops, pause_s, holds):
    watch = RunawayWatch(random_model(classes=classes))
    for time in range(0, 31, 2):
        watch.count(time)
    watch.hear(30 + pause_s, np.tile([0.1, 0.1, 0.8], (rest_hops, 1)))
    assert (watch.holding is not None) is holds


@pytest.mark.slow
def test_real_resting_eeg_that_grows_weaker_does_not_drive_the_chair():
    from mupilot_trainer import read_recording, replay, train

    events = {"T0": REST, "T1": "left", "T2": "right"}
    *training, run = (
        read_recording(data_file(f"physionet/S007R{number:02}.edf"), events, MODEL.channels)
        for number in (4, 8, 12)
    )
    model = train(training)
    rests = [run.crop(c.onset + 1, c.onset + c.duration) for c in run.cues if c.label == REST]
    resting = np.vstack([rest.samples for rest in rests])
    for scale in (1.0, 0.7, 0.5):
        recording, spy = Recording(scale * resting, run.rate, run.channels), Spy(Clock())
        states = []
        with ReplayBoard(recording, speed=math.inf) as board:
            profile = load_profile("wheelchair")
            loop = LiveLoop(model, board, profile, [spy], allow_unfit=True, clock=Clock())
            loop.on_hop = lambda _timing, loop=loop, seen=states: seen.append(loop.status.state)
            loop.arm(10)
            loop.run()
        if scale == 1:
            assert states[-1] is State.ARMED
        else:
            assert len(replay(model, recording)) >= 4
            assert not spy.commands
