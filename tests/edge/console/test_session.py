"""Connecting, checking, recording, and who may keep a run armed."""

import os

import numpy as np
import pytest

from mupilot_edge import MupilotError, Recording
from mupilot_edge.boards.emulator import CytonEmulator
from mupilot_edge.console.jobs import Job
from mupilot_edge.console.tab import BrowserTab
from mupilot_edge.console.traces import Traces
from mupilot_edge.recorder import read_bdf
from tests.edge.console.support import Client, drive, stop_reason
from tests.support import EIGHT_CHANNELS, noise, wait_until

pytestmark = pytest.mark.slow


def test_nothing_moves_until_it_is_armed(page):
    page.do("start_play")
    page.until(lambda state: any(each["kind"] == "withheld" for each in state["play"]["events"]))
    assert page.state["play"]["odometer"] == [0, 0]


def test_any_page_can_stop_the_run(page, console, unhurried):
    drive(page)
    with Client(console[1]) as other:
        other.join().send("stop")
        assert stop_reason(console[0]) == "STOP was pressed"


@pytest.mark.parametrize("way", ["was closed", "was hidden", "stopped answering"])
def test_the_run_stops_when_the_page_that_armed_it_goes_away(page, console, monkeypatch, way):
    if way != "stopped answering":
        monkeypatch.setattr("mupilot_edge.console.play.PAGE_SILENCE_S", 600)
    drive(page)
    if way == "was closed":
        page.leave()
    elif way == "was hidden":
        page.look(hidden=True)
    with Client(console[1]) as other:  # that another page still watches must not matter
        other.join().until(lambda state: state["play"]["state"] == "stopped")
    assert stop_reason(console[0]) == f"the page that armed it {way}"


def test_a_page_is_absent_once_its_patience_has_passed():
    now = [0.0]
    tab = BrowserTab(lambda: now[0])
    now[0] = 0.9
    assert tab.absence(1.0) is None
    now[0] = 1.1
    assert tab.absence(1.0) == "stopped answering"


def test_decoding_goes_on_beside_a_page_that_never_reads(page, console):
    page.do("start_play")
    for _ in range(500):
        page.send("look", hidden=False, traces=True)
    loop = console[0].play.loop
    before = loop.status.time
    assert wait_until(lambda: loop.status.time > before + 5)


def test_a_model_for_other_electrodes_is_refused_by_name(page, cyton):
    page.do("connect", board="cyton", port=cyton.port, montage=["C3", "", "C4"])
    assert "the model needs FC3" in page.do("start_play")
    assert page.state["play"] is None and page.state["board"]["pins"] == [1, 3]


def test_the_check_shows_a_railed_electrode_and_impedance(page, cyton):
    page.do("connect", board="cyton", port=cyton.port, montage=["C3", "C4"])
    cyton.rail(1)
    page.until(lambda state: state["quality"] and state["quality"]["advice"])
    assert [each["state"] for each in page.state["quality"]["electrodes"]] == ["good", "railed"]
    assert not page.do("measure_impedance")
    assert page.state["board"]["ohms"] == [pytest.approx(cyton.ohms[0], rel=0.3), None]


def test_an_impedance_that_the_board_did_not_confirm_is_never_a_figure(page, monkeypatch):
    monkeypatch.setattr(
        "mupilot_edge.console.acquisition.measure_impedances", lambda _board: [5000.0, np.nan]
    )
    page.do("measure_impedance")
    assert (page.state["board"]["ohms"], page.state["board"]["unconfirmed"]) == ([5000, None], [1])


def test_bursts_are_named_with_their_fix_and_neither_a_game_nor_a_recording_minds(
    console, unhurried
):
    source = Recording(noise(30), 250, EIGHT_CHANNELS)
    with CytonEmulator(source, loop=True, bursts=True) as cyton, Client(console[1]) as page:
        page.join().do("connect", board="cyton", port=cyton.port, montage=EIGHT_CHANNELS)
        page.until(lambda state: state["quality"] and state["quality"]["burst_s"])
        assert "latency" in str(page.state["quality"]["advice"]).lower()
        drive(page)
        page.do("quickstart", name="")
        page.until(lambda state: state["take"]["elapsed"] > 1.5 or state["take"]["paused"])
        assert not page.state["take"]["paused"]


def test_a_device_offers_its_recording_for_download(page, tmp_path):
    page.do("calibrate", name="me", minutes=1, feet=False)
    assert "finish it first" in page.do("disconnect")
    page.until(lambda state: page.send("resume") or state["take"]["cue"])
    page.send("finish")
    name = page.until(lambda state: state["lastRecording"])["name"]
    assert page.get(f"/files/{name}")[2] == (tmp_path / name).read_bytes()
    assert read_bdf(tmp_path / name).channels == EIGHT_CHANNELS
    assert "on a laptop" in page.do("train", recordings=[name])


def test_calibration_pauses_when_nobody_can_see_the_cues(page, console):
    page.do("calibrate", name="", minutes=7, feet=False)
    page.leave()
    assert wait_until(lambda: console[0].acquisition.recording.run.paused).startswith("the page")
    page.join().until(lambda state: page.send("resume") or not state["take"]["paused"])


def test_calibration_pauses_for_an_unplugged_board_and_goes_on_when_it_is_back(page, cyton):
    page.do("calibrate", name="", minutes=7, feet=False)
    cyton.unplug()
    page.until(lambda state: state["board"]["trouble"] and state["take"]["paused"])
    cyton.plug()
    page.until(lambda state: not state["board"]["trouble"])
    assert page.state["take"]["paused"]
    page.until(lambda state: page.send("resume") or state["take"]["cue"])


def test_traces_keep_the_rhythms_and_drop_offset_and_hum_however_they_are_fetched():
    times = np.arange(450) / 250
    rhythm, hum = (np.sin(2 * np.pi * hertz * times) for hertz in (11, 50))
    samples = np.column_stack([20 * rhythm + 30_000, 500 * hum])
    traces, cursor, rows = Traces(250, 2), 0, []
    for block in np.array_split(samples, 41):
        traces.push(block)
        cursor, new = traces.since(cursor)
        rows += new
    assert rows == traces.since(0)[1]
    assert np.abs(rows).max(axis=0) == pytest.approx([20, 0], abs=1)


def test_a_job_that_dies_is_reported():
    with pytest.raises(MupilotError, match="training crashed"):
        Job("training", os._exit, 3).wait()
