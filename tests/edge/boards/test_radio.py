"""The driver behind the dongle's radio, which loses commands."""

import json
import math

import numpy as np
import pytest

from mupilot_edge import cli
from mupilot_edge.boards import (
    BoardError,
    Cyton,
    measure_impedance,
    measure_impedances,
    open_board,
)
from mupilot_edge.boards.cyton import commands, links, reader
from mupilot_edge.boards.emulator.firmware import Firmware
from mupilot_edge.boards.emulator.radio import Radio
from tests.edge.boards.support import emulated, read_samples
from tests.support import wait_until


class Dongle:
    """A link to the emulator's radio and firmware, at their real timing but on its own clock."""

    def __init__(self, daisy=False, phase=0.0, loses=lambda command: False):
        self.now, self.firmware, self.radio = phase, Firmware(daisy), Radio(0.0)
        self._loses, self._unread = loses, b""

    def send(self, data):
        self._carry(b"" if self._loses(data) else data)

    def receive(self, space, timeout):
        deadline = self.now + timeout
        while not self._unread and self.now < deadline:
            self.now += 0.008
            self._carry(b"")
            if self.firmware.streaming:
                count = 16 // self.firmware.pin_count
                self._unread += self.firmware.packets(np.zeros((count, 0)), []).tobytes()
        data, self._unread = self._unread[: len(space)], self._unread[len(space) :]
        space[: len(data)] = data
        return len(data)

    def close(self):
        pass

    def _carry(self, data):
        arrived = self.radio.carry(data, self.now, self.firmware.streaming)
        self._unread += self.firmware.hear(arrived)


@pytest.fixture
def connect(monkeypatch):
    def connect(dongle):
        monkeypatch.setattr(reader, "open_link", lambda port: dongle)
        for module in (reader, commands):
            monkeypatch.setattr(module, "monotonic", lambda: dongle.now)
        return Cyton("dongle", daisy=dongle.firmware.pin_count == 16)

    return connect


def losing(command, times):
    left = [times]

    def loses(sent):
        left[0] -= sent == command
        return sent == command and left[0] >= 0

    return loses


@pytest.mark.parametrize(("gap", "heard"), [(0.05, b"s"), (0.1, b"sv")])
def test_the_radio_wipes_a_command_that_comes_between_two_polls(gap, heard):
    radio = Radio(0.0)
    sent = [(b"s", 0.02), (b"v", 0.02 + gap), (b"", 1.0)]
    assert b"".join(radio.carry(data, now, streaming=False) for data, now in sent) == heard


@pytest.mark.parametrize("daisy", [False, True])
@pytest.mark.parametrize("left_streaming", [False, True])
def test_no_command_is_lost_at_any_phase_of_the_polls(connect, daisy, left_streaming):
    for phase in np.linspace(0, 0.048, 20):
        dongle = Dongle(daisy, phase)
        dongle.firmware.streaming = left_streaming
        with connect(dongle) as board:
            assert len(board.read(0.5))
        assert (dongle.radio.lost_bytes, dongle.firmware.streaming) == (0, False)


def test_a_board_that_is_closed_at_once_still_stops(connect):
    with connect(dongle := Dongle()):
        pass
    dongle.receive(memoryview(bytearray(9999)), 0.2)
    assert not dongle.firmware.streaming


@pytest.mark.parametrize("command", [b"s", b"v", b"b", b"z301Z", b"z300Z"])
def test_a_command_that_is_lost_twice_is_sent_again(connect, command):
    dongle = Dongle(loses=losing(command, 2))
    dongle.firmware.streaming, dongle.firmware.ohms[2] = True, 300_000
    with connect(dongle) as board:
        assert measure_impedance(board, 2) == pytest.approx(300_000, rel=0.02)
        assert not board.read(3).any()


def test_a_pin_whose_current_is_not_confirmed_has_no_figure(connect):
    dongle = Dongle(loses=lambda command: command.startswith(b"z2"))
    dongle.firmware.ohms[:] = 900_000
    with connect(dongle) as board:
        ohms = list(measure_impedances(board, [0, 1, 2]))
    assert ohms == pytest.approx([900_000, math.nan, 900_000], rel=0.02, nan_ok=True)


def test_a_current_that_will_not_switch_off_is_ended_by_a_reset(connect):
    with connect(Dongle(daisy=True, loses=lambda command: command == b"z100Z")) as board:
        measure_impedance(board, 0)
        assert not board.read(1).any()


def test_a_board_that_goes_out_of_reach_while_measuring_says_so(connect):
    with connect(dongle := Dongle()) as board:
        dongle.firmware.hear = lambda data: b"Failure: Communications timeout$$$" * bool(data)
        with pytest.raises(BoardError, match="cannot reach the board"):
            measure_impedance(board, 0)


def test_check_names_the_pin_that_it_could_not_measure(connect, capsys):
    connect(Dongle(loses=lambda command: command == b"z201Z"))
    words = ["check", "--port=dongle", "--montage=C3,C4", "--impedance"]
    assert cli.main(words) == cli.main([*words, "--json"]) == 1
    *text, last = capsys.readouterr().out.splitlines()
    assert text[1].endswith(" 5 kOhm") and text[2].endswith("unmeasured")
    report = json.loads(last)
    assert [each["ohms"] is None for each in report["electrodes"]] == [False, True]
    assert "on C4 the board did not confirm" in report["advice"][-1]


@pytest.mark.slow
@pytest.mark.parametrize("daisy", [False, True])
def test_the_emulator_opens_twenty_times_and_every_pin_has_an_impedance(daisy, quick_radio):
    with emulated(daisy) as emulator:
        for opening in range(20):
            if opening % 2:
                killed = links.open_link(emulator.port)
                wait_until(lambda killed=killed: killed.send(b"b") or emulator.streaming)
                killed.close()
            with open_board(emulator.board, emulator.port) as board:
                read_samples(board, 10)
        emulator.ohms[:] = 50_000 * np.arange(1, len(emulator.ohms) + 1)
        with open_board(emulator.board, emulator.port) as board:
            assert list(measure_impedances(board)) == pytest.approx(emulator.ohms, rel=0.05)
