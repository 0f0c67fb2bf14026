import pytest

from mupilot_edge.outputs import serial_motors


@pytest.fixture(autouse=True)
def no_bootloader(monkeypatch):
    monkeypatch.setattr(serial_motors, "ARDUINO_SILENCE_S", 0)
