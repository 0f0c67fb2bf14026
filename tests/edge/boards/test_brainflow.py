import gc
import sys

import numpy as np
import pytest

from mupilot_edge import MupilotError
from mupilot_edge.boards import BoardError, brainflow_board, make_board, open_board
from mupilot_edge.boards.emulator import CytonEmulator
from mupilot_trainer import read_recording
from tests.edge.boards.support import read_samples, signal
from tests.support import EIGHT_CHANNELS, data_file, wait_until


@pytest.mark.slow
@pytest.mark.parametrize("daisy", [False, True])
def test_brainflows_own_driver_reads_the_same_samples_as_ours(daisy):
    if daisy:
        recording = read_recording(data_file("openbci/daisy-day1-run1_raw.fif"))
    else:
        recording = read_recording(data_file("physionet/S029R12.edf"), channels=EIGHT_CHANNELS)
    driver = "brainflow:CYTON_DAISY_BOARD" if daisy else "brainflow:CYTON_BOARD"

    def read(name, count):
        emulator = CytonEmulator(recording.crop(0, 20), daisy=daisy, speed=20, loop=True)
        with emulator, open_board(name or emulator.board, emulator.port) as board:
            samples = read_samples(board, count)
        assert (board.rate, board.lost_packets) == (emulator.rate, 0)
        return samples

    junk = int(daisy)  # BrainFlow passes a Daisy's invalid first sample on
    ours = read(None, 2000)
    np.testing.assert_allclose(read(driver, 2000 + junk)[junk:], ours, rtol=1e-6)
    assert (ours.std(axis=0) > 1).sum() >= 8 + junk


@pytest.mark.slow
def test_loss_is_counted_and_a_silent_link_is_declared_dead(monkeypatch):
    with (
        CytonEmulator(signal(), speed=4, loop=True) as emulator,
        open_board("brainflow:CYTON_BOARD", emulator.port) as board,
    ):
        read_samples(board, 10)
        emulator.drop(5)
        wait_until(lambda: board.read(0.05) is not None and board.lost_packets == 5)
        monkeypatch.setattr(brainflow_board, "DEAD_AFTER_S", 0.2)
        with pytest.raises(BoardError, match="stopped sending"):
            read_samples(board, 1)
            emulator.silent = True
            wait_until(lambda: board.read(0.05) is None)


@pytest.mark.slow
def test_a_daisy_is_never_taken_for_a_cyton_nor_the_reverse():
    with CytonEmulator(signal()) as emulator, pytest.raises(BoardError, match="has no Daisy"):
        open_board("brainflow:CYTON_DAISY_BOARD", emulator.port)
    with (
        CytonEmulator(signal(2, 16, 125), daisy=True, speed=20) as emulator,
        open_board("brainflow:CYTON_BOARD", emulator.port) as board,
    ):
        assert read_samples(board, 100).max() < 0  # pins 9-16 have the positive offsets


@pytest.mark.slow
def test_a_daisy_sample_with_a_stale_half_is_dropped():
    with (
        CytonEmulator(signal(60, 16, 125), daisy=True, speed=4) as emulator,
        open_board("brainflow:CYTON_DAISY_BOARD", emulator.port) as board,
    ):
        blocks = [read_samples(board, 5)]
        emulator.drop(1)
        wait_until(lambda: blocks.append(board.read(0.05)) or board.lost_packets == 1)
    assert np.diff(np.concatenate(blocks)[:, 8:], axis=0).any(axis=1).all()


def test_an_old_session_does_not_close_a_new_one():
    with open_board("brainflow:synthetic") as board:
        old = board._shim
        board.close()
        board.open()
        del old
        gc.collect()
        assert read_samples(board, 5).shape == (5, 16)


def test_a_ganglion_is_described_without_connecting():
    board = make_board("brainflow:GANGLION_NATIVE_BOARD")
    assert (board.rate, board.channel_count, board.channels) == (200, 4, None)


@pytest.mark.parametrize("name", ["brainflow:GANGLION_BOARD", "brainflow:GANGLION_NATIVE_BOARD"])
def test_a_ganglions_firmware_is_detected_unless_it_is_given(name):
    assert make_board(name)._inputs.other_info == "fw:auto"
    assert make_board(name, settings={"other_info": "fw:2"})._inputs.other_info == "fw:2"


@pytest.mark.parametrize(
    ("name", "settings", "message"),
    [
        ("GANGLEON", {}, "try GANGLION_BOARD"),
        ("CYTON_BOARD", {"mac": "x"}, "no setting mac: use .*mac_address"),
        ("CYTON_BOARD", {"timeout": "long"}, "whole number"),
        ("PLAYBACK_FILE_BOARD", {}, "master_board"),
    ],
)
def test_a_bad_choice_names_the_fix(name, settings, message):
    with pytest.raises(MupilotError, match=message):
        make_board(f"brainflow:{name}", settings=settings)


def test_a_wrong_port_is_one_clear_error(tmp_path):
    with pytest.raises(BoardError, match=r"cannot start.*--port"):
        open_board("brainflow:CYTON_BOARD", str(tmp_path / "none"))


def test_a_library_that_does_not_load_is_explained(monkeypatch):
    def fail():
        raise FileNotFoundError("Dynamic library is missed")

    monkeypatch.setattr(brainflow_board.load_brainflow().BoardShim, "disable_board_logger", fail)
    with pytest.raises(MupilotError, match=r"Raspberry Pi.*--board cyton"):
        make_board("brainflow:CYTON_BOARD")
    monkeypatch.setitem(sys.modules, "brainflow", None)
    with pytest.raises(MupilotError, match="pip install brainflow"):
        make_board("brainflow:CYTON_BOARD")
