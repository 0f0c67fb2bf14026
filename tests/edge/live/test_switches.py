"""No GPIO chip is at hand, so gpiod's own Python runs over a stand-in for its C extension."""

import os

import pytest

from mupilot_edge import MupilotError
from mupilot_edge.boards.gpio import Pin
from mupilot_edge.live.switches import Switches
from tests.edge.boards.gpio_chips import plug_in_chips
from tests.edge.live.rig import Clock


def test_a_file_that_is_no_chip_is_refused_by_the_real_library():
    with pytest.raises(MupilotError, match="cannot use GPIO 17 of /dev/null"):
        Pin(os.devnull, 17)


def test_a_pin_that_the_chip_lacks_is_refused(monkeypatch):
    plug_in_chips(monkeypatch, {})
    with pytest.raises(MupilotError, match="cannot use GPIO 99"):
        Pin(os.devnull, 99)


@pytest.fixture
def wired(monkeypatch):
    """Levels by pin, a clock, the times of armings, and the interlock. None cannot be read."""
    levels, clock, armings = {17: 0, 27: 1}, Clock(), []
    plug_in_chips(monkeypatch, levels)
    with Pin(os.devnull, 17) as stop, Pin(os.devnull, 27) as arm:
        interlock = Switches(stop, arm, lambda: armings.append(clock.now), clock)

        def poll(seconds):
            for _ in range(round(seconds / 0.04)):
                clock.now += 0.04
                reason = interlock()
            return reason

        yield levels, poll, armings


@pytest.mark.parametrize("level", [1, None])
def test_open_or_unreadable_stop_switch_stops(wired, level):
    levels, poll, _ = wired
    assert poll(0.04) is None
    levels[17] = level
    assert "GPIO 17 is pressed, or its wire is broken" in poll(0.04)


def test_arm_button_must_be_held_and_arms_once(wired):
    levels, poll, armings = wired
    for level, seconds, count in ((1, 1, 0), (0, 0.8, 0), (1, 0.2, 0), (0, 1.2, 1), (0, 5, 1)):
        levels[27] = level
        poll(seconds)
        assert len(armings) == count


def test_jammed_arm_button_never_arms(wired):
    levels, poll, armings = wired
    levels[27] = 0
    poll(5)
    assert not armings
