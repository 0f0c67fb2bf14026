import argparse
import io
import json
import shutil
import subprocess
import sys
from pathlib import Path
from zipfile import ZipFile

import pytest

from mupilot_edge import MupilotError, Verdict
from mupilot_edge.boards import add_board_arguments
from mupilot_edge.cli import main
from mupilot_edge.console.menu import board_menu
from mupilot_edge.live import LiveLoop
from mupilot_edge.outputs import Output, plan_outputs
from mupilot_export.flash import bundle
from mupilot_export.flash.dependencies import Target
from mupilot_export.flash.plug_ins import chosen_plug_ins
from tests.edge.live.rig import eager_model
from tests.edge.plug_ins.package import ENTRY_POINTS, install
from tests.support import EIGHT_CHANNELS, random_model

RUN = ["run", "me.mupilot", "--quiet", "--montage", ",".join(EIGHT_CHANNELS)]


@pytest.fixture(autouse=True)
def gadgets(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    install(tmp_path / "site", monkeypatch, requires=["mupilot", "paho-mqtt>=2"])
    eager_model(verdict=Verdict.GAMES).save("me.mupilot")


@pytest.mark.slow
def test_another_package_adds_an_output_a_board_and_a_lidar(monkeypatch):
    # A clock that load cannot stall.
    monkeypatch.setitem(LiveLoop.__init__.__kwdefaults__, "clock", lambda: 0.0)
    devices = ["--board", "hiss:12", "--lidar", "ring:3", "--out", "diary:said,twice"]
    assert main([*RUN, *devices, "--arm"]) == 0
    assert set(Path("said,twice").read_text().split()) & {"left", "right"}


@pytest.mark.parametrize("command", ["run", "console", "doctor"])
def test_help_lists_them_without_importing_any(command, capsys, monkeypatch):
    monkeypatch.delitem(sys.modules, "gadgets", raising=False)
    with pytest.raises(SystemExit, match="0"):
        main([command, "--help"])
    printed = capsys.readouterr().out
    assert all(each in printed for each in ("--out diary", "--board hiss", "--lidar ring"))
    assert "gadgets" not in sys.modules


def test_an_output_that_moves_is_a_motor_unless_it_says_otherwise():
    games, drive = random_model(verdict=Verdict.GAMES), random_model(verdict=Verdict.DRIVE)
    with pytest.raises(MupilotError, match="may not move wheels:x"):
        plan_outputs(games, ["wheels:x"])
    assert plan_outputs(drive, ["wheels:x"])[0].name == "wheelchair"
    assert plan_outputs(games, ["puppet:x", "diary:y"])[0].name == "game"


def test_a_new_move_needs_a_new_word_on_motors():
    class Moving:
        def move(self, drive, action):
            pass

    class Game(Moving, Output):
        motor = False

    class Robot(Game):
        def move(self, drive, action):
            pass

    class Mixed(Moving, Output):
        pass

    assert (Game.motor, Robot.motor, Mixed.motor) == (False, True, True)


@pytest.mark.parametrize(
    ("words", "saying"),
    [
        (["--out", "unloadable"], "package gadgets, cannot be loaded (ModuleNotFoundError"),
        (["--out", "failing:x"], "package gadgets, failed (KeyError: 'x')"),
        (["--out", "mistaken"], "gives a Hiss, which is no Output"),
        (["--out", "dairy"], "nav2:HOST:PORT, diary"),
        (["--board", "unloadable"], "cannot be loaded (AttributeError"),
        (["--board", "hiss:1", "--port", "x"], "leave out --port"),
        (["--lidar", "failing:x"], "--lidar failing, a plug-in from the package gadgets, failed"),
    ],
)
def test_a_broken_plug_in_gives_one_error_and_only_when_chosen(words, saying, capsys):
    assert main([*RUN, "--dry-run", *words]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert saying in line


def test_verbose_shows_where_a_plug_in_failed(capsys):
    assert main([*RUN, "--dry-run", "--out", "failing:x", "--verbose"]) == 2
    assert 'gadgets.py", line' in capsys.readouterr().err


def test_a_name_is_never_taken_from_a_built_in_or_guessed_between_two(
    tmp_path, monkeypatch, capsys
):
    rival = "[mupilot.outputs]\ndiary = gadgets:Wheels\nudp = gadgets:Wheels"
    install(tmp_path / "more", monkeypatch, "rival", rival)
    install(tmp_path / "more", monkeypatch, "damaged", "[mupilot.outputs]\nno equals sign")
    assert plan_outputs(random_model(), ["udp"])[1][0].name == "udp:127.0.0.1:5005"
    with pytest.raises(MupilotError, match="both rival and gadgets"):
        plan_outputs(random_model(), ["diary:x"])
    # doctor may be the first to start numba, whose own search for extensions fails on that package.
    shutil.rmtree(tmp_path / "more" / "damaged-1.0.dist-info")
    main(["doctor", "--json", "--board", "hiss"])
    assert (
        "--out udp is built in"
        in json.loads(capsys.readouterr().out)["checks"]["plug-ins"]["detail"]
    )


def test_doctor_loads_the_chosen_ones(capsys):
    devices = ["--board", "hiss", "--out", "diary:x", "--lidar", "ring:3"]
    assert main(["doctor", "--json", *devices, "--out", "unloadable"]) == 1
    checks = json.loads(capsys.readouterr().out)["checks"]
    grades = {name: each["grade"] for name, each in checks.items() if name.startswith("--")}
    assert grades == {
        "--board hiss": "ok",
        "--out diary:x": "ok",
        "--out unloadable": "problem",
        "--lidar ring:3": "ok",
    }
    assert "no_such_module" in checks["--out unloadable"]["detail"]


def test_the_console_offers_each_board_and_passes_it_the_port_field():
    parser = argparse.ArgumentParser()
    add_board_arguments(parser)
    parser.set_defaults(read_recording=None)
    menu = board_menu(parser.parse_args([]), None, None)
    with menu["hiss"].make("0.04", menu["hiss"].wiring) as board:
        assert board.read(0).shape == (10, 8)
        with pytest.raises(MupilotError):
            board.read(0)
    with pytest.raises(MupilotError, match="cannot be loaded"):
        menu["unloadable"].make(None, ())


def test_a_bundle_gets_the_chosen_package_and_what_it_needs(tmp_path):
    assert chosen_plug_ins({"out": ["udp"], "board": ["cyton"]}) == ({}, [])
    chosen = chosen_plug_ins({"out": ["diary:x"], "lidar": ["ring:3"]})
    assert list(map(str, chosen.requirements)) == ["paho-mqtt>=2"]
    ZipFile(io.BytesIO(chosen.wheels["gadgets-1.0-py3-none-any.whl"])).extractall("device")
    assert Path("device/gadgets-1.0.dist-info/entry_points.txt").read_text() == ENTRY_POINTS
    subprocess.run([sys.executable, "-m", "py_compile", "device/gadgets.py"], check=True)


@pytest.mark.parametrize(
    ("changes", "is_sent"),
    [({}, True), ({"reset": True}, False), ({"options": {"out": ["udp"]}}, False)],
)
def test_a_later_flash_sends_the_plug_in_that_the_device_keeps(changes, is_sent, monkeypatch):
    monkeypatch.setattr(bundle, "device_wheels", lambda *_: [])
    monkeypatch.setattr(bundle, "own_wheel", lambda: ("ours.whl", b"PK\x05\x06" + bytes(18)))
    request = bundle.Request(Path("me.mupilot"), 10, **changes)
    content = bundle.build_bundle(request, Target(), print, (), {"out": ["diary:x"]}).content
    names = ZipFile(io.BytesIO(content)).namelist()
    assert ("wheels/gadgets-1.0-py3-none-any.whl" in names) == is_sent
