"""The chair measures itself from the phone, with no board connected."""

import argparse
from contextlib import contextmanager

import pytest

from mupilot_edge.chair.setup import saving
from mupilot_edge.commands import run
from mupilot_edge.commands.console import prepare_service
from mupilot_edge.console import chair_requests, measured_profile
from mupilot_edge.live import LifeCycle
from mupilot_edge.safety.gate import STILL
from mupilot_edge.safety.profile import load_profile, profile_path
from tests.edge.chair.chairs import MEASURED, Devices
from tests.edge.console.test_service import model, running_service  # noqa: F401
from tests.edge.live.rig import ScriptedBoard, eager_model
from tests.support import PATIENCE_S, wait_until

pytestmark = pytest.mark.slow


@pytest.fixture
def devices(monkeypatch):
    devices = Devices(monkeypatch)
    monkeypatch.setattr(measured_profile, "SetupRun", devices.make_run)
    monkeypatch.setattr(chair_requests, "PAGE_SILENCE_S", PATIENCE_S)
    return devices


@pytest.fixture
def service(model, tmp_path):  # noqa: F811
    given = tmp_path / "given.toml"
    given.write_text(profile_path("guided").read_text())
    words = "--profile", given, "--lidar", f"ld06:{tmp_path}/y", "--out", f"sabertooth:{tmp_path}/x"

    @contextmanager
    def started():
        with running_service(model, tmp_path / "no-board", *words) as (_life, phone):
            yield phone

    return started


def setup_of(phone, condition):
    phone.until(lambda state: condition(state["chairSetup"]))
    return phone.state["chairSetup"]


def start(phone):
    phone.send("start_chair_setup", stops=setup_of(phone, bool)["stops"])
    return setup_of(phone, lambda view: view["question"])["question"]


def test_the_result_outlasts_a_restart_but_not_a_new_profile(devices, service, tmp_path):
    with service() as phone:
        phone.send("answer_chair_setup", option=devices.right_answer(start(phone)["options"]))
        setup_of(phone, lambda view: view["question"] and "seated" in view["question"]["options"])
        phone.send("answer_chair_setup", option="seated")
        assert setup_of(phone, lambda view: view["found"] and not view["running"])["measured"]
    (copy,) = (tmp_path / "data").glob("measured-*.toml")
    assert load_profile(copy).chair.motors.dead_band > 0.04
    with service() as phone:
        assert setup_of(phone, bool)["measured"]
    with (tmp_path / "given.toml").open("a") as given:
        given.write("# changed\n")
    with service() as phone:
        assert not setup_of(phone, bool)["measured"]
        assert "chair" in [notice["kind"] for notice in phone.look()["notices"]]


@pytest.mark.parametrize(("how", "words"), [("stop", "STOP was pressed"), ("hide", "was hidden")])
def test_stop_or_a_page_that_goes_away_ends_it(devices, service, tmp_path, how, words):
    with service() as phone:
        start(phone)
        if how == "stop":
            phone.send("stop")
        else:
            phone.look(hidden=True)
            wait_until(lambda: devices.run.setup.over)
        assert words in setup_of(phone, lambda view: view["failure"])["failure"]
    assert devices.wheels.drive == STILL
    assert not list((tmp_path / "data").glob("*.toml"))


def test_the_next_live_loop_drives_the_measured_chair(model, tmp_path):  # noqa: F811
    parser = argparse.ArgumentParser()
    run.add_arguments(parser)
    parser.set_defaults(read_recording=None)
    words = f"{model} --port z --lidar ld06:y --out sabertooth:x --data {tmp_path}/data"
    setup = prepare_service(parser.parse_args(words.split()), LifeCycle())

    def next_loop():
        return setup.own_run.make_loop(eager_model(), ScriptedBoard(), [])

    assert next_loop().profile.chair.motors is None
    saving.save("wheelchair", setup.chair_setup.profile.path, MEASURED.chair)
    assert next_loop().profile.chair.motors.dead_band == MEASURED.chair.motors.dead_band
    assert next_loop().profile.name == "wheelchair"  # so it still suits any pair of movements


def test_a_start_cannot_undo_a_stop_that_its_page_had_not_seen(devices, service):
    with service() as phone:
        seen = setup_of(phone, bool)["stops"]
        phone.send("stop")
        assert "a stop came after" in phone.do("start_chair_setup", stops=seen)
    assert devices.world.time == 0
