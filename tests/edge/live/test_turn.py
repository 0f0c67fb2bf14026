"""What one turn of the loop does, and in which order. The scripts are short, for `make mutants`."""

from dataclasses import replace
from unittest import mock

import numpy as np
import pytest

from mupilot_edge import Answer, Command, MupilotError, Prompt, Question, Verdict
from mupilot_edge.boards import BoardError
from mupilot_edge.live import Event, LiveLoop, Status
from mupilot_edge.live.control import Control
from mupilot_edge.live.loop import ENDED
from mupilot_edge.model import AccumulatorSettings
from mupilot_edge.outputs.serial_motors import DRIVER_TIMEOUT_S
from mupilot_edge.safety.gate import STILL, Cause, Drive, Fault, Limiter, State
from mupilot_edge.safety.profile import Action, Place, load_profile
from tests.edge.live.rig import ENDLESS, RAIL, Rig, Spy, calibrated_model, eager_model
from tests.support import wait_until

EAGER, CALIBRATED = eager_model(), calibrated_model()
GO, HALT = ENDLESS.actions[0], Action("halt")
QUESTION = Question("Which?", ("a", "b"))


def play(script, model=EAGER, **options):
    rig = Rig(model, chunk=10, **options)
    rig.play(script(rig))
    return rig


def armed(rig):
    """A third of a second before the first command."""
    rig.loop.arm(10)
    yield from rig.stream(1.04)
    assert rig.loop.status.state is State.ARMED


def moving(rig):
    yield from rig.get_moving(1.6)


def texts(events):
    return [event.text for event in events]


def test_status_and_events_follow_a_run_from_start_to_end():
    def script(rig):
        assert rig.loop.running
        rig.board.lost_packets += 3
        rig.loop.arm(10)
        yield from rig.stream(0.4)
        resting = Status(0.4, [0, 0, 1], [0, 0, 0], waiting="lost packets", arming=True)
        assert rig.loop.status == resting._replace(lost_packets=3)
        yield from rig.stream(0.4)
        assert rig.loop.status.waiting == "warming up"
        yield from rig.stream(0.32)
        assert rig.loop.status.evidence[0] == pytest.approx(1 - 0.92**4, abs=0.001)
        yield from rig.stream(0.88, chunk=20)
        status = rig.loop.status
        assert status.probabilities == pytest.approx([1, 0, 0], abs=0.001)
        assert status[3:] == (
            State.ARMED,
            None,
            None,
            False,
            (0.25, 0),
            "go",
            0,
            3,
            False,
            None,
            None,
            False,
            None,
        )

    rig = Rig(EAGER, chunk=10)
    rig.board.lost_packets = 40
    assert (rig.loop.status, rig.loop.running) == (Status(0, [0, 0, 1], [0, 0, 0]), False)
    rig.play(script(rig))
    assert rig.events == [
        Event(1.0, "armed"),
        Event(1.4, "command", "go", "left"),
        Event(2.0, "stopped", ENDED.reason),
    ]
    assert (rig.loop.running, rig.loop.status.fault, rig.moving) == (False, ENDED, False)
    assert rig.spy.stops == [(rig.clock.now, ENDED.reason)]


def test_evidence_gathered_while_disarmed_does_not_fire_after_arming():
    def script(rig):
        yield from rig.stream(1.36)
        rig.loop.arm()
        yield from rig.stream(0.6)

    rig = play(script)
    assert rig.spy.commands[0].time - rig.told("armed")[0].time == pytest.approx(0.4)


@pytest.mark.parametrize("trouble", ["a spike", "heavy loss", "a gap"])
def test_evidence_does_not_survive_a_spoiled_window(trouble):
    def spike(samples):
        samples[3, 2] += 2000 * (trouble == "a spike")

    def script(rig):
        yield from rig.stream(1.32)
        assert rig.loop.status.evidence[0] > 0.4
        rig.board.lost_packets += 30 * (trouble == "heavy loss")
        rig.clock.now += 0.3 * (trouble == "a gap")
        yield from rig.stream(1.44, spike)
        assert rig.loop.status.evidence[0] < 0.1
        assert rig.loop.status.waiting is not None

    assert not play(script).told("withheld")


@pytest.mark.parametrize(("packets", "stops"), [(50, False), (51, True)])
def test_a_daisy_loses_one_sample_for_two_packets(packets, stops):
    def script(rig):
        rig.board.packets_per_sample = 2
        yield from armed(rig)
        rig.board.lost_packets += packets
        yield from rig.stream(0.04)
        assert (rig.loop.status.state is State.STOPPED) is stops

    play(script)


def test_heartbeat_comes_several_times_within_the_drivers_timeout_with_no_samples():
    beats = []

    def script(rig):
        rig.spy.move = lambda drive, action: beats.append(rig.clock.now)
        rig.board._read = mock.Mock(wraps=rig.board._read)
        yield from rig.silence(1)
        assert rig.board._read.call_args.args == (0.02,)
        assert rig.loop.status.latency == 0

    play(script)
    assert len(beats) >= 10
    assert 0.05 < np.diff(beats).min() <= np.diff(beats).max() < DRIVER_TIMEOUT_S / 3


@pytest.mark.parametrize("place", ["interlock", "interlocks"])
def test_open_stop_switch_stops_before_the_next_frame_and_ends_a_request_to_arm(place):
    def script(rig):
        pressed = mock.Mock(return_value=None)
        setattr(rig.loop, place, pressed if place == "interlock" else [lambda: None, pressed])
        yield from moving(rig)
        pressed.return_value, last_frame = "pressed", rig.spy.moved_at
        yield from rig.stream(0.04)
        assert rig.spy.moved_at == last_frame
        assert rig.loop.status.fault == (Cause.STOP_SWITCH, "pressed")
        rig.loop.arm(10)
        yield from rig.stream(0.04)
        pressed.return_value = None
        yield from rig.stream(1.2)
        assert rig.loop.status.state is State.STOPPED

    assert texts(play(script).told("refused")) == ["pressed"]


def test_stop_goes_out_at_once_between_hops_and_beats_an_arming():
    def script(rig):
        yield from moving(rig)
        rig.loop.arm()
        rig.loop.stop()
        yield from rig.stream(0.008, chunk=2)
        assert rig.spy.stops == [(rig.clock.now, "the emergency stop")]
        assert rig.loop.status.fault.cause is Cause.OPERATOR
        rig.loop.stop()
        rig.loop.arm()
        yield from rig.stream(0.2)

    rig = play(script)
    assert [event.kind for event in rig.events] == ["armed", "command", "stopped", "refused"]
    assert rig.events[-1].text == "a stop came meanwhile"


def test_request_to_arm_with_no_wait_is_refused_at_once():
    def script(rig):
        rig.loop.arm()
        yield from rig.stream(0.04)
        assert texts(rig.told("refused")) == ["warming up"]

    play(script)


def test_finish_stops_before_a_command_of_the_same_block():
    rig = Rig(EAGER, chunk=10)

    def script():
        yield from armed(rig)
        yield from rig.stream(0.32)
        rig.loop.finish()
        yield from rig.stream(0.04)

    rig.play(script())
    assert texts(rig.told("withheld")) == [f"stopped: {ENDED.reason}"]


def test_error_in_a_plug_in_stops_the_motors():
    watcher = mock.Mock()

    def script():
        yield from moving(rig)
        watcher.side_effect = ZeroDivisionError
        yield from rig.stream(0.04)

    rig = Rig(EAGER, chunk=10, watchers=[watcher])
    with pytest.raises(ZeroDivisionError):
        rig.play(script())
    assert (rig.moving, rig.loop.status.fault.cause) == (False, Cause.CRASH)
    assert "ZeroDivisionError" in rig.loop.status.fault.reason


@pytest.mark.parametrize(("hops", "bad"), [(1, 0), (2, 0), (2, 1)])
def test_probability_that_is_not_finite_stops(hops, bad):
    def script(rig):
        yield from armed(rig)
        rows = np.zeros((hops, 3))
        rows[bad, 0] = np.inf
        with mock.patch.object(rig.loop._decoder, "push", return_value=rows):
            yield from rig.stream(0.04)
        assert rig.loop.status.fault.cause is Cause.NOT_FINITE

    assert not play(script).spy.commands


def test_railed_electrode_stops():
    def script(rig):
        yield from armed(rig)
        yield from rig.stream(0.12, lambda samples: samples[:, 2].fill(RAIL))
        assert "railed" in rig.loop.status.fault.reason

    play(script)


@pytest.mark.parametrize("motor", [True, False])
def test_late_hops_stop_only_motors_and_each_stage_is_timed(motor):
    timings = []

    def script(rig):
        yield from armed(rig)
        rig.spy.move = lambda drive, action: setattr(rig.clock, "now", rig.clock.now + 0.045)
        yield from rig.stream(0.12)
        status = rig.loop.status
        assert (status.fault and status.fault.cause) == (Cause.DEADLINE if motor else None)
        assert status.latency == pytest.approx(0.045)
        assert timings[-1] == pytest.approx([rig.clock.now - 0.045] * 4 + [rig.clock.now])

    play(script, motor=motor, on_hop=timings.append)


def test_failed_output_stops_the_others_and_comes_back_stopped():
    first = Spy(lambda: 0)

    def script(rig):
        yield from moving(rig)
        first.move = mock.Mock(side_effect=OSError("unplugged"))
        first.stop = mock.Mock(side_effect=OSError("unplugged"))
        last_frame = rig.spy.moved_at
        yield from rig.stream(0.04)
        reason = "spy failed: unplugged"
        assert (rig.spy.stops, rig.spy.moved_at) == ([(rig.clock.now, reason)], last_frame)
        first.stop.assert_called_once_with(reason)
        del first.move, first.stop
        wait_until(lambda: all(each.done for each in rig.loop._devices.failed.values()))
        yield from rig.stream(0.04)
        assert texts(rig.told("note")) == ["spy is connected again"]
        assert rig.loop.status.fault == (Cause.OUTPUT, reason)

    with mock.patch("mupilot_edge.live.recovery.RETRY_S", 0):
        play(script, others=[first])


def test_output_that_fails_to_stop_does_not_keep_the_stop_from_the_next():
    first = Spy(lambda: 0)
    first.stop = mock.Mock(side_effect=OSError("unplugged"))

    def script(rig):
        yield from moving(rig)
        rig.loop.stop()
        yield from rig.stream(0.08)
        assert (rig.moving, rig.loop.status.waiting) == (False, "spy failed: unplugged")

    play(script, others=[first])


def test_failed_output_does_not_make_the_others_hear_a_message_twice():
    first, control = Spy(lambda: 0), Control()
    first.answer = mock.Mock()

    def script(rig):
        rig.spy.answer = mock.Mock(side_effect=OSError("unplugged"))
        control.loop.emit(Answer(0.0, QUESTION, "a", 1), "answered")
        yield from rig.stream(0.12)

    play(script, others=[first], control=control)
    first.answer.assert_called_once()


def test_sensor_is_polled_before_each_frame_and_its_failure_stops():
    sensor = mock.Mock()
    sensor.name = "lidar"

    def script(rig):
        yield from moving(rig)
        yield from rig.stream(0.04, chunk=5)
        assert (sensor.poll.call_count, sensor.poll.call_args.args) == (41, (rig.clock.now,))
        sensor.poll.side_effect = OSError("unplugged")
        yield from rig.stream(0.08)
        assert rig.loop.status.fault == (Cause.LINK, "lidar failed: unplugged")

    play(script, sensors=[sensor])


def test_stream_that_flows_evenly_but_late_stops():
    rig = Rig(EAGER, chunk=10)
    rig.board.delay_s = 0.2
    rig.loop = LiveLoop(EAGER, rig.board, ENDLESS, [rig.spy], clock=rig.clock)

    def script():
        yield from moving(rig)
        rig.board.delay_s = 0.3
        yield from rig.stream(0.04)
        assert (rig.moving, rig.loop.status.fault.cause) == (False, Cause.LINK)
        assert "0.3 s late" in rig.loop.status.fault.reason

    rig.play(script())


def test_outputs_get_the_probabilities_and_may_fail_on_them():
    def script(rig):
        rig.spy.decoded = mock.Mock()
        yield from moving(rig)
        assert rig.spy.decoded.call_args.args[0].shape == (1, 3)
        rig.spy.decoded.side_effect = OSError("full")
        yield from rig.stream(0.04)
        assert rig.loop.status.fault == (Cause.OUTPUT, "spy failed: full")
        assert not rig.moving

    play(script)


def test_limiter_shapes_the_frame():
    class Crawl(Limiter):
        def limit(self, now, drive):
            return Drive(0.01, 0.0)

    def script(rig):
        yield from moving(rig)
        assert (rig.spy.drive, rig.loop.status.limited) == (Drive(0.01, 0), True)

    play(script, limiters=[Crawl()])


def test_plug_ins_see_the_models_channels_and_the_recorder_the_boards():
    control, watcher, recorder = mock.Mock(holding=None), mock.Mock(), mock.Mock()
    rig = Rig(EAGER)
    rig.board.set_montage(EAGER.channels[::-1])
    options = {"control": control, "watchers": [watcher], "recorder": recorder}
    loop = rig.loop = LiveLoop(EAGER, rig.board, ENDLESS, clock=rig.clock, **options)
    loop.on_samples = mock.Mock()

    def script():
        for block in rig.stream(0.08, chunk=5):
            yield block
            for call in (watcher.call_args, control.hear.call_args):
                assert call.args[0] == rig.clock.now
                assert np.array_equal(call.args[1], block[:, ::-1])
            for call in (recorder.write.call_args, loop.on_samples.call_args):
                assert np.array_equal(call.args[0], block)
        assert control.hear.call_args.args[2].shape == control.review.call_args.args[0].shape
        assert (control.tick.call_count, control.review.call_count) == (3, 2)
        control.tick.assert_called_with(rig.clock.now)
        recorder.gap.assert_not_called()
        rig.board.lost_packets += 1
        loop.arm(10)
        yield from rig.stream(1, chunk=10)
        recorder.gap.assert_called_once()
        control.armed.assert_called_once_with(pytest.approx(101.0))

    rig.play(script())
    control.stopped.assert_called_once_with(rig.clock.now, ENDED.reason)


def test_controls_messages_and_actions_reach_the_outputs_the_recorder_and_the_status():
    prompt = Prompt(0.5, QUESTION, 1, "read", 1.0, {}, {}, 0.9)
    answer, recorder = Answer(1.0, QUESTION, "a", 1), mock.Mock()

    class Asking(Control):
        prompt = answer = None

        def armed(self, now):
            self.prompt, self.answer = prompt, answer
            self.loop.emit(prompt, "asked")
            self.loop.emit(answer, "answered")
            assert self.loop.start(now, GO, "a")

    def script(rig):
        rig.spy.prompt, rig.spy.answer = mock.Mock(), mock.Mock()
        rig.spy.command, rig.spy.move = mock.Mock(), mock.Mock()
        yield from armed(rig)
        yield from rig.stream(0.08)
        assert (rig.loop.status.prompt, rig.loop.status.answer) == (prompt, answer)
        assert rig.loop.status.evidence == [0, 0, 0]
        assert rig.spy.move.call_args.args[1] is GO

    rig = play(script, control=Asking(), recorder=recorder)
    rig.spy.prompt.assert_called_once_with(prompt)
    rig.spy.answer.assert_called_once_with(answer)
    rig.spy.command.assert_called_once_with(Command(1.0, "a"), GO)
    assert [event.message for event in rig.events[1:3]] == [prompt, answer]
    assert recorder.event.call_args_list[:4] == [
        mock.call("gate", "armed", sample=250),
        mock.call("event", "prompt: asked", sample=125),
        mock.call("event", "answer: answered", sample=250),
        mock.call("command", "a -> go", sample=250),
    ]


@pytest.mark.parametrize("action", [HALT, replace(HALT, place=Place(1, 2))])
def test_withheld_brake_reaches_motors_alone(action):
    keys = Spy(lambda: 0)
    keys.motor = False

    def script(rig):
        yield from armed(rig)
        rig.board.lost_packets += 1
        yield from rig.stream(0.48)

    rig = play(script, others=[keys], profile=replace(ENDLESS, commands={("left",): action}))
    assert texts(rig.told("withheld")) == ["lost packets"]
    assert (len(rig.spy.commands), keys.commands) == (action.place is None, [])


def test_command_in_a_backlog_is_withheld_as_late():
    def script(rig):
        yield from armed(rig)
        backlog = np.vstack(list(rig.stream(1.2)))
        rig.clock.now -= 1.2
        for index in range(8):
            rig.clock.now += 0.15
            yield backlog[index : index + 1]
        yield backlog[8:]

    assert texts(play(script).told("withheld")) == ["it came too late"]


def bursts(rig, seconds):
    for block in rig.stream(seconds, chunk=120):
        rig.clock.now -= 0.48
        yield from rig.silence(0.48)
        yield block


def test_game_and_its_recording_go_on_through_bursts_and_the_fix_is_named_once():
    recorder = mock.Mock()

    def script(rig):
        rig.loop.arm(10)
        yield from bursts(rig, 4.8)
        assert (rig.loop.status.state, rig.loop.status.waiting) == (State.ARMED, None)
        yield from rig.silence(0.4)
        assert rig.moving
        assert texts(rig.told("note")) == [rig.loop.burst_advice]
        yield from rig.silence(0.64)
        assert rig.loop.status.fault.cause is Cause.SILENCE
        assert rig.loop.status.waiting == rig.loop.status.fault.reason

    rig = play(script, motor=False, recorder=recorder)
    assert (len(rig.spy.commands), rig.told("withheld")) == (3, [])
    recorder.gap.assert_not_called()


def test_motors_never_arm_under_bursts_and_the_refusal_names_the_fix():
    def script(rig):
        rig.loop.arm(3)
        yield from bursts(rig, 3.36)

    rig = play(script)
    assert not rig.told("armed")
    assert "every 0.48 s" in rig.told("refused")[0].text


@pytest.mark.parametrize(("motor", "state"), [(False, State.ARMED), (True, State.STOPPED)])
def test_stall_of_half_a_second_ends_the_movement_but_latches_only_motors(motor, state):
    def script(rig):
        yield from moving(rig)
        yield from rig.stream(0.48, chunk=120)
        assert (rig.spy.drive, rig.loop.status.state) == (STILL, state)

    play(script, motor=motor)


def test_findings_about_the_signal_hold_stop_and_advise():
    def script(rig):
        drift = rig.loop._checks._drift = mock.Mock(holding=None, advice="refresh it")
        drift.judge.return_value = None
        yield from rig.stream(1.04)
        drift.holding = "weak"
        yield from rig.stream(0.12)
        assert rig.loop.status.waiting == "weak"
        drift.holding, drift.judge.return_value = "weaker", Fault(Cause.CHANGED, "weaker")
        yield from rig.stream(0.04)
        assert rig.loop.status.fault == (Cause.CHANGED, "weaker")
        assert drift.add.call_args.args[1] is False
        drift.forget.assert_not_called()
        yield BoardError("unplugged")
        drift.forget.assert_called()
        rig.loop.finish()

    rig = Rig(EAGER, chunk=10)
    with mock.patch("mupilot_edge.live.recovery.RETRY_S", 0):
        rig.play(script(rig))
    assert texts(rig.told("note"))[:2] == ["refresh it", "commands are held back: weak"]
    assert "commands are held back: weaker" not in texts(rig.told("note"))


@pytest.mark.parametrize(("motor", "waiting"), [(True, "comparing"), (False, "None")])
def test_motors_wait_for_the_signal_to_be_compared(motor, waiting):
    def script(rig):
        yield from rig.stream(1.2)
        assert waiting in str(rig.loop.status.waiting)

    assert not play(script, CALIBRATED, motor=motor).told("note")


def test_service_manager_hears_of_the_start_each_frame_and_each_change_of_state():
    with mock.patch("mupilot_edge.live.loop.ServiceNotifier") as notifier:
        rig = play(moving)
    notifier().ready.assert_called_once()
    notifier().feed.assert_called_with(rig.clock.now)
    said = [call.args[0] for call in notifier().status.call_args_list]
    assert said == ["armed", f"stopped: {ENDED.reason}"]


def test_sensitivity_changes_while_running_and_commands_keep_their_times():
    def script(rig):
        yield from armed(rig)
        yield from rig.stream(1)
        assert not rig.spy.commands
        rig.loop.set_sensitivity(10)
        while not rig.spy.commands:
            assert rig.loop.status.time < 4
            yield from rig.stream(0.04)
        assert rig.spy.commands[0].time == pytest.approx(rig.loop.status.time)

    play(script, replace(EAGER, accumulator=AccumulatorSettings((0.95,) * 3)), motor=False)


def test_sensitivity_may_only_be_lowered_for_motors_and_means_nothing_to_questions():
    loop = Rig(EAGER).loop
    loop.set_sensitivity(0.5)
    with pytest.raises(MupilotError, match="may not move spy: give 1 or less"):
        loop.set_sensitivity(2)
    Rig(EAGER, allow_unfit=True).loop.set_sensitivity(2)
    with pytest.raises(MupilotError, match="--confidence"):
        Rig(EAGER, control=Control()).loop.set_sensitivity(1)


def test_loop_applies_the_policy_for_motors():
    assert Rig(EAGER, profile=load_profile("game")).loop.profile.limits.speed == 0.25
    with pytest.raises(MupilotError, match="may not move spy"):
        Rig(replace(EAGER, verdict=Verdict.GAMES))
