import argparse
import math
import os
import tomllib
from dataclasses import replace

import numpy as np
import pytest

from benchmarks.physics_chair import WIRINGS
from mupilot_edge.chair.setup import saving
from mupilot_edge.chair.setup.procedure import MOST_POWER, SEAT_RIDER, SetupError
from mupilot_edge.cli import main
from mupilot_edge.commands import setup_chair
from mupilot_edge.commands.setup_attendant import Attendant
from mupilot_edge.live import chair_setup
from mupilot_edge.safety.gate import STILL
from mupilot_edge.safety.geometry.pose import wrap
from mupilot_edge.safety.geometry.shape import Chair, Motors, Mount
from mupilot_edge.safety.profile import load_profile, profile_path
from mupilot_edge.simulation.lidar_model import Pedestrian
from mupilot_edge.simulation.outside_body import OutsideBody
from mupilot_edge.simulation.setup_room import START, clear_room, set_up
from mupilot_edge.simulation.world import World
from tests.edge.chair.chairs import MEASURED, Devices, TwoMotors, room

GUIDED = load_profile("guided")


def measure(model, mount=Mount(), floor=None):  # noqa: B008
    body = OutsideBody(model)
    world = World(floor or clear_room(), Chair(lidar=mount), body.pose, body=body)
    profile = replace(GUIDED, chair=Chair(lidar=Mount(x=mount.x, y=mount.y)))
    setup = set_up(world, profile)
    assert not world.collisions
    return setup


@pytest.mark.slow
@pytest.mark.parametrize(("number", "name"), list(enumerate(WIRINGS)))
def test_it_finds_every_wiring_under_any_mounting(number, name):
    x = (0.45, -0.3, 0.0)[number % 3]
    blind = ((math.radians(150), math.radians(215)),) if x > 0 else ()
    mount = Mount(x, 0.1, 0.9 * number, mirrored=number in (1, 2, 4, 7), blind=blind)
    chair = measure(TwoMotors(*START, WIRINGS[name], load=0.1), mount).measured
    for wheels in [(1, 0), (0, 1)]:
        speed, turn = chair.motors.to_driver(sum(wheels) / 2, (wheels[0] - wheels[1]) / 2)
        assert (np.array(WIRINGS[name]) @ (speed + turn, speed - turn)).tolist() == list(wheels)
    assert chair.lidar.mirrored == mount.mirrored
    assert abs(wrap(chair.lidar.facing - mount.facing)) < math.radians(0.7)
    assert np.ravel(chair.lidar.blind) == pytest.approx(np.ravel(blind), abs=math.radians(2.5))
    assert chair.motors.dead_band == pytest.approx(0.1, abs=0.015)
    assert chair.motors.turn_dead_band == pytest.approx(0.1, abs=0.015)
    assert chair.top_speed == pytest.approx(1.72 * 0.98 * 0.9, rel=0.1)
    assert chair.top_turn == pytest.approx(1.72 * 0.98 * 0.9 / 0.28, rel=0.1)
    assert 0.15 < chair.motors.lag_s < 0.3
    # The figure must not promise a shorter stop from 0.4 m/s than the chair's own.
    assert 0.4**2 / (2 * chair.braking) >= 0.4 * 0.12


@pytest.mark.slow
@pytest.mark.parametrize(
    ("model", "floor", "words"),
    [
        (TwoMotors(*START, load=1.0), None, "does not move, even at 50%"),
        (TwoMotors(*START, ((1, 0), (0, 0))), None, "as if only one turned"),
        (TwoMotors(1.6, 1.6, 0), room(3.2, 3.2), "no direction has 1.8 m"),
        (TwoMotors(30, 1.5, 0), room(60, 3), "cannot follow the chair here"),
    ],
)
def test_it_says_why_it_cannot_go_on(model, floor, words):
    setup = measure(model, floor=floor)
    assert setup.measured is None
    assert words in setup.failure
    assert setup.frame(1e4) == STILL


def answering(devices, also=lambda: None):
    def on_frame():
        also()
        if question := devices.run.setup.question:
            devices.run.answer(devices.right_answer(question.options))

    return on_frame


@pytest.mark.slow
def test_it_writes_the_profile_with_the_riders_shins_and_keeps_all_else(tmp_path, monkeypatch):
    path = tmp_path / "mine.toml"
    own = profile_path("steps").read_text() + "\n[chair]\nwidth = 0.7  # with the cup holder\n"
    path.write_text(own)
    path.chmod(0o600)
    devices = Devices(monkeypatch)

    def seat_rider():
        assert max(map(abs, devices.wheels.drive)) <= MOST_POWER
        if devices.run.setup.question is SEAT_RIDER:
            devices.world.people = [Pedestrian(*devices.world.pose.place(0.45, 0.2), 0.05)]
            devices.run.interlocks.append(lambda: "the stop switch is pressed")

    devices.make_run(path, path).run(answering(devices, seat_rider))
    before, after = tomllib.loads(own), tomllib.loads(path.read_text())
    assert {key: after[key] for key in before if key != "chair"} == {
        key: before[key] for key in before if key != "chair"
    }
    assert "width = 0.7  # with the cup holder" in path.read_text()
    assert path.stat().st_mode & 0o777 == 0o600
    assert np.ravel(after["lidar"]["blind"]) == pytest.approx([75, 105, 160, 200], abs=3)
    assert (after["motors"]["max_speed"], after["motors"]["max_turn"]) == (0.4, 40)
    assert load_profile(path).chair.motors.dead_band > 0.04


@pytest.mark.slow
def test_with_nobody_seated_the_profile_keeps_its_own_blind_sectors(tmp_path, monkeypatch):
    path = tmp_path / "mine.toml"
    path.write_text(profile_path("steps").read_text() + "\n[lidar]\nblind = [[60, 100]]\n")
    run = (devices := Devices(monkeypatch)).make_run(path, path)

    def seat_nobody():
        if run.setup.question is SEAT_RIDER:
            run.answer("nobody")

    run.run(answering(devices, seat_nobody))
    blind = tomllib.loads(path.read_text())["lidar"]["blind"]
    assert np.ravel(blind) == pytest.approx([60, 100, 160, 200], abs=3)


def test_a_copy_of_a_private_profile_is_private_too(tmp_path):
    source = tmp_path / "mine.toml"
    source.write_text(profile_path("steps").read_text())
    source.chmod(0o400)
    saving.save(source, tmp_path / "copy.toml", MEASURED.chair)
    assert (tmp_path / "copy.toml").stat().st_mode & 0o777 == 0o600


def test_the_next_command_keeps_the_stop_switch():
    parser = argparse.ArgumentParser()
    setup_chair.add_arguments(parser)
    words = ["--lidar", "ld06:y", "--out=sabertooth:x", "--stop-switch=0", "--gpio-chip=chip"]
    command = setup_chair.run_command(parser.parse_args(words), "chair.toml")
    assert command.split() == ["mupilot", "run", "MODEL", "--profile", "chair.toml", *words]


@pytest.mark.parametrize("how", ["stop", "switch", "lidar"])
def test_a_stop_cuts_the_power_and_writes_nothing(tmp_path, monkeypatch, how):
    devices = Devices(monkeypatch)
    run = devices.make_run("guided", tmp_path / "chair.toml")
    stopped_at = []

    def stop_once_moving():
        if devices.world.moving and not stopped_at:
            stopped_at.append(devices.world.time)
            if how == "stop":
                run.stop("the key")
            elif how == "switch":
                run.interlocks.append(lambda: "the switch")
            else:
                devices.read = lambda now: []

    with pytest.raises(SetupError, match=r"wrote nothing: (the key|the switch|no scan)"):
        run.run(stop_once_moving)
    assert devices.world.time - stopped_at[0] < (0.5 if how == "lidar" else 0.05)
    assert devices.wheels.drive == STILL
    assert list(tmp_path.iterdir()) == []


def test_measuring_again_keeps_the_caps_that_the_user_set():
    text = "[motors]\nmax_speed = 0.3  # slow, please\ndead_band = 0.3\n"
    written = saving.with_measurements(text, MEASURED.chair)
    assert "max_speed = 0.3  # slow, please" in written
    assert tomllib.loads(written)["motors"]["dead_band"] == 0.07


@pytest.mark.parametrize("text", ["chair.width = 0.7\n", "chair = { width = 0.7 }\r\n", ""])
def test_any_way_of_writing_a_table_is_kept(text):
    written = tomllib.loads(saving.with_measurements(text, MEASURED.chair))
    assert written["chair"]["top_turn"] == 330
    assert written["chair"].get("width") == (0.7 if text else None)


def test_a_copy_of_the_game_profile_gets_a_wheelchairs_limits(tmp_path):
    saving.save("game", tmp_path / "chair.toml", replace(Chair(), motors=Motors()))
    assert load_profile(tmp_path / "chair.toml").limits.speed == 0.25


@pytest.mark.parametrize(
    ("words", "error"),
    [
        ("--out sabertooth:x", "add --lidar"),
        ("--lidar ld06:y", "add --out sabertooth"),
        ("--lidar ld06:y --out ros:127.0.0.1:9090", "holds a velocity by itself"),
        ("--lidar ld06:y --out sabertooth:x -o taken.toml", "exists, and is not overwritten"),
        ("--lidar ld06:y --out sabertooth:x -o nowhere/a.toml", "create the folder"),
        ("--lidar ld06:x --out sabertooth:x", "a port of its own"),
    ],
)
def test_a_mistake_is_refused_before_anything_opens(tmp_path, monkeypatch, capsys, words, error):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "taken.toml").write_text("mine")
    assert main(["setup-chair", *words.split()]) == 2
    assert error in capsys.readouterr().err


@pytest.mark.slow
def test_the_command_asks_through_a_pipe(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    devices, (reader, writer), said = Devices(monkeypatch), os.pipe(), []

    def hear(*lines, **_options):
        said.extend(lines)
        if " Answer " in lines[-1]:
            options = lines[-1].split(" Answer ")[1].rstrip(".").split(" or ")
            os.write(writer, f"{devices.right_answer(options)}\n".encode())

    monkeypatch.setattr(chair_setup, "SetupRun", devices.make_run)
    monkeypatch.setattr("builtins.print", hear)
    with os.fdopen(reader) as stdin, os.fdopen(writer, "w"):
        monkeypatch.setattr("sys.stdin", stdin)
        assert main(["setup-chair", "--lidar", "ld06:y", "--out", "sabertooth:x"]) == 0
    assert "The motors are wired the right way round." in said
    assert "--profile chair.toml" in said[-1]
    assert "guide" in load_profile("chair.toml").tables


@pytest.mark.parametrize(
    ("later_s", "key", "stops"), [(0.2, b"e", False), (0.2, b" ", True), (2, b"e", True)]
)
def test_any_key_stops_but_the_rest_of_a_typed_answer(tmp_path, monkeypatch, later_s, key, stops):
    run, now = Devices(monkeypatch).make_run("guided", tmp_path / "chair.toml"), [10.0]
    attendant = Attendant(run, lambda: now[0])
    attendant.press(b"Y")
    assert attendant.running
    now[0] += later_s
    attendant.press(key)
    assert bool(run._stops) == stops
