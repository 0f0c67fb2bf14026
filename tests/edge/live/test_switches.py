"""No GPIO chip is at hand: the calls are checked against the kernel's header and a stand-in."""

import os
import subprocess

import pytest

from mupilot_edge.live import switches
from mupilot_edge.live.switches import Pin, Switches
from tests.edge.live.rig import Clock
from tests.support import need_program

PROBE = """
#include <linux/gpio.h>
#include <stdio.h>
int main(void) {
    struct gpio_v2_line_request request = {
        .offsets = {17}, .consumer = "mupilot", .num_lines = 1, .fd = 9,
        .config.flags = GPIO_V2_LINE_FLAG_INPUT | GPIO_V2_LINE_FLAG_BIAS_PULL_UP};
    struct gpio_v2_line_values values = {.bits = 0, .mask = 1};
    unsigned calls[] = {GPIO_V2_GET_LINE_IOCTL, GPIO_V2_LINE_GET_VALUES_IOCTL};
    fwrite(&request, sizeof request, 1, stdout);
    fwrite(&values, sizeof values, 1, stdout);
    fwrite(calls, sizeof calls, 1, stdout);
}
"""


def test_requests_match_the_kernels_header(tmp_path):
    compiling = [need_program("gcc"), "-x", "c", "-", "-o", tmp_path / "probe"]
    subprocess.run(compiling, input=PROBE, text=True, check=True)
    assert subprocess.check_output([tmp_path / "probe"]) == (
        switches.LINE_REQUEST.pack(17, b"mupilot", switches.INPUT_WITH_PULL_UP, 1, 9)
        + switches.LINE_VALUES.pack(0, 1)
        + switches.GET_LINE.to_bytes(4, "little")
        + switches.GET_VALUES.to_bytes(4, "little")
    )


@pytest.fixture
def wired(monkeypatch):
    """Levels by pin, a clock, the times of armings, and the interlock. None cannot be read."""
    levels, pins, clock, armings = {17: 0, 27: 1}, {}, Clock(), []

    def ioctl(descriptor, call, buffer):
        if call == switches.GET_LINE:
            *fields, _ = switches.LINE_REQUEST.unpack(buffer)
            pins[line := os.dup(descriptor)] = fields[0]
            buffer[:] = switches.LINE_REQUEST.pack(*fields, line)
        elif levels[pins[descriptor]] is None:
            raise OSError(19, "No such device")
        else:
            buffer[:] = switches.LINE_VALUES.pack(levels[pins[descriptor]], 1)

    monkeypatch.setattr("fcntl.ioctl", ioctl)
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
