"""What the laptop adds to the console, and what survives a crash."""

import os
import subprocess
import sys
import time
import warnings

import mne
import pytest

from mupilot_edge import Model, MupilotWarning
from mupilot_edge.boards.emulator import CytonEmulator
from mupilot_trainer import read_recording, train
from mupilot_trainer.commands.console_jobs import TRAINER
from mupilot_trainer.simulator import SimulatedPerson
from tests.edge.console.support import Client, running_console
from tests.support import random_model, wait_until

pytestmark = pytest.mark.slow


@pytest.fixture
def console(tmp_path):
    with running_console(tmp_path, trainer=TRAINER) as (session, url), Client(url) as page:
        assert not page.join().do("connect", board="simulated", port="", montage=[])
        yield session, page


def sit_through(page):
    def over(state):
        page.send("resume")
        page.send("hurry")
        return not (state["take"] or state["busy"])

    page.until(over)
    assert page.problems == []
    return page.state["model"]


def test_a_quickstart_model_can_be_refreshed_and_exported(console, tmp_path):
    _, page = console
    page.do("quickstart", name="me")
    first = sit_through(page)
    assert (first["verdict"], first["refreshed"]) == ("unrated", False)
    page.do("adapt", name="me", model=first["name"])
    second = sit_through(page)
    assert second["refreshed"] and len(page.state["models"]) == 2
    assert Model.load(tmp_path / second["name"]).classes == ("left", "right")
    assert not page.do("export", kind="c")
    assert b"mupilot_push" in page.get(f"/files/{page.state['model']['exports']['c']}")[2]


def test_training_ends_the_game_first_runs_at_low_priority_and_can_be_cancelled(console, tmp_path):
    session, page = console
    random_model().save(tmp_path / "old.mupilot")
    (tmp_path / "run.bdf").write_text("not a recording")
    page.do("choose_model", model="old.mupilot")
    page.do("start_play")
    page.send("train", recordings=["run.bdf"])
    process = wait_until(lambda: session.library.job)._process
    assert session.play is None
    ours = os.getpriority(os.PRIO_PROCESS, 0)
    wait_until(lambda: os.getpriority(os.PRIO_PROCESS, process.pid) >= min(19, ours + 5))
    assert "was cancelled" in page.do("cancel")
    assert page.state["model"]["name"] == "old.mupilot"


class Slowing(SimulatedPerson):
    """As fast as it is read, until `real_time` is set."""

    real_time = False

    def take(self, count):
        if self.real_time:
            time.sleep(count / self.rate)
        return super().take(count)


def calibrate_until(page, person, seconds):
    """The last state of the take, and each cue that the page was shown, by when it first was."""
    shown = {}
    while (take := page.look()["take"])["elapsed"] < seconds:
        if take["paused"]:
            page.send("resume")
        person.real_time = take["elapsed"] > seconds - 3
        if take["cue"] and person.intent != take["cue"]:
            shown[take["elapsed"]] = take["cue"]
        person.intent = take["cue"] or "rest"
    return take, shown


def test_after_kill_9_in_mid_calibration_the_file_opens_with_its_cues_and_trains(tmp_path):
    words = ["-m", "mupilot_edge", "console", "--listen", "127.0.0.1:0", "--data", str(tmp_path)]
    person = Slowing()
    with (
        CytonEmulator(person, speed=25) as cyton,
        subprocess.Popen([sys.executable, *words], stdout=subprocess.PIPE, text=True) as console,
    ):
        try:
            with Client(console.stdout.readline().split()[1]) as page:
                page.join().do("connect", board="cyton", port=cyton.port, montage=person.channels)
                page.do("calibrate", name="", minutes=7, feet=False)
                take, shown = calibrate_until(page, person, 150)
                console.kill()
        finally:
            console.kill()

    (path,) = tmp_path.glob("*.bdf")
    raw = mne.io.read_raw_bdf(path, verbose="error")
    assert tuple(raw.ch_names) == person.channels
    assert raw.duration >= take["elapsed"] - 1
    saved = iter(raw.annotations.description)
    assert len(shown) >= 5
    assert all(label in saved for at, label in shown.items() if at < take["elapsed"] - 1)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", MupilotWarning)  # the last cue may be cut short
        model = train(read_recording(path))
    assert set(model.classes) == {"left", "right", "rest"}


def test_an_abandoned_calibration_keeps_the_working_model_and_can_be_discarded(console, tmp_path):
    _, page = console
    random_model().save(tmp_path / "working.mupilot")
    page.do("choose_model", model="working.mupilot")
    for ending in ("abandon", "finish"):
        page.do("calibrate", name="", minutes=7, feet=False)
        page.until(lambda state: page.send("resume") or state["take"]["elapsed"] > 1)
        page.send(ending)
        page.until(lambda state: not (state["take"] or state["busy"]))
        assert page.state["model"]["name"] == "working.mupilot"
    last = page.state["lastRecording"]
    assert page.state["recordings"] == [last["name"]] and last["failure"]
    page.do("discard", names=[last["name"]])
    assert (page.state["recordings"], page.state["lastRecording"]) == ([], None)
    assert len(list(tmp_path.glob("discarded/*.bdf"))) == 2


def test_practice_scores_a_block_learns_from_it_and_has_a_report(console, tmp_path):
    _, page = console
    page.do("quickstart", name="")
    sit_through(page)
    page.do("practise")
    assert set(page.state["take"]["practice"]["lean"]) == {"left", "right"}
    model = sit_through(page)
    (block,) = page.state["lastRecording"]["blocks"]
    assert block["hits"] > 0.6 * block["trials"] > 5
    assert "practice" in model["name"] and model["scorecard"] and len(page.state["scores"]) == 1
    assert not page.do("report")
    assert b"Scorecard" in page.get(f"/reports/{page.state['model']['report']}")[2]


def test_of_three_movements_the_best_pair_is_kept_and_drives_the_park(console):
    _, page = console
    movements = ["right", "hands", "feet"]
    page.do("calibrate", name="", minutes=4, feet=False, movements=movements, best_pair=True)
    model = sit_through(page)
    assert len(model["pairs"]) == 3 and model["pairs"][0]["movements"] == model["movements"]
    assert not page.do("start_play")
    ways = {move["way"] for move in page.state["steering"]["moves"]}
    assert "forward" in ways and ways & {"left", "right"}
