"""The last check, by itself and behind a gate that has gone wrong."""

import math

import pytest

from mupilot_edge.outputs import Output
from mupilot_edge.safety import last_check
from mupilot_edge.safety.gate import STILL, Drive, Gate, State
from mupilot_edge.safety.last_check import ROUNDING, check_order
from tests.edge.live.rig import Rig

MOST = Drive(0.25, 0.125)
GOOD = {"drive": MOST, "most": MOST, "armed": True, "age_s": 0.2, "oldest_s": 0.2}


@pytest.mark.parametrize(
    ("change", "fault"),
    [
        ({}, None),
        ({"age_s": 0.0, "drive": Drive(-0.25 - ROUNDING, -0.125 - ROUNDING)}, None),
        ({"armed": False}, last_check.NOT_ARMED),
        *(({"age_s": age}, last_check.STALE) for age in (0.201, -0.001, math.inf, math.nan)),
        ({"drive": Drive(math.nan, 0)}, last_check.NOT_FINITE),
        ({"drive": Drive(0, math.inf)}, last_check.NOT_FINITE),
        ({"drive": Drive(-0.251, 0)}, last_check.TOO_MUCH),
        ({"drive": Drive(0, -0.126)}, last_check.TOO_MUCH),
    ],
)
def test_an_order_must_be_armed_fresh_finite_and_within_limits(change, fault):
    assert check_order(**GOOD | change) == fault


@pytest.mark.parametrize(
    ("armed", "drive", "fault"),
    [
        (False, Drive(0.1, 0), last_check.NOT_ARMED),
        (True, Drive(math.nan, 0), last_check.NOT_FINITE),
        (True, Drive(0, 0.9), last_check.TOO_MUCH),
    ],
)
def test_a_wrong_order_from_the_gate_reaches_no_motor(armed, drive, fault, monkeypatch):
    tick = Gate.tick

    def wrong_tick(gate, now):
        tick(gate, now)
        gate.drive = drive

    def script():
        yield from rig.get_moving() if armed else rig.stream(2)
        moved_at = rig.spy.moved_at
        monkeypatch.setattr(Gate, "tick", wrong_tick)
        yield from rig.stream(0.5)
        assert (rig.loop.status.state, rig.loop.status.fault) == (State.STOPPED, fault)
        assert (rig.spy.moved_at, rig.spy.drive) == (moved_at, STILL)

    rig = Rig()
    rig.play(script())


def test_an_order_that_grew_old_behind_another_output_is_not_sent():
    class Blocking(Output):
        motor, blocks = True, False

        def move(self, drive, action):
            if self.blocks and drive != STILL:
                rig.clock.now += 0.3

    def script():
        yield from rig.get_moving()
        moved_at, first.blocks = rig.spy.moved_at, True
        yield from rig.stream(0.08)
        assert (rig.loop.status.fault, rig.spy.moved_at) == (last_check.STALE, moved_at)

    first = Blocking()
    rig = Rig(others=[first])
    rig.play(script())
