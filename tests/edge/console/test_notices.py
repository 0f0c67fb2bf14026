"""What the phone must be told, and what a mirrored refresh leaves behind it."""

import json
import os
import time
from contextlib import contextmanager
from dataclasses import replace
from types import SimpleNamespace

import pytest

from mupilot_edge import Model, MupilotError
from mupilot_edge.console.leads import MIRRORED, MIRRORED_FILE
from mupilot_edge.console.library import Library
from mupilot_edge.live import Options
from mupilot_edge.outputs.ros import Ros
from mupilot_edge.recorder import read_bdf, runs
from mupilot_edge.safety.profile import load_profile
from tests.edge.live.front_ends import Keys, Phones, made, soon, started
from tests.edge.live.rig import eager_model


def notices(phone):
    return {notice["kind"]: notice["text"] for notice in phone.look()["notices"]}


def test_a_crash_stays_on_the_phone_until_someone_has_read_it(tmp_path):
    with started(Phones, tmp_path) as front:
        assert notices(front.phone) == {}
        front.feed(RuntimeError("a slip"))
        front.get_moving()
        assert "a slip" in notices(front.other)["crash"]
        assert front.other.state["notices"][0]["dismissible"]
        front.other.send("dismiss", kind="crash")
        assert notices(front.other) == {}


def test_a_crash_calls_for_help_and_the_call_outlasts_the_next_restart(tmp_path):
    steps = load_profile("steps")
    profile = replace(steps, day=replace(steps.day, help_after_s=2))
    with made(Phones, tmp_path) as front:
        plan = "mupilot_edge.commands.run_plan.plan_outputs"
        front.patch.setattr(plan, lambda *_: (profile, [front.wheels]))
        front.start("--allow-unfit")
        front.stream(1.6)
        front.arm()
        front.stream(1.6)
        for error in ("a slip", "another"):
            front.feed(RuntimeError(error))
            front.stream(2.4)
            assert "a slip" in front.phone.look()["day"]["help"]["reason"]


@pytest.mark.filterwarnings("ignore::mupilot_edge.MupilotWarning")
def test_the_phone_shows_an_outputs_warning_until_someone_has_read_it(tmp_path):
    with made(Phones, tmp_path) as front:
        front.wheels.open = lambda: Ros("127.0.0.1", 9)._warn_of_guess(rosapi_answers=True)
        front.start()
        front.wait_for_loop()
        ((kind, text),) = notices(front.phone).items()
        assert "no ROS node uses /cmd_vel" in text
        front.phone.send("dismiss", kind=kind)
        assert notices(front.phone) == {}


@pytest.mark.parametrize(("has_brake", "words"), [(False, []), (True, ["--no-brake"])])
def test_the_phone_says_that_the_rider_has_no_brake(tmp_path, has_brake, words):
    if not has_brake:
        eager_model().save(tmp_path / "model.mupilot")
    with started(Phones, tmp_path, *words) as front:
        front.phone.send("dismiss", kind="no_brake")  # it is true for as long as the run lasts
        assert "no brake" in notices(front.phone)["no_brake"]


def choose(front, name):
    front.phone.send("choose_model", model=name)
    front.turn_until(lambda: front.phone.look()["model"]["name"] == name)
    soon(lambda: name in read_or_nothing(front.folder / "data/.latest-model"))


def read_or_nothing(path):
    return path.read_text() if path.exists() else ""


@pytest.mark.parametrize("damaged", ["today.mupilot", ".latest-model"])
def test_the_phone_says_that_the_latest_model_is_damaged_until_there_is_another(tmp_path, damaged):
    data = tmp_path / "data"
    with started(Phones, tmp_path) as front:
        for name in ("today.mupilot", "newer.mupilot"):
            Model.load(front.model).save(data / name)
        choose(front, "today.mupilot")
    (data / damaged).write_bytes((data / damaged).read_bytes()[:40])
    with started(Phones, tmp_path) as front:
        assert "the earlier model.mupilot is in use" in notices(front.phone)["latest_model"]
        choose(front, "newer.mupilot")
        assert notices(front.phone) == {}


@pytest.fixture
def disk(monkeypatch):
    figures = SimpleNamespace(total=32e9, free=20e9)
    monkeypatch.setattr("shutil.disk_usage", lambda _path: figures)
    monkeypatch.setattr("mupilot_edge.recorder.recorder.SYNC_S", 0)
    return figures


def write_run(folder, day, days_ago):
    folder.mkdir(exist_ok=True, parents=True)
    path = folder / f"run-202601{day:02}-090000-7.bdf"
    path.write_bytes(b"EEG")
    os.utime(path, (0, time.time() - days_ago * runs.DAY_S))
    return path


@pytest.mark.filterwarnings("ignore::mupilot_edge.MupilotWarning")
def test_a_recording_leaves_a_reserve_and_starts_again_once_old_ones_are_removed(tmp_path, disk):
    rides = tmp_path / "rides"
    old, recent = write_run(rides, 1, days_ago=2), write_run(rides, 2, days_ago=0.5)
    discarded = write_run(tmp_path / "data/discarded", 3, days_ago=0)
    calibration = write_run(rides, 4, days_ago=9).rename(rides / "me-calibration.bdf")
    with started(Phones, tmp_path, "--record", rides) as front:
        front.get_moving()
        recorder, disk.free = front.loop.recorder, runs.RESERVE_BYTES
        front.stream(2)
        assert "nearly full" in soon(lambda: notices(front.phone).get("recording"))
        assert front.phone.state["play"]["state"] == "armed"
        assert front.phone.state["storage"]["oldRecordings"] == 2

        front.feed(RuntimeError("a slip"))  # the next loop runs, but cannot record
        front.wait_for_loop()
        assert "not recorded" in soon(lambda: notices(front.phone).get("recording"))
        assert read_bdf(recorder.path).duration > 2

        disk.free += 1
        front.phone.send("remove_old_recordings")
        front.turn_until(lambda: front.loop and front.loop.recorder)
        assert "recording" not in notices(front.phone)
    assert [path.exists() for path in (old, discarded)] == [False, False]
    assert [path.exists() for path in (recent, calibration, recorder.path)] == [True] * 3


def test_a_small_disk_keeps_a_tenth_free(tmp_path, disk):
    disk.total, disk.free = 1e9, 0.11e9
    assert runs.has_room(tmp_path)
    disk.free = 0.1e9
    assert not runs.has_room(tmp_path)


def test_keep_days_removes_only_older_runs_and_nothing_goes_without_it(tmp_path, capsys):
    rides = tmp_path / "rides"
    old, recent = write_run(rides, 1, days_ago=8), write_run(rides, 2, days_ago=6)
    with started(Keys, tmp_path, "--record", rides):
        assert old.exists()
    with started(Keys, tmp_path, "--record", rides, "--keep-days", 7) as front:
        assert (old.exists(), recent.exists()) == (False, True)
        assert len(list(rides.iterdir())) == 3
    with made(Keys, tmp_path) as front:
        assert front._main("--keep-days", 7) == front._main("--keep-days", "nan") == 2
    said = capsys.readouterr().err
    assert "add --record FOLDER" in said and "give more than 0" in said


@pytest.mark.parametrize("days", [0, -1])
def test_python_cannot_ask_for_every_run_to_be_removed_either(days):
    with pytest.raises(MupilotError, match="more than 0"):
        Options(record="rides", keep_days=days)


@contextmanager
def refreshing(front):
    """Gives a function that does a refresh, whose finding is told and not worked out."""

    def refresh(mirrored):
        def job(_library, _title, _function, model, _recording, output):
            found = {"recordings": [], "mirrored": mirrored}
            Model.load(model).with_facts(refresh=found).save(output)
            return [], None

        front.patch.setattr(Library, "_run_job", job)
        before = front.phone.look()["model"]["name"]
        front.phone.send("refresh")
        front.turn_until(lambda: front.phone.look()["take"])
        front.phone.send("finish")
        return front.phone.until(lambda state: state["model"]["name"] != before and state["model"])

    front.patch.setattr("mupilot_edge.live.calibration.board_reader.SILENCE_S", 600)
    yield refresh


def test_leads_found_mirrored_refuse_the_motors_with_any_model_until_a_good_refresh(
    tmp_path, capsys
):
    with started(Phones, tmp_path) as front, refreshing(front) as refresh:
        front.phone.send("discard", names=[refresh(mirrored=True)["name"]])
        front.phone.until(lambda state: state["model"]["name"] == "model.mupilot")
        front.phone.until(lambda state: state["playEnded"] == MIRRORED)
        assert notices(front.phone) == {"mirrored": MIRRORED} and front.loop is None
    with made(Keys, tmp_path) as front:
        assert front._main() == 2 and MIRRORED in capsys.readouterr().err
    with made(Phones, tmp_path) as front, refreshing(front) as refresh:
        front.start()
        front.phone.until(lambda state: state["playEnded"] == MIRRORED)
        refresh(mirrored=False)
        front.get_moving()
        assert notices(front.phone) == {}
    assert not (tmp_path / "data" / MIRRORED_FILE).exists()


def test_a_bench_test_may_go_on_with_mirrored_leads_but_is_told(tmp_path):
    (tmp_path / "data").mkdir()
    (tmp_path / "data" / MIRRORED_FILE).touch()
    with started(Phones, tmp_path, "--allow-unfit") as front:
        front.get_moving()
        assert "mirrored" in json.dumps(notices(front.phone))
