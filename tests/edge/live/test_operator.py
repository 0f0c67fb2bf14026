from unittest import mock

from mupilot_edge.live.operator import Keyboard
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
