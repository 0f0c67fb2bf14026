import math
from types import SimpleNamespace

import numpy as np
import pytest

from mupilot_edge import MupilotError, MupilotWarning
from mupilot_edge.boards import BoardError, likely_ports, measure_impedance, open_board
from mupilot_edge.boards.cyton import links, reader
from mupilot_edge.boards.emulator.firmware import Firmware
from tests.edge.boards.support import HALF_A_COUNT, emulated, read_samples, signal
from tests.support import wait_until

pytestmark = pytest.mark.usefixtures("quick_radio")


def answering(monkeypatch, command, reply):
    obey = Firmware._obey
    monkeypatch.setattr(
        Firmware, "_obey", lambda self, heard: reply if heard == command else obey(self, heard)
    )


def read_until_it_fails(board):
    wait_until(lambda: board.read(0.05) is None)


@pytest.mark.slow
@pytest.mark.parametrize("daisy", [False, True])
@pytest.mark.parametrize("link", ["descriptor", "pyserial", "tcp"])
def test_every_link_delivers_the_recording(daisy, link, monkeypatch):
    if link == "pyserial":
        monkeypatch.setattr(links, "DescriptorLink", links.SerialLink)
    expected = (signal(2, 16, 125) if daisy else signal()).samples
    with (
        emulated(daisy, speed=math.inf, tcp=link == "tcp") as emulator,
        open_board(emulator.board, emulator.port) as board,
    ):
        read = read_samples(board, 2 * len(expected))
    np.testing.assert_allclose(read, np.tile(expected, (2, 1)), rtol=0, atol=HALF_A_COUNT)
    assert board.lost_packets == 0


@pytest.mark.slow
@pytest.mark.parametrize("tcp", [False, True])
def test_an_unplugged_board_raises_and_can_be_opened_again(tcp, tmp_path):
    link = None if tcp else tmp_path / "cyton"
    with emulated(tcp=tcp, link=link) as emulator, open_board("cyton", emulator.port) as board:
        read_samples(board, 10)
        emulator.drop(3)
        wait_until(lambda: board.read(0.05) is not None and board.lost_packets == 3)
        emulator.unplug()
        with pytest.raises(BoardError, match="plug the dongle in again"):
            read_until_it_fails(board)
        board.close()
        with pytest.raises(BoardError, match="cannot open"):
            board.open()
        emulator.plug()
        board.open()
        read_samples(board, 10)
        assert board.lost_packets == 3


def test_silence_and_garbage_give_empty_reads_and_then_the_stream_resumes():
    with emulated() as emulator:
        emulator.silent = True
        with open_board("cyton", emulator.port) as board:
            wait_until(lambda: emulator.streaming)
            emulator.inject(np.random.default_rng(0).bytes(5000))
            assert board.read(0.1).shape == (0, 8)
            emulator.silent = False
            assert np.ptp(read_samples(board, 100), axis=0).max() < 200


def test_a_board_left_streaming_is_reset():
    with emulated() as emulator:
        killed = links.open_link(emulator.port)
        killed.send(b"b")
        wait_until(lambda: emulator.samples_played > 100)
        killed.close()
        with open_board("cyton", emulator.port) as board:
            read_samples(board, 100)
        assert board.lost_packets == 0
        wait_until(lambda: not emulator.streaming)


def test_a_missing_daisy_is_refused_and_the_port_is_freed():
    with emulated() as emulator:
        with pytest.raises(BoardError, match="has no Daisy"):
            open_board("cyton-daisy", emulator.port)
        open_board("cyton", emulator.port).close()


def test_a_daisy_that_says_nothing_gets_a_warning(monkeypatch):
    answering(monkeypatch, b"C", "?")
    with emulated() as emulator, pytest.warns(MupilotWarning, match="did not confirm"):
        open_board("cyton-daisy", emulator.port).close()


def test_a_fitted_daisy_is_switched_off_for_eight_channels():
    with emulated(daisy=True) as emulator, open_board("cyton", emulator.port) as board:
        read = read_samples(board, 200)
    np.testing.assert_allclose(read[::2], signal(2, 16, 125).samples[:100, :8], atol=HALF_A_COUNT)


@pytest.mark.parametrize(
    ("reply", "message"),
    [("Failure: Communications timeout", "cannot reach the board"), ("", "no Cyton answers")],
)
def test_a_board_that_is_off_is_explained(reply, message, monkeypatch):
    answering(monkeypatch, b"v", reply)
    if not reply:
        monkeypatch.setattr(reader, "RESET_TIMEOUT_S", 0.05)
    with emulated() as emulator, pytest.raises(BoardError, match=message):
        open_board("cyton", emulator.port)


def test_a_port_in_use_is_refused():
    with (
        emulated() as emulator,
        open_board("cyton", emulator.port),
        pytest.raises(BoardError, match="another program is using it"),
    ):
        open_board("cyton", emulator.port)


def test_what_is_no_port_is_refused_and_left_untouched(tmp_path):
    notes = tmp_path / "notes.txt"
    notes.write_text("keep")
    for port, message in [
        (notes, "--port names the dongle"),
        (tmp_path / "none", "no such port"),
        ("tcp:nonsense", "not an address"),
    ]:
        with pytest.raises(BoardError, match=message):
            open_board("cyton", str(port))
    assert notes.read_text() == "keep"


def test_the_dongle_is_found_only_when_there_is_just_one(monkeypatch):
    ports = [SimpleNamespace(device="arduino", vid=0x2341, pid=0x43)]
    monkeypatch.setattr(links.list_ports, "comports", lambda: ports)
    with pytest.raises(BoardError, match=r"found no OpenBCI dongle.*arduino"):
        open_board("cyton")
    with emulated() as emulator:
        ports.append(SimpleNamespace(device=emulator.port, vid=0x0403, pid=0x6015))
        assert likely_ports() == [emulator.port, "arduino"]
        with open_board("cyton") as board:
            assert board.port == emulator.port
    ports.append(SimpleNamespace(device="second", vid=0x0403, pid=0x6015))
    with pytest.raises(BoardError, match="choose with --port"):
        open_board("cyton")


@pytest.mark.slow
@pytest.mark.parametrize("daisy", [False, True])
def test_impedance_is_measured_on_the_right_pin_and_the_current_is_switched_off(daisy):
    pin = 12 if daisy else 5
    montage = ["C3", "Cz", *[None] * (pin - 2), "C4"]
    with (
        emulated(daisy) as emulator,
        open_board(emulator.board, emulator.port, montage=montage) as board,
    ):
        emulator.ohms[[0, pin]] = 20_000, 400_000
        assert measure_impedance(board, 0) == pytest.approx(20_000, rel=0.1)
        assert measure_impedance(board, 2) == pytest.approx(400_000, rel=0.01)
        assert read_samples(board, 100).std(axis=0).max() < 20
        emulator.rail(1)
        assert measure_impedance(board, 1) == math.inf
        assert board.lost_packets == 0


def test_a_link_is_removed_at_the_end_and_never_replaces_a_file(tmp_path):
    link = tmp_path / "cyton"
    link.symlink_to(tmp_path / "left by a killed emulator")
    with emulated(link=link), pytest.raises(MupilotError, match="cannot make the link"):
        emulated(link=link).plug()
    assert not link.is_symlink()
    link.write_text("keep")
    with pytest.raises(MupilotError, match="cannot make the link"):
        emulated(link=link).plug()
    assert link.read_text() == "keep"


def test_commands_may_arrive_in_pieces_and_their_arguments_are_not_commands():
    firmware = Firmware(daisy=True)
    replies = b"".join(firmware.hear(bytes([byte])) for byte in b"zQ01Z`b")
    assert replies == b"Success: Lead off set for 9$$$"
    assert not firmware.streaming
    firmware.hear(b"z broken, and then: b")
    assert firmware.streaming
