import json
import os

import pooch
import pytest

from mupilot_edge import Model, Verdict
from mupilot_trainer import cli, read_recording, replay
from tests.support import data_file


@pytest.fixture
def downloads(tmp_path, monkeypatch):
    """MNE's folder, with the network cut off."""

    def refuse(*_arguments):
        raise ConnectionError

    monkeypatch.setattr(pooch.Pooch, "fetch", refuse)
    monkeypatch.setenv("MNE_DATASETS_EEGBCI_PATH", str(tmp_path))
    return tmp_path


@pytest.mark.slow
def test_the_demo_runs_with_no_pseudo_terminals_and_says_it_is_simulated(
    tmp_path, monkeypatch, capsys
):
    monkeypatch.delattr(os, "openpty")
    assert cli.main(["demo", "--speed", "4", "--json", "--keep", str(tmp_path)]) == 0
    output = capsys.readouterr()
    result = json.loads(output.out)
    assert "SIMULATED" in output.err
    assert result["hits"] >= 2
    assert (result["wrong"], result["lost_packets"]) == (0, 0)
    assert (result["trip"]["arrived"], result["trip"]["collisions"]) == (1, 0)
    model = Model.load(tmp_path / "demo.mupilot")
    assert model.verdict is Verdict.GAMES
    again = replay(model, read_recording(tmp_path / "demo.bdf"))
    assert {command.label for command in again} == {"left", "right"}
    assert cli.main(["demo", "--keep", str(tmp_path)]) == 2


@pytest.mark.slow
def test_a_real_person_is_taken_from_a_filled_folder(downloads, capsys):
    folder = downloads / "MNE-eegbci-data/files/eegmmidb/1.0.0/S029"
    folder.mkdir(parents=True)
    for name in ("S029R04.edf", "S029R08.edf", "S029R12.edf"):
        (folder / name).symlink_to(data_file(f"physionet/{name}"))
    assert cli.main(["demo", "--physionet", "29", "--speed", "10"]) == 0
    text = capsys.readouterr().out
    for words in ("Real EEG", "command: left", "command: right", "Of 15 movement cues", "Latency"):
        assert words in text
    live_run, trip = text.split("4. A guided trip")
    assert "simulated" not in live_run.lower()
    assert "SIMULATED chair" in trip


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--physionet", "29"], "check the connection"),
        (["--physionet", "0"], "choose 1 to 109"),
        (["--speed", "0"], "give 1 to 10"),
    ],
)
def test_mistakes_exit_with_two(words, message, downloads, capsys):
    assert cli.main(["demo", *words]) == 2
    assert message in capsys.readouterr().err
