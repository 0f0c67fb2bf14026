import gc
import threading
from dataclasses import replace

import numpy as np
import pytest

from mupilot_edge import Accumulator, Decoder, MupilotError, Recording, Verdict
from mupilot_edge.boards import BoardError, ReplayBoard
from mupilot_edge.live import LiveLoop
from mupilot_edge.live.loop import WAKE_S
from mupilot_edge.live.recovery import DEAD_S
from mupilot_edge.model import AccumulatorSettings
from mupilot_edge.recorder import Recorder, read_bdf
from mupilot_edge.recorder.writer import BdfWriter
from mupilot_edge.safety.gate import State
from tests.edge.live.rig import ENDLESS, RAIL, RATE, Clock, Rig, Spy, eager_model
from tests.support import noise, random_model, wait_until


def fired(model, samples):
    return Accumulator(model).push(Decoder(model).push(samples))


def rail(samples):
    samples[:, 0] = RAIL


def test_nothing_reaches_an_output_until_armed():
    rig = Rig()
    rig.play(rig.stream(6))
    assert rig.spy.moved_at is None
    assert not rig.spy.commands
    assert {event.text for event in rig.told("withheld")} == {"disarmed"}


def test_arming_is_refused_during_the_warm_up():
    rig = Rig()

    def script():
        yield from rig.stream(0.5)
        rig.loop.arm()
        yield from rig.stream(4)

    rig.play(script())
    assert [event.text for event in rig.told("refused")] == ["warming up"]
    assert rig.spy.moved_at is None


@pytest.mark.parametrize(("railed_s", "arms"), [(2, True), (11, False)])
def test_arming_waits_for_a_good_signal_but_not_for_ever(railed_s, arms):
    rig = Rig()

    def script():
        rig.loop.arm(10)
        yield from rig.stream(railed_s, rail)
        assert not rig.told("armed")
        yield from rig.stream(7)
        assert rig.moving == arms

    rig.play(script())
    assert [event.text[:13] for event in rig.told("refused")] == ["FC3 is railed"] * (not arms)


def test_arming_outlasts_a_board_that_pauses_after_its_first_sample():
    rig = Rig()

    def script():
        rig.loop.arm(10)
        yield from rig.stream(2 / RATE)
        yield from rig.silence(0.3)
        yield from rig.stream(5)
        assert rig.moving

    rig.play(script())


@pytest.mark.parametrize("order", [("arm", "stop"), ("stop", "arm")])
def test_stop_beats_an_arming_that_comes_with_it(order):
    rig = Rig()

    def script():
        yield from rig.stream(2)
        for name in order:
            getattr(rig.loop, name)()
        yield from rig.stream(3)

    rig.play(script())
    assert not rig.told("armed")


def test_asking_to_arm_just_before_a_fault_does_not_arm_after_it():
    rig = Rig()

    def script():
        yield from rig.get_moving()
        rig.loop.arm(10)
        yield from rig.stream(0.12, rail, chunk=30)
        yield from rig.stream(6)

    rig.play(script())
    assert len(rig.told("armed")) == 1


def model_calibrated_with_fc3_flat(weighed):
    alive, model = np.arange(8) > 0, eager_model()
    form = model.form
    if not weighed:
        form = replace(form, whiteners=form.whiteners * alive, filters=form.filters * alive)
    return replace(model, form=form, amplitudes=model.amplitudes * alive)


@pytest.mark.parametrize(("weighed", "spoil"), [(False, rail), (False, None), (True, rail)])
def test_channel_that_was_flat_at_calibration_may_stay_so_or_go_unused(weighed, spoil):
    rig = Rig(model_calibrated_with_fc3_flat(weighed))
    rig.loop.arm(10)
    rig.play(rig.stream(4, spoil))
    assert rig.spy.commands


def test_channel_that_was_flat_at_calibration_may_not_come_alive_in_the_decoder():
    rig = Rig(model_calibrated_with_fc3_flat(weighed=True))

    def script():
        rig.loop.arm(10)
        yield from rig.stream(4, rail)
        assert rig.moving
        yield from rig.stream(2)
        assert not rig.moving

    rig.play(script())
    assert "FC3 is far stronger" in rig.told("stopped")[0].text


def test_fast_replay_sends_what_the_decoder_and_accumulator_fire():
    model = random_model(accumulator=AccumulatorSettings((0.4,) * 3))
    samples, spy = noise(30), Spy(Clock())
    shuffled = Recording(
        np.c_[0 * samples[:, 0], samples[:, ::-1]], RATE, ["X", *model.channels[::-1]]
    )
    profile = replace(ENDLESS, commands={(label,): ENDLESS.actions[0] for label in model.movements})
    with ReplayBoard(shuffled, speed=np.inf) as board:
        loop = LiveLoop(model, board, profile, [spy], allow_unfit=True, clock=Clock())
        loop.arm(10)
        loop.run()
    assert len(spy.commands) > 5
    assert spy.commands == fired(model, samples)


@pytest.mark.parametrize("verdict", [Verdict.UNRATED, Verdict.UNUSABLE, Verdict.GAMES])
def test_motors_refuse_a_model_not_fit_to_drive(verdict):
    with pytest.raises(MupilotError, match="--allow-unfit"):
        Rig(eager_model(verdict=verdict))
    Rig(eager_model(verdict=verdict), allow_unfit=True)


@pytest.mark.slow
def test_board_that_stays_silent_is_started_again():
    rig, starts = Rig(), []
    rig.board._start = lambda: starts.append(rig.clock.now)

    def script():
        yield from rig.stream(1)
        while not rig.told("note"):
            yield from rig.silence(WAKE_S)

    rig.play(script())
    assert len(starts) == 2
    assert starts[1] - starts[0] >= 1 + DEAD_S


@pytest.mark.slow
def test_another_thread_can_end_the_loop_while_the_board_is_away():
    rig, tries = Rig(), []

    def refuse():
        tries.append(1)
        raise BoardError("no such port")

    def script():
        rig.board._start = refuse
        yield BoardError("the link died")

    thread = threading.Thread(target=rig.play, args=[script()])
    thread.start()
    wait_until(lambda: tries)
    rig.loop.finish()
    thread.join()
    assert rig.loop.status.fault.reason == "the link died"


def test_recorded_run_replays_to_the_same_commands(tmp_path):
    model, path = eager_model(), tmp_path / "incident.bdf"
    with Recorder(path, RATE, model.channels, rail_uv=RAIL) as recorder:
        rig = Rig(model, recorder=recorder)

        def script():
            yield from rig.get_moving()
            yield from rig.stream(1, rail)

        rig.play(script())
    recording = read_bdf(path)
    assert recording.duration == 5
    assert fired(model, recording.samples) == rig.spy.commands
    for note in (b"gate: armed", b"command: left -> go", b"gate: stopped: FC3 is railed"):
        assert note in path.read_bytes()


@pytest.mark.filterwarnings("ignore:recording to")
@pytest.mark.parametrize("trouble", ["full", "hung"])
def test_bad_disk(tmp_path, monkeypatch, trouble):
    reached, released = threading.Event(), threading.Event()

    def append(*_what):
        reached.set()
        if trouble == "hung":
            released.wait()
        raise OSError(28, "No space left on device")

    with Recorder(tmp_path / "run.bdf", RATE, eager_model().channels) as recorder:
        monkeypatch.setattr(BdfWriter, "append", append)
        rig = Rig(recorder=recorder)

        def script():
            yield from rig.get_moving()
            wait_until(reached.is_set)
            yield from rig.stream(6)
            assert rig.loop.status.state is State.ARMED
            assert rig.moving

        try:
            rig.play(script())
        finally:
            released.set()
    assert "No space left" in recorder.error


def test_loop_feeds_the_watchdog_with_or_without_samples(monkeypatch):
    sent = []
    monkeypatch.setenv("NOTIFY_SOCKET", "unused")
    monkeypatch.setenv("WATCHDOG_USEC", "2000000")
    monkeypatch.setattr(
        "mupilot_edge.base.realtime.ServiceNotifier._send", lambda _, x: sent.append(x)
    )
    rig = Rig()

    def script():
        yield from rig.stream(2)
        yield from rig.silence(2)

    rig.play(script())
    assert sent[0] == "READY=1"
    assert 7 <= sent.count("WATCHDOG=1") <= 9


@pytest.mark.slow
def test_steady_state_leaves_no_garbage_for_the_collector():
    rig = Rig()

    def script():
        yield from rig.get_moving()
        gc.collect()
        gc.disable()
        try:
            # Threads that other tests left may make garbage once. The loop would in every stretch.
            for _ in range(3):
                yield from rig.stream(20)
                if (garbage := gc.collect()) == 0:
                    break
            assert garbage == 0
        finally:
            gc.enable()

    rig.play(script())
