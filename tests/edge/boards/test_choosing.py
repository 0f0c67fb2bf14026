import argparse
import math

import numpy as np
import pytest

from mupilot_edge import ModelMismatch, MupilotError, MupilotWarning
from mupilot_edge.boards import (
    EndOfRecording,
    ReplayBoard,
    add_board_arguments,
    board_from_arguments,
    check_fit,
    parse_montage,
    sources,
)
from mupilot_edge.recorder import Recorder
from tests.edge.boards.support import read_samples, signal
from tests.support import random_model


def board_for(*words):
    parser = argparse.ArgumentParser()
    add_board_arguments(parser)
    parser.set_defaults(read_recording=None)
    return board_from_arguments(parser.parse_args(words))


def test_both_ways_to_write_a_montage_agree():
    assert parse_montage("C3, Cz,-,C4") == ["C3", "Cz", None, "C4"]
    assert parse_montage("4=C4,1=C3, 2 = Cz") == ["C3", "Cz", None, "C4"]


def test_a_small_model_with_no_montage_takes_the_first_pins_and_warns_once():
    model, board = random_model(13, 125), board_for("--board", "cyton-daisy")
    with pytest.warns(MupilotWarning, match="--montage E1,E2,") as caught:
        assert check_fit(model, board) == check_fit(model, board) == list(range(13))
    assert (len(caught), board.pins, board.channels) == (1, tuple(range(13)), model.channels)


def test_a_small_model_finds_its_electrodes_on_any_pins():
    board = board_for("--montage", "1=e3,2=Oz,5=E1,8=E2")
    assert [board.pins[column] for column in check_fit(random_model(3), board)] == [4, 7, 0]
    assert check_fit(random_model(8), board_for()) == list(range(8))


@pytest.mark.parametrize(
    ("channels", "rate", "words", "message"),
    [
        (16, 125, [], "needs --board cyton-daisy"),
        (8, 250, ["--board", "cyton-daisy"], "--board cyton reads"),
        (8, 160, [], "160 Hz but cyton sends 250 Hz: train again with --rate 250"),
        (9, 250, [], "needs 9 channels"),
        (3, 250, ["--montage", "E1,E3"], "needs E2"),
    ],
)
def test_a_misfit_is_refused_with_its_fix(channels, rate, words, message):
    with pytest.raises(ModelMismatch, match=message):
        check_fit(random_model(channels, rate), board_for(*words))


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--board", "cyclone"], "no board named"),
        (["--board", "replay:none.bdf"], "cannot read"),
        (["--montage", "9=C3"], "takes 9 pins"),
        (["--montage", "C3,c3"], "repeats"),
        (["--montage", "1=C3,1=C4"], "each pin once"),
        (["--montage", "0=C3"], "from 1"),
        (["--montage", ""], "takes 0 pins"),
        (["--speed", "2"], "for --board replay"),
        (["--board-setting", "a=b"], "for --board brainflow"),
    ],
)
def test_bad_options_are_refused(words, message):
    with pytest.raises(MupilotError, match=message):
        board_for(*words)


def test_the_device_replays_its_own_recording_to_the_end(tmp_path):
    recording = signal(60.1)
    with Recorder(tmp_path / "run.bdf", 250, recording.channels) as recorder:
        recorder.write(recording.samples)
    with board_for("--board", f"replay:{recorder.path}", "--speed", "inf") as board:
        assert board.channels == recording.channels
        read = read_samples(board, len(recording.samples))
        with pytest.raises(EndOfRecording):
            board.read(1)
    np.testing.assert_allclose(read, recording.samples, rtol=0, atol=0.06)


def test_a_replay_keeps_to_the_clock(monkeypatch):
    now = [100.0]
    monkeypatch.setattr(sources, "monotonic", lambda: now[0])
    with ReplayBoard(signal()) as board:
        assert len(board.read(0)) == 0
        now[0] += 0.502
        assert [len(board.read(0)), len(board.read(0))] == [125, 0]
        now[0] += 0.003
        assert len(board.read(0)) == 1


@pytest.mark.parametrize("speed", [0, -1, math.nan])
def test_a_speed_that_plays_nothing_is_refused(speed):
    with pytest.raises(MupilotError, match="speed"):
        ReplayBoard(signal(), speed=speed)
