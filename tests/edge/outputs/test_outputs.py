import itertools
import os
import subprocess
import sys
import threading
from dataclasses import replace
from types import SimpleNamespace

import pytest

from mupilot_edge import Command, MupilotError, MupilotWarning, Verdict
from mupilot_edge.boards.emulator.ports import PseudoTerminal
from mupilot_edge.outputs import Output, OutputError, make_output, plan_outputs, serial_motors
from mupilot_edge.outputs.background import LAG_LIMIT_S, Background
from mupilot_edge.outputs.serial_motors import Arduino, Sabertooth
from mupilot_edge.safety.gate import STILL, Drive
from mupilot_edge.safety.profile import Action, load_profile, profile_path
from mupilot_edge.simulation.sabertooth_emulator import Motors, SabertoothDriver
from tests.edge.live.rig import Clock
from tests.edge.outputs import peers
from tests.support import random_model, wait_until

GAME, GO = load_profile("game"), Action("go")
SILENCE_S = serial_motors.ARDUINO_SILENCE_S  # before conftest.py shortens it
FIT = random_model(verdict=Verdict.DRIVE)


@pytest.fixture
def terminal():
    terminal = PseudoTerminal()
    yield terminal
    terminal.close()


def test_sabertooth_frame_holds_the_makers_example_and_the_timeout():
    frame = Sabertooth("unused", address=130)._frame(Drive(64 / 127, 0))
    assert list(frame) == [130, 14, 3, 19, 130, 0, 64, 66, 130, 4, 64, 70]


def test_driver_that_lost_power_gets_its_timeout_back_with_the_next_motion():
    driver, frame = SabertoothDriver(), Sabertooth("unused")._frame(Drive(1, -1))
    driver.hear(frame, 0.0)
    driver.power_cycle()
    driver.hear(frame, 1.0)
    assert driver.motors(1.29) == Motors(0, 127)
    assert driver.motors(1.31) == Motors(0, 0, timed_out=True)


def test_emulated_driver_behaves_as_the_maker_says():
    driver = SabertoothDriver()
    driver.hear(bytes([0xAA, 128, 8, 50, 58, 128, 0, 99, 0, 129, 0, 9, 10]), 0.0)
    assert (driver.motors(0.0), driver.bad_packets) == (Motors(), 1)
    driver.hear(bytes([128, 11, 10, 21, 128, 15, 2, 17]), 0.0)
    assert driver.motors(3600.0) == Motors(40, 60)
    assert driver.stored_for_good == ["the baud rate"]


def test_serial_port_that_nobody_drains_fails_and_never_blocks(terminal):
    with Sabertooth(terminal.name) as output, pytest.raises(OutputError, match="fast enough"):
        for _ in range(100_000):
            output.move(Drive(1, 0), None)


def test_two_runs_cannot_share_a_driver(terminal):
    with Sabertooth(terminal.name), pytest.raises(OutputError, match="nothing else uses it"):
        Sabertooth(terminal.name).open()


def test_arduino_without_the_sketch_is_refused(terminal):
    with pytest.raises(OutputError, match="upload the mupilot_bridge sketch"):
        Arduino(terminal.name, clock=iter([0, 9]).__next__).open()


def test_a_mega_is_left_in_silence_until_its_bootloader_has_gone(monkeypatch):
    """Time passes only while the driver sleeps, as the bootloader's does only in silence."""
    silence = []
    monkeypatch.setattr(serial_motors, "time", SimpleNamespace(sleep=silence.append))
    monkeypatch.setattr(serial_motors, "ARDUINO_SILENCE_S", SILENCE_S)
    with peers.arduino(in_bootloader=lambda: sum(silence) < 1.5) as (spec, doing):
        ticks = itertools.count(step=0.01)
        with Arduino(spec.partition(":")[2], ticks.__next__) as output:
            output.move(Drive(0, -1), None)
            wait_until(lambda: doing() == "left")


def test_arduino_that_stops_answering_has_failed():
    clock = Clock()
    with peers.arduino() as (spec, _), Arduino(spec.partition(":")[2], clock) as output:
        output._frame = lambda drive: b"noise"
        with pytest.raises(OutputError, match="stopped answering"):
            for _ in range(10):
                clock.now += 0.3
                output.move(STILL, None)


class Stuck(Output):
    def __init__(self):
        self.entered, self.released, self.calls = threading.Event(), threading.Event(), []

    def command(self, command, action):
        self.entered.set()
        self.released.wait()
        self.calls.append(command.label)

    def stop(self, reason):
        self.calls.append("stop")


@pytest.mark.parametrize("overtaken_by", ["a stop", "time"])
def test_command_queued_behind_a_stuck_output_is_never_sent(overtaken_by):
    stuck, clock = Stuck(), Clock()
    with Background(stuck, clock) as output:
        output.command(Command(0, "first"), GO)
        stuck.entered.wait()
        output.command(Command(1, "second"), GO)
        if overtaken_by == "time":
            clock.now += 2 * LAG_LIMIT_S
            with pytest.raises(OutputError, match="cannot keep up"):
                output.move(STILL, None)
        else:
            output.stop("a fault")
        stuck.released.set()
        wait_until(lambda: stuck.calls)
    wait_until(lambda: stuck.calls[-1] == "stop")
    assert "second" not in stuck.calls


def test_gamepad_button_is_down_for_as_long_as_its_action():
    with peers.gamepad() as (spec, doing), make_output(spec, GAME) as output:
        for action, down in ((GAME.commands[("tongue",)], 1), (None, 0)):
            output.move(STILL, action)
            doing()
            assert doing.state[1, 0x130] == down  # EV_KEY, BTN_A


def test_keys_with_no_desktop_say_so():
    pytest.importorskip("Xlib")
    code = (
        "from mupilot_edge.outputs.controls import Keys;"
        "from mupilot_edge.safety.profile import load_profile; Keys(load_profile('game')).open()"
    )
    bare = {name: value for name, value in os.environ.items() if "DISPLAY" not in name}
    result = subprocess.run([sys.executable, "-c", code], env=bare, capture_output=True, text=True)
    assert "key presses need a desktop" in result.stderr.splitlines()[-1]


@pytest.mark.parametrize(
    ("spec", "name"),
    [
        ("udp", "udp:127.0.0.1:5005"),
        ("udp:6000", "udp:127.0.0.1:6000"),
        ("osc:localhost", "osc:localhost:9000"),
        ("udp:[::1]:7", "udp:::1:7"),
        ("ros,stamped=true,speed=.5", "ros:127.0.0.1:9090"),
        ("sabertooth:COM3,address=130", "sabertooth:COM3"),
        ("sabertooth:/dev/serial/by-path/usb-0:1.2", "sabertooth:/dev/serial/by-path/usb-0:1.2"),
    ],
)
def test_spec_is_read_and_defaults_to_loopback(spec, name):
    assert make_output(spec, GAME).name == name


@pytest.mark.parametrize(
    ("specs", "saying"),
    [
        (["serial:x"], "choose from stdout"),
        (["sabertooth"], "write sabertooth:PORT"),
        (["keys:left"], "write keys"),
        (["udp:localhost:70000"], "port from 1 to 65535"),
        (["udp://localhost:5005"], "write it like"),
        (["sabertooth:x,address=7"], "address is '7': give one of 128"),
        (["ros,speed=nan"], "speed is 'nan'"),
        (["ros,topic=a b"], "topic is 'a b'"),
        (["stdout,keys"], "its own --out"),
        (["udp", "udp:5005"], "repeats"),
        (["nav2", "ros"], "would fight ros"),
        (["nav2"], "names no place"),
        (["keys", "ros"], "no action in the profile wheelchair has a key"),
    ],
)
def test_bad_spec_is_refused(specs, saying):
    with pytest.raises(MupilotError, match=saying):
        plan_outputs(FIT, specs)


def test_motors_get_the_wheelchair_profile_and_keep_the_limit_on_silence(tmp_path):
    assert plan_outputs(FIT, ["udp", "arduino:x"])[0].name == "wheelchair"
    slack = tmp_path / "slack.toml"
    slack.write_text(profile_path("game").read_text().replace("silence_s = 0.2", "silence_s = 1"))
    plan_outputs(FIT, ["udp"], slack)
    with pytest.raises(MupilotError, match=r"limits\.silence_s is 1"):
        plan_outputs(FIT, ["arduino:x"], slack)


def test_the_game_profile_gives_motors_no_more_than_the_wheelchairs_power():
    chair = load_profile("wheelchair").limits
    limits = plan_outputs(FIT, ["sabertooth:x"], "game")[0].limits
    assert (limits.speed, limits.turn, limits.ramp) == (chair.speed, chair.turn, chair.ramp)
    assert plan_outputs(FIT, ["udp"], "game")[0].limits == GAME.limits


def test_classes_that_the_profile_does_not_map():
    unknown = replace(FIT, classes=("push", "pull", "rest"))
    assert plan_outputs(unknown, ["sabertooth:x"])[0].commands[("push",)].turn < 0
    three = random_model(classes=("push", "pull", "lift"), verdict=Verdict.DRIVE)
    with pytest.raises(MupilotError, match=r"model's push, pull, lift.*--show-profile wheelchair"):
        plan_outputs(three, ["sabertooth:x"])
    with pytest.warns(MupilotWarning, match=r"model's push.*--show-profile game"):
        plan_outputs(replace(three, classes=("push", "left", "right")), ["keys"])
    assert plan_outputs(unknown, ["udp"])[0].commands[("pull",)].name == "pull"
