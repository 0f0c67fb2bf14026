import json
import subprocess
import sys

import numpy as np
import pytest

from mupilot_edge import cli
from mupilot_edge.boards import open_board
from mupilot_edge.decoding.resampling import resample
from mupilot_edge.recorder import Recorder, read_bdf
from tests.edge.boards.support import HALF_A_COUNT, read_samples, signal
from tests.support import random_model


@pytest.fixture
def wide_recording(tmp_path):
    recording = signal(4, channels=20, rate=160)
    with Recorder(tmp_path / "run.bdf", 160, recording.channels[::-1]) as recorder:
        recorder.write(recording.samples)
    return str(recorder.path)


@pytest.mark.slow
def test_it_plays_the_models_channels_resampled_and_tidies_up(wide_recording, tmp_path):
    model, link = random_model(channels=3, rate=125), tmp_path / "cyton"
    model.save(tmp_path / "model.mupilot")
    command = [sys.executable, "-m", "mupilot_edge", "emulate", wide_recording, "--json", "--loop"]
    command += ["--model", tmp_path / "model.mupilot", "--link", link, "--speed", "20"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as emulator:
        try:
            told = json.loads(emulator.stdout.readline())
            with open_board(told["board"], told["port"], montage=told["channels"]) as board:
                read = read_samples(board, 500)
        finally:
            emulator.terminate()
    expected = resample(read_bdf(wide_recording).pick(model.channels), 125).samples
    np.testing.assert_allclose(read, expected, rtol=0, atol=HALF_A_COUNT)
    assert (told["port"], emulator.returncode) == (str(link), 0)
    assert not link.is_symlink()


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ([], "20 channels do not fit 8 pins"),
        (["--daisy"], "do not fit 16 pins"),
        (["--file-rate", "100"], "use the laptop's"),
        (["--channels", "E1,Oz"], "no channel named Oz"),
        (["--channels", "E1", "--speed", "0"], "plays nothing"),
    ],
)
def test_mistakes_exit_with_two(words, message, wide_recording, capsys):
    assert cli.main(["emulate", wide_recording, *words]) == 2
    assert message in capsys.readouterr().err
