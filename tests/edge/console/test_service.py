"""`run --listen`: the run's own motors, watched and stopped from the page."""

import argparse
import socket
import stat
import threading
import time
from contextlib import closing, contextmanager
from pathlib import Path
from types import SimpleNamespace

import pytest

from mupilot_edge import Recording
from mupilot_edge.bench.rig import eager_twin
from mupilot_edge.boards.emulator import CytonEmulator
from mupilot_edge.cli import main
from mupilot_edge.commands import console as command
from mupilot_edge.commands import run
from mupilot_edge.console.app import Console
from mupilot_edge.console.guards import Address, Guard
from mupilot_edge.console.server import serving
from mupilot_edge.console.service import Service
from mupilot_edge.live import LifeCycle
from mupilot_edge.simulation.sabertooth_emulator import SabertoothEmulator
from tests.edge.console.support import Client, running_console
from tests.support import EIGHT_CHANNELS, PATIENCE_S, noise, random_model, wait_until


@pytest.fixture
def model(tmp_path):
    eager_twin(random_model()).save(tmp_path / "flashed.mupilot")
    return tmp_path / "flashed.mupilot"


@contextmanager
def running_service(model, port, *words, folder=None):
    parser = argparse.ArgumentParser()
    run.add_arguments(parser)
    parser.set_defaults(read_recording=None)
    words = model, "--port", port, "--montage", ",".join(EIGHT_CHANNELS), *words
    arguments = parser.parse_args(
        [*map(str, words), "--data", str(folder or model.parent / "data")]
    )
    life = LifeCycle()
    with (
        closing(Console(command.prepare_service(arguments, life))) as console,
        serving(console, Address("127.0.0.1", 0), Guard()) as url,
        Client(url) as phone,
    ):
        service = Service(console, Path(model))
        thread = threading.Thread(target=service.run)
        thread.start()
        try:
            yield life, phone.join()
        finally:
            life.finish()
            thread.join()


def until_moving(motors, arm):
    def moving():
        arm()
        return motors.motors.left or motors.motors.right

    wait_until(moving)


@pytest.mark.slow
def test_a_phone_arms_and_stops_the_motors_but_a_button_needs_no_phone(model, unhurried):
    # At its true rate, since motors stop for a board that is sped up.
    board = CytonEmulator(Recording(noise(30), 250, EIGHT_CHANNELS), loop=True)
    with board as cyton, SabertoothEmulator() as motors:
        words = "--out", f"sabertooth:{motors.port}", "--allow-unfit"
        with running_service(model, cyton.port, *words) as (service, phone):
            phone.until(lambda state: state["play"])
            assert phone.state["steering"]["unfit"] and phone.state["play"]["state"] != "armed"
            wait_until(lambda: phone.look(traces=True)["quality"])  # checked while it runs
            assert "not on offer" in phone.do("start_play", activity="park")

            until_moving(motors, lambda: phone.look() and phone.send("arm"))
            phone.look(hidden=True)
            wait_until(lambda: phone.look(hidden=True)["play"]["state"] == "stopped")
            wait_until(lambda: not (motors.motors.left or motors.motors.right))

            until_moving(motors, lambda: service.arm(3))  # with the phone still in a pocket
            phone.send("stop")
            wait_until(lambda: not (motors.motors.left or motors.motors.right))

            phone.do("refresh")
            assert phone.state["play"] is None and phone.state["take"]["purpose"] == "refresh"
            phone.send("abandon")
            assert phone.until(lambda state: state["play"])["state"] != "armed"
            assert phone.state["model"]["name"] == "flashed.mupilot"


@pytest.mark.slow
def test_the_page_says_what_is_missing_and_the_run_starts_when_it_is_there(model, cyton):
    cyton.unplug()
    with running_service(model, cyton.port) as (_, phone):
        assert "no such port" in phone.until(lambda state: state["playEnded"])
        cyton.plug()
        phone.until(lambda state: state["play"])


@pytest.mark.slow
def test_a_restart_keeps_the_days_model_until_another_is_flashed(model, tmp_path):
    def starts_with():
        with running_service(model, tmp_path / "no-board") as (_, phone):
            return phone.look()["model"]["name"]

    with running_service(model, tmp_path / "no-board") as (_, phone):
        random_model(seed=1).save(tmp_path / "data/today.mupilot")
        phone.do("choose_model", model="today.mupilot")
        wait_until((tmp_path / "data/.latest-model").exists)
    assert starts_with() == "today.mupilot"
    random_model(seed=2).save(model)
    assert starts_with() == "flashed.mupilot"


@pytest.mark.slow
def test_systemd_hears_from_the_service_while_no_loop_runs(model, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)  # a socket's path must be short
    monkeypatch.setenv("NOTIFY_SOCKET", "notify")
    monkeypatch.setenv("WATCHDOG_USEC", "400000")
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd:
        systemd.bind("notify")
        systemd.settimeout(PATIENCE_S)
        with running_service(model, tmp_path / "no-board"):
            while systemd.recv(4096) != b"READY=1":
                pass
            assert b"no such port" in b"".join(heard := [systemd.recv(4096) for _ in range(4)])
    assert b"WATCHDOG=1" in heard


def test_the_token_outlasts_a_restart_and_only_its_owner_can_read_it(tmp_path):
    path = tmp_path / ".token"
    path.write_text("short")
    first, second = (Guard.for_host("0.0.0.0", path).token for _ in range(2))
    assert first == second and len(first) >= 20
    assert stat.S_IMODE(path.stat().st_mode) == 0o600


def test_the_console_itself_refuses_motors(tmp_path, capsys):
    assert main(["console", "--data", str(tmp_path), "--out", f"sabertooth:{tmp_path}/x"]) == 2
    assert "does not drive motors" in capsys.readouterr().err


def test_a_bookmark_works_after_the_browser_has_been_closed(tmp_path):
    """The page takes the token out of its address, so only a lasting cookie holds it."""
    with running_console(tmp_path, guard=Guard(token="sesame")) as (_, url), Client(url) as phone:
        assert "Max-Age=" in phone.get("/?token=sesame")[1]["Set-Cookie"]


@pytest.mark.slow
def test_a_run_recorded_to_one_file_starts_again_after_a_refresh(model, cyton, tmp_path, unhurried):
    with running_service(model, cyton.port, "--record", tmp_path / "ride.bdf") as (_, phone):
        phone.until(lambda state: state["play"])
        phone.do("refresh")
        phone.send("abandon")
        phone.until(lambda state: state["play"] or "exists" in state["playEnded"])
        assert phone.state["play"], phone.state["playEnded"]
    assert {path.name for path in tmp_path.glob("*.bdf")} == {"ride.bdf", "ride-2.bdf"}


def test_the_model_that_the_run_starts_from_cannot_be_put_away(model, tmp_path):
    with running_service(model, tmp_path / "no-board", folder=tmp_path) as (_, phone):
        phone.send("discard", names=[model.name])
        phone.until(lambda _: phone.problems or not model.exists())
    assert model.exists() and "starts from" in phone.problems[0]


@pytest.mark.slow
def test_a_page_answers_for_its_arming_however_late_the_loop_starts(
    model, cyton, unhurried, monkeypatch
):
    asked, late, run_loop = threading.Event(), [0.0], LifeCycle.run
    monkeypatch.setattr(
        LifeCycle, "run", lambda *given: asked.wait(PATIENCE_S) and run_loop(*given)
    )
    clock = SimpleNamespace(time=time.time, monotonic=lambda: time.monotonic() + late[0])
    monkeypatch.setattr("mupilot_edge.console.play.time", clock)
    monkeypatch.setattr("mupilot_edge.console.play.PRESS_WAIT_S", PATIENCE_S)
    with running_service(model, cyton.port) as (_, phone):
        phone.until(lambda state: state["play"])
        phone.send("arm")
        phone.until(lambda state: state["play"]["mine"])
        phone.look(hidden=True)
        late[0] = 10 * PATIENCE_S
        asked.set()
        wait_until(lambda: phone.look(hidden=True)["play"]["events"])
        assert "armed" not in [event["kind"] for event in phone.state["play"]["events"]]
