import sys
from contextlib import nullcontext
from types import SimpleNamespace
from unittest import mock

import numpy as np
import pytest
import serial

from mupilot_edge.boards import BurstWatch, ReplayBoard, open_board
from mupilot_edge.boards.cyton import latency
from mupilot_edge.live.calibration.quality import QualityWatch
from tests.edge.boards.support import HALF_A_COUNT, emulated, read_samples, signal
from tests.support import PATIENCE_S, noise

BURSTS = [(0.48, 120)] * 4
EVEN = [(0.016, 4)] * 100


def watched(reads):
    watch, now = BurstWatch(250), 0.0
    for pause, count in reads:
        watch.push(now := now + pause, count)
    return watch


@pytest.mark.parametrize(
    ("reads", "period"),
    [
        (BURSTS, 0.48),
        ([(0.47, 30), (0.005, 60), (0.005, 30)] * 4, 0.48),  # each burst in several reads
        ([(0.48, 120), (0.54, 120), (0.42, 120), (0.48, 120)], 0.48),  # a busy computer
        (BURSTS[:3], None),
        (EVEN, None),
        (BURSTS + EVEN, None),
        ([(0.48, 20)] * 9, None),  # a link that drops out
        ([(0.3, 75), *EVEN[:20]] * 9, None),  # a computer that stalls
        ([(0.2, 50), (0.9, 50), (0.2, 225), (0.9, 50)] * 3, None),
    ],
)
def test_only_regular_and_complete_bursts_count(reads, period):
    assert watched(reads).period_s == (period and pytest.approx(period, abs=0.01))


@pytest.mark.parametrize(
    ("platform", "fix"), [("win32", "Latency Timer to 1"), ("darwin", "Mac"), ("linux", "sudo tee")]
)
def test_the_advice_names_this_systems_fix(platform, fix, monkeypatch):
    monkeypatch.setattr(sys, "platform", platform)
    assert "every 0.48 s" in (advice := watched(BURSTS).advice) and fix in advice


def test_the_electrode_check_reports_bursts():
    watch = QualityWatch(ReplayBoard(signal()), clock=iter(np.arange(0, 9, 0.48)).__next__)
    for block in np.split(noise(3.84), 8):
        watch.push(block, 0)
    quality = watch.assess()
    assert quality.burst_s == 0.48
    assert len(quality.advice) == 1 and "every 0.48 s" in quality.advice[0]


@pytest.mark.slow
def test_the_emulators_bursts_hold_half_a_second_and_lose_nothing(quick_radio):
    with emulated(bursts=True, speed=8) as emulator, open_board("cyton", emulator.port) as board:
        first = board.read(PATIENCE_S)
        assert emulator.samples_played >= 120
        read = np.concatenate([first, read_samples(board, 500)])[:500]
    np.testing.assert_allclose(read, signal().samples, rtol=0, atol=HALF_A_COUNT)
    assert board.lost_packets == 0


def test_opening_asks_linux_for_low_latency_and_goes_on_if_it_is_refused(quick_radio):
    with (
        mock.patch.object(serial.Serial, "set_low_latency_mode", side_effect=ValueError) as ask,
        emulated() as emulator,
        open_board("cyton", emulator.port),
    ):
        ask.assert_called_once_with(True)


@pytest.mark.parametrize("administrator", [True, False])
def test_on_windows_only_the_dongles_own_timer_is_lowered(administrator, monkeypatch):
    devices = {"motors": "COM3", "dongle": "COM4"}
    root = r"SYSTEM\CurrentControlSet\Enum\FTDIBUS"
    keys = {root: {}} | {
        rf"{root}\{name}\0000\Device Parameters": {"PortName": port, "LatencyTimer": 16}
        for name, port in devices.items()
    }

    def open_key(_hive, path, _reserved=0, access="read"):
        if access == "write" and not administrator:
            raise PermissionError
        return nullcontext(keys[path])

    def enumerate_key(_key, index):
        if index >= len(devices):
            raise OSError("No more data is available")
        return list(devices)[index]

    registry = SimpleNamespace(
        HKEY_LOCAL_MACHINE=0,
        REG_DWORD=4,
        KEY_SET_VALUE="write",
        OpenKey=open_key,
        EnumKey=enumerate_key,
        QueryValueEx=lambda key, name: (key[name], 0),
        SetValueEx=lambda key, name, _reserved, _kind, value: key.update({name: value}),
    )
    monkeypatch.setitem(sys.modules, "winreg", registry)
    monkeypatch.setattr(sys, "platform", "win32")
    for port in ("com4", "COM9"):
        latency.lower_latency(SimpleNamespace(port=port))
    timers = [latency.read_latency_ms(port) for port in ("COM3", "COM4", "COM9")]
    assert timers == [16, 1 if administrator else 16, None]
