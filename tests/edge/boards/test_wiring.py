"""Each electrode's pin, from the board to a recording, a model and the board again."""

import json
from dataclasses import replace

import mne
import numpy as np
import pytest

from mupilot_edge import ModelMismatch, MupilotError, MupilotWarning, Recording, cli
from mupilot_edge.boards import (
    ReplayBoard,
    check_fit,
    make_board,
    model_wiring,
    open_board,
    parse_montage,
    wiring_info,
    wiring_warning,
)
from mupilot_edge.boards.emulator import CytonEmulator
from mupilot_edge.commands import emulate
from mupilot_edge.decoding.resampling import resample
from mupilot_edge.recorder import Recorder, read_bdf, read_wiring
from tests.edge.boards.support import HALF_A_COUNT, read_samples
from tests.support import EIGHT_CHANNELS, noise, random_model

WIRING = {"C3": 3, "Cz": 4, "C4": 7}
RUN = Recording(noise(1, 3), 250, list(WIRING), wiring=WIRING)
MODEL = replace(random_model(2), channels=("C4", "C3"), info=wiring_info([RUN]))


def record(path, channels, **options):
    with Recorder(path, 250, channels, **options) as recorder:
        recorder.write(noise(1, len(channels)))
    return path


def pins_read(model, board):
    return [board.pins[column] + 1 for column in check_fit(model, board)]


def test_a_recording_keeps_its_pins_through_every_change():
    changed = resample(RUN.pick(["c4", "C3"]).crop(0, 0.5), 125)
    assert list(changed.wiring.items()) == [("C4", 7), ("C3", 3)]
    assert replace(RUN, channels=["C3", "Cz", "Oz"]).wiring is None


def test_picking_from_the_recommended_cap_keeps_the_pins_that_its_order_implies():
    assert Recording(noise(1), 250, EIGHT_CHANNELS).pick(["C4", "C3"]).wiring == {"C4": 5, "C3": 3}
    assert Recording(noise(1), 250, EIGHT_CHANNELS[::-1]).pick(["C4", "C3"]).wiring is None


@pytest.mark.parametrize("wiring", [{"C3": 0}, {"C3": 1, "C4": 1}, {"C3": "one"}, [1]])
def test_impossible_pins_are_refused(wiring):
    with pytest.raises(MupilotError, match="give each electrode a pin"):
        Recording(noise(1, 1), 250, ["C3"], wiring=wiring)


def test_a_file_holds_the_pins_and_other_programs_still_open_it(tmp_path):
    path = record(tmp_path / "run.bdf", list(WIRING), wiring=WIRING)
    assert read_bdf(path).wiring == read_wiring(path) == WIRING
    assert mne.io.read_raw_bdf(path, verbose="error").ch_names == list(WIRING)
    assert read_wiring(__file__) is read_wiring(tmp_path / "absent.bdf") is None


@pytest.mark.parametrize(
    ("channels", "equipment", "known"),
    [
        (EIGHT_CHANNELS[::-1], "cyton", True),
        (EIGHT_CHANNELS, "mupilot", True),
        (EIGHT_CHANNELS[:7], "cyton", False),  # any pin may be the unused one
        (EIGHT_CHANNELS[::-1], "cyton-daisy", False),
    ],
)
def test_a_file_with_no_pins_has_them_only_where_they_follow(tmp_path, channels, equipment, known):
    wiring = read_bdf(record(tmp_path / "run.bdf", channels, equipment=equipment)).wiring
    assert wiring == (dict(zip(channels, range(1, 9), strict=True)) if known else None)


def test_a_model_keeps_the_last_known_wiring_and_a_change_gets_a_warning():
    unknown, moved = replace(RUN, wiring=None), replace(RUN, wiring=WIRING | {"C4": 8})
    assert (wiring_info([unknown]), wiring_info([RUN, unknown])) == ({}, {"wiring": WIRING})
    with pytest.warns(MupilotWarning, match="8=C4"):
        assert wiring_info([RUN, moved])["wiring"]["C4"] == 8
    assert model_wiring(MODEL) == {"C4": 7, "C3": 3}


def test_with_no_montage_each_channel_comes_from_its_own_pin(quick_radio):
    with (
        CytonEmulator(RUN, wiring=WIRING, speed=20) as emulator,
        open_board("cyton", emulator.port) as board,
    ):
        columns = check_fit(MODEL, board)
        read = read_samples(board, 100)[:, columns]
    np.testing.assert_allclose(read, RUN.pick(MODEL.channels).samples[:100], atol=HALF_A_COUNT)
    assert (board.wiring, wiring_warning(MODEL, board)) == ({"C3": 3, "C4": 7}, None)


def test_a_montage_wins_over_the_model_and_the_difference_is_said():
    board = make_board(montage=["C4", "C3"])
    assert pins_read(MODEL, board) == [1, 2]
    assert "calibrated with 3=C3,7=C4" in wiring_warning(MODEL, board)


def test_a_guess_is_said_even_when_it_fills_the_board_and_is_never_stored():
    assert "NOT KNOWN" in wiring_warning(random_model(), board := make_board())
    assert board.wiring is None
    assert wiring_warning(random_model(), make_board(montage=EIGHT_CHANNELS)) is None


def test_pins_that_the_board_lacks_are_refused():
    with pytest.raises(ModelMismatch, match="12=C4 but cyton has 8 pins"):
        check_fit(replace(MODEL, info={"wiring": {"C3": 1, "C4": 12}}), make_board())


@pytest.mark.parametrize("montage", [None, "3=C3,7=C4", "C3,-,C4"])
def test_a_replay_has_the_pins_of_its_recording(montage):
    with ReplayBoard(RUN, speed=np.inf) as board:
        if montage:
            board.set_montage(parse_montage(montage))
        read = read_samples(board, 9)[:, check_fit(MODEL, board)]
    np.testing.assert_array_equal(read, RUN.samples[:9, [2, 0]])
    assert (pins_read(MODEL, board), board.wiring["C4"]) == ([7, 3], 7)


@pytest.mark.parametrize(
    ("words", "pins"),
    [([], "-,-,C3,Cz,-,-,C4"), (["--model=m"], "-,-,C3,-,-,-,C4"), (["--channels=C4,C3"], "C4,C3")],
)
def test_emulate_puts_channels_where_run_will_look(words, pins, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(emulate, "_follow", lambda *_: None)
    MODEL.save("m")
    record("run.bdf", list(WIRING), wiring=WIRING)
    assert cli.main(["emulate", "run.bdf", "--json", *words]) == 0
    said = capsys.readouterr()
    assert ",".join(json.loads(said.out)["channels"]) == pins
    assert f"--montage={pins}" in said.err
