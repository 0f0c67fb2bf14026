from unittest import mock

from mupilot_edge.live.operator import Keyboard
from mupilot_edge.live.switches import Switches
from tests.edge.live.rig import Clock


def test_key_that_is_held_down_asks_to_arm_only_once():
    loop, clock = mock.Mock(), Clock()

    def keys():
        yield b"a"
        clock.now += 0.5  # a keyboard waits before it starts to repeat
        for _ in range(300):
            clock.now += 1 / 30
            yield b"a"
        assert loop.arm.call_count == 1
        for _ in range(100):  # Windows polls
            clock.now += 0.01
            yield b""
        yield b"a"

    keyboard = Keyboard(loop, clock=clock)
    keyboard._chunks = keys
    keyboard._read_keys()
    assert loop.arm.call_count == 2


def test_stop_at_the_very_end_of_a_pipe_needs_no_newline():
    loop = mock.Mock()
    keyboard = Keyboard(loop)
    keyboard._chunks = lambda: iter([b"st", b"op"])
    keyboard._read_lines()
    loop.stop.assert_called_once()


def test_an_a_among_keys_that_are_hit_to_stop_does_not_arm():
    loop, clock = mock.Mock(), Clock()
    keyboard = Keyboard(loop, clock=clock)
    for key in (b" ", b"d", b"s", b"a"):
        clock.now += 0.08
        keyboard.press(key)
    assert (loop.stop.call_count, loop.arm.call_count) == (3, 0)
    clock.now += 1
    keyboard.press(b"a")
    assert loop.arm.call_count == 1


def test_a_stop_while_the_arm_button_is_held_undoes_that_press():
    button, loop, clock = mock.Mock(), mock.Mock(stops=0), Clock()
    switches = Switches(None, button, loop.arm, clock, lambda: loop.stops)

    def hold(pressed, seconds):
        button.grounded.return_value = pressed
        clock.now += seconds
        switches()

    hold(False, 0)
    hold(True, 0.5)
    loop.stops += 1
    hold(True, 1)
    assert not loop.arm.called
    hold(False, 0)
    hold(True, 1)
    assert loop.arm.called
