"""What every output promises, checked at its far end. Nav2 and LSL have tests of their own."""

import time
from dataclasses import replace

import pytest

from mupilot_edge import Command
from mupilot_edge.outputs import make_output
from mupilot_edge.outputs.kinds import OUTPUTS
from mupilot_edge.safety.gate import STILL, Drive
from mupilot_edge.safety.profile import load_profile
from tests.edge.outputs.peers import PEERS
from tests.support import wait_until

pytestmark = pytest.mark.slow

GAME = load_profile("game")
GAME.commands[("right",)] = replace(GAME.commands[("right",)], key="d")  # a letter, beside an arrow


@pytest.mark.parametrize("kind", [kind for kind in OUTPUTS if kind not in ("nav2", "lsl")])
def test_output_keeps_the_contract(kind, monkeypatch):
    monkeypatch.setattr("mupilot_edge.outputs.background.LAG_LIMIT_S", 60)  # the machine is loaded
    monkeypatch.setattr("mupilot_edge.outputs.serial_motors.ARDUINO_REPLY_S", 60)
    monkeypatch.setattr("mupilot_edge.outputs.rosbridge.PING_S", 60)
    monkeypatch.setattr("mupilot_edge.outputs.rosbridge.CALL_S", 60)
    with PEERS[kind]() as (spec, doing):
        output = make_output(spec, GAME)
        assert output.motor == OUTPUTS[kind].motor == (kind in ("sabertooth", "arduino", "ros"))

        def turn(label):
            action = GAME.commands[(label,)]
            output.command(Command(1.0, label), action)
            output.move(Drive(0, action.turn / 2), action)
            wait_until(lambda: doing() == label)

        with output:
            output.move(STILL, None)
            time.sleep(0.05)
            assert doing() in (None, "still"), "it starts at rest"
            turn("left")
            output.stop("a fault")
            wait_until(lambda: doing() == "still")
            turn("right")
            if kind != "stdout":  # which carries commands and stops alone
                output.move(STILL, None)
                wait_until(lambda: doing() == "still")
            turn("left")
        wait_until(lambda: doing() == "still")
        output.close()
        with output:
            turn("right")
        wait_until(lambda: doing() == "still")
