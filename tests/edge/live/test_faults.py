"""Broken links, electrodes and computers, each through the whole loop."""

from dataclasses import replace

import numpy as np
import pytest

from mupilot_edge import Decoder
from mupilot_edge.boards import BoardError
from mupilot_edge.safety.gate import Cause, State
from tests.edge.live.rig import RAIL, RATE, Rig, Spy, eager_model
from tests.support import wait_until

C3 = 2


def check_latches(rig, fault, cause, within, saying=""):
    """The motors stop in time, stay stopped once all is well, and go again when armed."""

    def script():
        yield from rig.get_moving()
        began = rig.clock.now
        yield from fault()
        stopped_at, reason = rig.spy.stops[0]
        assert rig.spy.moved_at <= stopped_at <= began + within + 1e-6
        assert saying in reason
        assert rig.loop.status.fault == (cause, reason)
        yield from rig.stream(8)
        assert rig.spy.moved_at <= stopped_at
        assert rig.told("withheld")[-1].text == f"stopped: {reason}"
        yield from rig.get_moving()

    rig.play(script())


def check_only_holds(rig, upset, saying, for_s):
    def script():
        yield from rig.get_moving()
        yield from upset()
        assert saying in rig.loop.status.waiting
        yield from rig.stream(for_s + 0.05)
        assert rig.loop.status.waiting is None
        before = len(rig.spy.commands)
        yield from rig.stream(2)
        assert len(rig.spy.commands) > before
        assert rig.loop.status.state is State.ARMED

    rig.play(script())


def on_c3(change):
    def spoil(samples):
        samples[:, C3] = change(samples[:, C3] - 20_000) + 20_000

    return spoil


@pytest.fixture
def rig():
    return Rig()


def test_silence(rig):
    check_latches(rig, lambda: rig.silence(1), Cause.SILENCE, 0.22)


@pytest.mark.slow
def test_dead_link(rig):
    def unplug():
        yield BoardError("the link died")
        yield from rig.stream(0.1)
        assert rig.told("note")[0].text == "scripted is connected again"

    check_latches(rig, unplug, Cause.LINK, 0, "the link died")


@pytest.mark.parametrize(("lost_in_ten", "within"), [(5, 0.11), (2, 0.55)])
def test_heavy_loss(rig, lost_in_ten, within):
    def lose():
        for block in rig.stream(2, chunk=10 - lost_in_ten):
            rig.board.lost_packets += lost_in_ten
            rig.clock.now += lost_in_ten / RATE
            yield block

    check_latches(rig, lose, Cause.LOSS, within + 0.15)


def test_slow_stream(rig):
    def trickle():
        for block in rig.stream(1.5):
            rig.clock.now += 4 / RATE
            yield block

    check_latches(rig, trickle, Cause.LOSS, 4.0, "of 250 samples a second")


@pytest.mark.parametrize("value", [RAIL, -RAIL])
def test_railed(rig, value):
    spoil = on_c3(lambda signal: value - 20_000)
    check_latches(rig, lambda: rig.stream(1, spoil), Cause.SIGNAL, 0.11, "C3 is railed")


@pytest.mark.parametrize(("value", "saying"), [(-20_000, "C3 is flat"), (7, "C3 is frozen")])
def test_stuck(rig, value, saying):
    spoil = on_c3(lambda signal: value)
    check_latches(rig, lambda: rig.stream(1, spoil), Cause.SIGNAL, 0.21, saying)


@pytest.mark.parametrize(
    ("factor", "saying"),
    [(15, "C3 is far stronger"), (300, "C3 is far stronger"), (0.05, "C3 is far weaker")],
)
def test_amplitude(rig, factor, saying):
    spoil = on_c3(lambda signal: factor * signal)
    check_latches(rig, lambda: rig.stream(3, spoil), Cause.SIGNAL, 2.0, saying)


def test_amplitude_with_no_calibration():
    rig = Rig(eager_model(amplitudes=None))
    spoil = on_c3(lambda signal: 0.001 * signal)
    check_latches(rig, lambda: rig.stream(3, spoil), Cause.SIGNAL, 2.0, "C3 is flat")


@pytest.mark.parametrize("value", [np.nan, np.inf])
def test_not_finite(rig, value):
    def spoil(samples):
        samples[0, C3] = value

    check_latches(rig, lambda: rig.stream(0.1, spoil), Cause.NOT_FINITE, 0.01, "C3")


def test_not_finite_probability(rig, monkeypatch):
    def break_decoder():
        push = Decoder.push
        with monkeypatch.context() as patch:
            patch.setattr(Decoder, "push", lambda self, block: push(self, block) * np.nan)
            yield from rig.stream(0.1)

    check_latches(rig, break_decoder, Cause.NOT_FINITE, 0.04, "decoder")


def test_missed_deadlines(rig, monkeypatch):
    push = Decoder.push

    def slow_push(self, block):
        rig.clock.now += 0.05
        return push(self, block)

    def overload():
        with monkeypatch.context() as patch:
            patch.setattr(Decoder, "push", slow_push)
            yield from rig.stream(0.4, chunk=10)

    check_latches(rig, overload, Cause.DEADLINE, 3 * 0.09, "missing its deadline")


def test_stall(rig):
    def stall():
        before = len(rig.spy.commands)
        rig.loop.arm()
        yield from rig.stream(10, chunk=10 * RATE)
        rig.loop.arm()
        yield from rig.stream(0.5)
        assert len(rig.spy.commands) == before
        assert rig.told("refused")

    check_latches(rig, stall, Cause.DEADLINE, 10, "stalled")


def test_late_samples(rig):
    """A link that dribbles and then catches up is never silent, yet its samples are old."""

    def script():
        yield from rig.get_moving()
        backlog = list(rig.stream(1.2, chunk=1))
        rig.clock.now -= 1.2
        for block in backlog[:8]:
            rig.clock.now += 0.15
            yield block
        before = len(rig.spy.commands)
        yield np.vstack(backlog[8:])
        assert len(rig.spy.commands) == before
        assert rig.told("withheld")[-1].text == "it came too late"

    rig.play(script())


def test_backlog_that_built_up_slowly_is_late_too(rig):
    def script():
        yield from rig.get_moving()
        for block in rig.stream(6):
            rig.clock.now += 1.5 / RATE
            yield block
        before, backlog = len(rig.spy.commands), np.vstack(list(rig.stream(4.5)))
        rig.clock.now -= 4.49
        yield backlog
        assert len(rig.told("withheld")) >= 2
        assert all(command.time >= 14.3 for command in rig.spy.commands[before:])

    rig.play(script())


@pytest.mark.slow
def test_failed_output():
    class Flaky(Spy):
        name, broken = "flaky", False

        def move(self, drive, action):
            if self.broken:
                raise OSError(5, "Input/output error")

    flaky = Flaky(lambda: 0)
    rig = Rig(others=[flaky])

    def fail():
        flaky.broken = True
        yield from rig.stream(0.1)
        assert flaky.stops, "it may be moving still, and able to hear a stop"
        flaky.broken = False
        wait_until(lambda: flaky.opened)
        while not rig.told("note"):
            yield from rig.stream(0.1)

    check_latches(rig, fail, Cause.OUTPUT, 0.04, "flaky failed: Input/output error")


def test_emergency_stop(rig):
    def press():
        rig.loop.stop("the attendant said so")
        yield from rig.stream(0.1)

    check_latches(rig, press, Cause.OPERATOR, 0.01, "the attendant said so")


def test_stop_switch(rig):
    def press():
        rig.loop.interlock = lambda: "pressed"
        yield from rig.stream(2)
        rig.loop.arm()
        yield from rig.stream(0.1)
        assert rig.told("refused")[0].text == "pressed"
        rig.loop.interlock = lambda: None

    check_latches(rig, press, Cause.STOP_SWITCH, 0.04)


@pytest.mark.parametrize("error", [ZeroDivisionError, KeyboardInterrupt, SystemExit])
def test_exception(rig, error):
    def script():
        yield from rig.get_moving()
        raise error

    with pytest.raises(error):
        rig.play(script())
    assert not rig.moving
    assert rig.loop.status.state is State.STOPPED


def test_blink(rig):
    def blink(samples):
        samples[:, :2] += 200 * np.hanning(len(samples))[:, None]

    check_only_holds(rig, lambda: rig.stream(0.32, blink), "a blink", 0.8)


@pytest.mark.parametrize("size", [2000, 93_750, RAIL - 20_000])
def test_spike(rig, size):
    def spike(samples):
        samples[3, C3] += size

    check_only_holds(rig, lambda: rig.stream(0.08, spike), "a spike on C3", 1.5)


def test_a_packet_or_two(rig):
    def lose():
        rig.board.lost_packets += 2
        yield from rig.stream(0.08)

    check_only_holds(rig, lose, "lost packets", 0.5)


def test_spike_that_the_decoder_takes_for_a_command_moves_nothing():
    model = eager_model()
    weights = np.zeros_like(model.form.weights)
    weights[0, 6] = 20  # "left" is any large rise in power
    quiet = replace(model, form=replace(model.form, weights=weights, bias=np.array([-40.0, 0, 9])))
    rig = Rig(quiet)
    blocks = list(Rig().stream(12, lambda samples: samples.__setitem__((1500, C3), 30_000)))
    assert Decoder(quiet).push(np.vstack(blocks))[:, 0].round().sum() >= 25

    def script():
        rig.loop.arm(10)
        for block in blocks:
            rig.clock.now += 2 / RATE
            yield block
        assert rig.loop.status.state is State.ARMED

    rig.play(script())
    assert not rig.spy.commands
