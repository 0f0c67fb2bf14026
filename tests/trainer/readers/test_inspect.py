import json
import shlex

import numpy as np
import pytest
from matplotlib.image import imread

from mupilot_edge.recorder import Recorder
from mupilot_trainer.cli import main
from tests.support import data_file
from tests.trainer.readers import writing
from tests.trainer.readers.writing import eeg, pulses, save


@pytest.fixture
def run(tmp_path):
    samples = eeg(2500)
    samples[:, 1], samples[:, 2] = 0, -187500.02
    samples[:, 3] *= 0.001
    samples[:, 4] = np.random.default_rng(0).normal(0, 5000, 2500)
    titles, names, table = writing.new_gui(samples, pulses(2500, {250: 1, 1500: 2}), 6)
    del table[1200:1225]
    return str(save(tmp_path / "my run.txt", titles, names, table))


def inspect(capsys, *words):
    assert main(["inspect", *map(str, words), "--json"]) == 0
    return json.loads(capsys.readouterr().out)


def test_inspect_reports_what_the_file_holds(run, capsys):
    found = inspect(capsys, run)
    assert (found["format"], found["board"], found["rate"]) == ("OpenBCI GUI text", "Cyton", 250)
    assert (found["samples"], found["lost_samples"], found["day"]) == (2475, 25, "2023-11-14")
    assert found["markers"] == {"1": 1, "2": 1}
    states = [channel["state"] for channel in found["channels"]]
    assert states[:6] == ["good", "flat", "railed", "flat", "noisy", "good"]


def test_inspect_ends_with_a_train_command_that_guesses_nothing(run, capsys):
    assert main(["inspect", run]) == 0
    text = capsys.readouterr().out
    assert "25 samples (1.0%), 1 gap" in text
    options = "-o model.mupilot --events 1=CLASS,2=CLASS --channels 1,6,7,8"
    assert shlex.split(text.splitlines()[-1]) == ["mupilot", "train", run, *options.split()]


def test_the_next_command_keeps_the_options_given(run, capsys):
    found = inspect(capsys, run, "--events", "1=left,2=right", "--montage=-,-,-,-,-,C3,Cz,C4")
    assert found["next"].endswith("--events 1=left,2=right --montage=-,-,-,-,-,C3,Cz,C4")
    assert (found["cues"], found["advice"]) == ({"left": 1, "right": 1}, [])


@pytest.mark.slow
@pytest.mark.parametrize("flat", [False, True])
def test_plot_is_drawn_beside_json(run, tmp_path, monkeypatch, capsys, flat):
    monkeypatch.chdir(tmp_path)
    inspect(capsys, run, "--plot", *["--channels", "2"] * flat)
    assert imread(tmp_path / "my run.png").std() > 0.05


def test_plot_never_overwrites_a_recording(run, capsys):
    assert main(["inspect", run, "--plot", run]) == 2
    assert ".png" in capsys.readouterr().err


def test_inspect_warns_of_what_training_will_refuse(capsys):
    found = inspect(capsys, data_file("formats/gui-ganglion-short.bdf"))
    assert "implausible amplitude" in found["warnings"][-1]


@pytest.mark.parametrize(("equipment", "board"), [("cyton-daisy", "Cyton + Daisy"), ("X", None)])
def test_our_own_recording_names_its_board(tmp_path, capsys, equipment, board):
    with Recorder(tmp_path / "run.bdf", 125, ["C3", "C4"], equipment=equipment) as recorder:
        recorder.write(eeg(500)[:, :2])
    assert inspect(capsys, tmp_path / "run.bdf")["board"] == board


def test_plot_never_replaces_a_recording_that_has_a_pictures_name(run, tmp_path, capsys):
    (tmp_path / "a.png").write_text("%OpenBCI Raw EEG Data")
    assert main(["inspect", run, "--plot", str(tmp_path / "a.png")]) == 2
    assert "not overwritten" in capsys.readouterr().err
