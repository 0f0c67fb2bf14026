"""The weak simulated person: a first day on a laptop, and a second on the device alone."""

import json
import os
import re
import socket
import subprocess
import sys
from contextlib import contextmanager
from datetime import date, timedelta
from functools import partial

import pytest
from playwright.sync_api import expect

from mupilot_edge import Model
from mupilot_edge.boards.emulator import CytonEmulator
from mupilot_edge.console import recording_requests
from mupilot_edge.live.calibration import schedule
from mupilot_edge.live.calibration.cued_run import CuedRun
from mupilot_trainer.commands.console_jobs import TRAINER
from mupilot_trainer.simulator import WEAK, SimulatedPerson
from mupilot_trainer.simulator.person import CuedPerson
from tests.edge.console.support import Client, running_console
from tests.support import PATIENCE_S, wait_until
from tests.trainer.console.browsing import keep_armed, opened, press

LAPTOP_ONLY = ("mupilot_trainer", "mupilot_export", "scipy", "sklearn", "mne", "matplotlib")
PATIENT_EDGE = f"""
import sys
from mupilot_edge.cli import main
from mupilot_edge.console import acquisition, play
acquisition.UNSEEN_CUE_S = play.PAGE_SILENCE_S = {PATIENCE_S}
sys.exit(main(sys.argv[1:]))
"""
PROFILE = """
[questions.main]
text = "Lights?"
options = { on = "on", off = "off" }
[actions.on]
[actions.off]
"""
GLANCE_S = 0.2


class Wearer(SimulatedPerson):
    """Follows the device's cues and prompts. Its EEG waits for each glance at them, so that it
    can run many times faster than life on a machine of any speed."""

    def __init__(self):
        super().__init__(day=1, **WEAK)
        self.screen, self._unseen = None, 0

    def take(self, count):
        self._unseen += count
        if (screen := self.screen) and self._unseen >= GLANCE_S * self.rate:
            state, self._unseen = screen.look(), 0
            prompt, recording = state["prompt"], state["take"]
            cued = prompt and prompt["phase"] == "imagine" and prompt["imagine"]["on"]
            self.intent = cued or (recording and recording["cue"]) or "rest"
        return super().take(count)


class SeededRun(CuedRun):
    """Its EEG is the same whenever it begins: the person starts afresh, and counts the samples."""

    def __init__(self, path, board, cues):
        super().__init__(path, board, cues=cues)
        person = SimulatedPerson(board.channels, **WEAK)
        self._eeg = CuedPerson(person, cues, self.seconds + 60)

    def push(self, samples, lost=0):
        super().push(self._eeg.take(len(samples)), lost)


@contextmanager
def device(folder, *words):
    """`mupilot-edge run`, where nothing of the laptop's can be imported. Yields its page's URL."""
    blocked = folder / "blocked"
    blocked.mkdir(exist_ok=True)
    for name in LAPTOP_ONLY:
        (blocked / f"{name}.py").write_text("raise ImportError('not on the device')")
    path = os.pathsep.join([str(blocked), *filter(None, sys.path)])
    listen = "--listen", "127.0.0.1:0", "--data", folder / "device"
    with subprocess.Popen(
        [sys.executable, "-c", PATIENT_EDGE, "run", *map(str, (*words, *listen))],
        env=os.environ | {"PYTHONPATH": path},
        stdin=subprocess.DEVNULL,
        stderr=subprocess.PIPE,
        text=True,
    ) as process:
        try:
            yield next(line.split()[1] for line in process.stderr if line.startswith("Open "))
        finally:
            process.terminate()
            log = process.communicate()[1]
        assert process.returncode == 0 and "Traceback" not in log, log


def first_day(folder):
    """Gives the model that was downloaded."""
    with running_console(folder / "laptop", trainer=TRAINER) as (_, url), opened(url) as page:
        page.get_by_label("Someone new").fill("Ada")
        press(page, "Add this person")
        expect(page.locator("#who")).to_have_text("Ada")
        press(page, "Try an ordinary person")
        press(page, "Next: calibrate")
        page.get_by_label("Length").select_option("12")
        press(page, "Start calibrating")
        press(page, "Fast-forward")
        expect(page.locator("#verdict h2")).to_contain_text("You can")
        expect(page.locator("#scorecard")).to_contain_text("Right answers")
        expect(page.locator("#progress-chart circle")).to_have_count(1)
        assert not re.search(r"--\w|mupilot \w+ ", page.locator("#model").text_content())
        with page.expect_download() as download:
            press(page, "Model", "link")
        (folder / "device").mkdir()
        model = folder / f"device/ada-{date.today() - timedelta(1):%Y%m%d}-0900.mupilot"
        download.value.save_as(model)
    return model


def heard_action(lights):
    try:
        return json.loads(lights.recv(4096)).get("action")
    except BlockingIOError:
        return None


@pytest.mark.slow
def test_the_weak_person_calibrates_on_a_laptop_and_next_day_needs_only_a_phone(
    tmp_path, unhurried, monkeypatch
):
    monkeypatch.setattr(recording_requests, "CuedRun", SeededRun)
    monkeypatch.setattr(schedule, "plan_cues", partial(schedule.plan_cues, seed=0))
    model = first_day(tmp_path)
    (tmp_path / "lights.toml").write_text(PROFILE)
    wearer = Wearer()
    with socket.socket(type=socket.SOCK_DGRAM) as lights, CytonEmulator(wearer, speed=25) as cyton:
        lights.bind(("127.0.0.1", 0))
        lights.setblocking(False)
        words = model, "--port", cyton.port, "--profile", tmp_path / "lights.toml"
        words += "--out", f"udp:127.0.0.1:{lights.getsockname()[1]}"
        with device(tmp_path, *words) as url, Client(url) as screen:
            wearer.screen = screen.join()
            try:
                with opened(url) as page:
                    second_day(page, lights)
            finally:
                cyton.unplug()  # or it would go on glancing at a closed page

    (refreshed,) = model.parent.glob("refresh-*.mupilot")
    before, after = (Model.load(path).info["scorecard"] for path in (model, refreshed))
    assert before["trials"] >= 60
    assert 0.55 < before["accuracy"] < 0.95, "it is no longer a weak person"
    assert after["trials"] >= 15 and after != before


def second_day(page, lights):
    expect(page.locator("#gate")).to_contain_text("Disarmed")
    press(page, "Check")
    expect(page.locator("#check-summary")).to_contain_text("Every electrode is good")
    expect(page.locator("#stop")).to_be_in_viewport(ratio=1)
    press(page, "Next: refresh")
    press(page, "Start the refresh")

    def refreshed():
        if page.locator("#pause").inner_text() == "Resume":  # a stall can pause it
            page.locator("#pause").dispatch_event("click")
        return "refresh-" in page.locator("#saved-as").inner_text()

    wait_until(refreshed)
    expect(page.locator("#verdict h2")).to_contain_text(re.compile("You can"))
    page.locator("#to-play").click()  # its words depend on how well the refresh went

    def switched_on():
        keep_armed(page)
        actions = [heard_action(lights) for _ in range(100)]
        return "on" in actions

    wait_until(switched_on)
    page.locator("#stop").click()
    expect(page.locator("#gate")).to_contain_text("Stopped")
    expect(page.locator("#prompt .option")).to_have_count(0)
