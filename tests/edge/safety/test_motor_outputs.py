"""What keeps a motor safe between the gate and the wire, on a stand-in for the serial port."""

import errno
import threading
from binascii import crc_hqx
from unittest import mock

import pytest

from mupilot_edge import Command
from mupilot_edge.outputs import Output, OutputError, serial_motors
from mupilot_edge.outputs.background import Background
from mupilot_edge.outputs.serial_motors import Arduino, Sabertooth
from mupilot_edge.safety.gate import STILL, Drive
from mupilot_edge.safety.profile import Action
from tests.edge.live.rig import Clock

GO, AHEAD = Action("go"), Drive(0.25, 0.0)


class Port:
    """On POSIX it has no `write`, since pyserial's may wait."""

    def __init__(self):
        self.frames, self.flushed, self.closed = [], 0, False
        self.out_waiting, self.room, self.reply, self.timeout = 0, 99, b"K", 0

    def fileno(self):
        return 77

    def take(self, frame):
        if not self.room:
            raise BlockingIOError
        self.frames.append(frame)
        return min(len(frame), self.room)

    def read(self, count):
        self.waited = self.timeout
        return self.reply[:count]

    def reset_input_buffer(self):
        pass

    def reset_output_buffer(self):
        self.flushed += 1

    def close(self):
        self.closed = True


@pytest.fixture(params=["posix", "nt"])
def port(request, monkeypatch):
    port = Port()
    port.opener = mock.Mock(return_value=port)
    system = mock.Mock(write=lambda descriptor, frame: {77: port}[descriptor].take(frame))
    system.name, system.strerror = request.param, {errno.EACCES: "Permission denied"}.get
    if request.param == "nt":
        port.fileno, port.write = None, lambda frame: port.take(frame)
    monkeypatch.setattr(serial_motors, "os", system)
    monkeypatch.setattr(serial_motors, "ARDUINO_SILENCE_S", 0)
    monkeypatch.setattr(serial_motors.serial, "Serial", port.opener)
    return port


def packet(address, command, value):
    return bytes((address, command, value, (address + command + value) % 128))


def test_sabertooth_gets_its_timeout_and_both_wheels_in_every_frame(port):
    with Sabertooth("port") as output:
        for drive in (Drive(0.5, 0.25), Drive(0.0, -1.0), Drive(0.0, 1.0), Drive(0.0, 1.0), STILL):
            output.move(drive, GO)
    port.opener.assert_called_once_with("port", 9600, timeout=0, write_timeout=0.02, exclusive=True)
    wheels = [(0, 0, 4, 0), (0, 95, 4, 32), (1, 127, 4, 127), *[(0, 127, 5, 127)] * 2]
    frames = [
        packet(128, 14, 3) + packet(128, *each[:2]) + packet(128, *each[2:])
        for each in (*wheels, wheels[0], wheels[0])
    ]
    assert port.frames == [b"\xaa" + frames[0], *frames[1:]]
    assert (output.name, port.closed, port.flushed) == ("sabertooth:port", True, 0)
    with pytest.raises(OutputError, match="closed"):
        output.move(STILL, None)


def test_backlog_of_over_a_tenth_of_a_second_is_flushed_and_fails_within_eight_frames(port):
    with Sabertooth("port") as output:
        port.out_waiting = 96
        for _ in range(15):
            output.move(AHEAD, GO)
        port.out_waiting = 97
        for _ in range(7):
            output.move(AHEAD, GO)
        with pytest.raises(OutputError, match="fast enough"):
            output.move(AHEAD, GO)
        assert port.flushed == 1


@pytest.mark.parametrize("room", [0, 5])
def test_frame_that_does_not_fit_flushes_the_motion_queued_before_it(port, room):
    with Sabertooth("port") as output:
        port.room = room
        with pytest.raises(OutputError, match="fast enough"):
            output.move(AHEAD, GO)
        assert port.flushed == 1


@pytest.mark.parametrize(
    ("error", "saying"),
    [(OSError(errno.EACCES, "no"), "Permission denied"), (OSError("odd"), "odd")],
)
def test_port_that_fails_while_opening_is_closed_and_explained(port, error, saying):
    port.take = mock.Mock(side_effect=error)
    with pytest.raises(OutputError, match=f"cannot open sabertooth:port .{saying}"):
        Sabertooth("port").open()
    assert port.closed


def test_output_that_never_opened_can_be_closed():
    Sabertooth("port").close()
    Background(Slow()).close()


def test_arduino_must_answer_its_heartbeat_within_half_a_second(port):
    clock = Clock()
    with Arduino("port", clock) as output:
        assert (port.waited, port.timeout) == (0.25, 0)
        for reply, seconds in ((b"", 9), (b"", 0.5), (b"?" * 255 + b"K", 9), (b"", 0.5)):
            port.reply, clock.now = reply, clock.now + seconds
            output.move(Drive(0.5, -0.75), GO)
        body = bytes((0xA5, 256 - 25, 100))
        assert port.frames[-1] == body + crc_hqx(body, 0xFFFF).to_bytes(2, "big")
        clock.now += 0.01
        with pytest.raises(OutputError, match="stopped answering"):
            output.move(STILL, None)
    assert (output.name, port.opener.call_args.args) == ("arduino:port", ("port", 115200))


def test_arduino_gets_three_seconds_to_boot(port):
    port.reply = b""
    with pytest.raises(OutputError, match="does not answer"):
        Arduino("port", iter(range(99)).__next__).open()
    assert (len(port.frames), port.closed) == (4, True)


class Slow(Output):
    """Its first call lasts until it is released."""

    name, motor = "slow", True

    def __init__(self, failure=None):
        self.entered, self.released = threading.Event(), threading.Event()
        self.calls, self.failure = [], failure

    def _take(self, *arguments):
        self.entered.set()
        self.released.wait(10)
        self.calls.append(arguments)
        if self.failure:
            raise self.failure

    command = move = stop = prompt = answer = _take

    def close(self):
        self.calls.append("closed")


def behind_a_slow_call(slow, act):
    """The calls that reach the output, once its queue has drained."""
    clock = Clock()
    output = Background(slow, clock)
    output.open()
    try:
        output.move(AHEAD, GO)
        assert slow.entered.wait(10)
        assert output._thread.daemon, "or an output that hangs would keep the program alive"
        act(output, clock)
    finally:
        slow.released.set()
        output.close()
    assert (slow.calls[0], slow.calls[-1]) == ((AHEAD, GO), "closed")
    return output, slow.calls[1:-1]


def queue_everything(output):
    output.move(AHEAD, GO)
    output.command(Command(0, "left"), GO)
    output.prompt("a prompt")
    output.answer("an answer")


@pytest.mark.parametrize("motor", [True, False])
def test_background_passes_everything_on_but_repeats_a_drive_only_to_a_motor(motor):
    def act(output, clock):
        queue_everything(output)
        clock.now += 0.5
        output.move(STILL, None)

    slow = Slow()
    slow.motor = motor
    output, calls = behind_a_slow_call(slow, act)
    rest = [(Command(0, "left"), GO), ("a prompt",), ("an answer",), (STILL, None)]
    assert calls == [(AHEAD, GO)] * motor + rest
    assert (output.name, output.motor) == ("slow", motor)


def test_stop_flushes_the_motion_that_is_queued():
    def act(output, _clock):
        for reason in ("first", "second"):
            queue_everything(output)
            output.stop(reason)
        output.move(STILL, None)

    calls = behind_a_slow_call(Slow(), act)[1]
    assert calls == [("an answer",), ("first",), ("an answer",), ("second",), (STILL, None)]


@pytest.mark.parametrize("noticed_by", ["the loop", "the thread"])
def test_backlog_of_over_half_a_second_is_dropped_and_fails_but_a_stop_goes_out(noticed_by):
    def act(output, clock):
        output.move(AHEAD, GO)
        clock.now += 0.51
        output.stop("a fault")
        if noticed_by == "the loop":
            for call in (lambda: output.move(STILL, None), output.open):
                with pytest.raises(OutputError, match="cannot keep up"):
                    call()

    output, calls = behind_a_slow_call(Slow(), act)
    assert calls == [("a fault",)]
    with pytest.raises(OutputError, match="cannot keep up"):
        output.move(STILL, None)


def test_failure_in_the_background_drops_what_follows_and_surfaces_until_reopened(caplog):
    caplog.set_level("DEBUG", "mupilot_edge.outputs.background")
    slow = Slow(OSError("broken"))
    output, calls = behind_a_slow_call(slow, lambda output, _clock: output.move(AHEAD, GO))
    assert not calls
    assert "OSError: broken" in caplog.text
    with pytest.raises(OSError, match="broken"):
        output.command(Command(0, "left"), GO)
    slow.failure = None
    with output:
        output.answer("again")
    assert ("again",) in slow.calls
