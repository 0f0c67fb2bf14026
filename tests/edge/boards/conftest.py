import pytest

from mupilot_edge.boards.cyton import commands
from mupilot_edge.boards.emulator import radio

QUICKER = 10


@pytest.fixture
def quick_radio(monkeypatch):
    """The emulator's polls and the driver's pauses, both shortened by the same factor."""
    monkeypatch.setattr(radio, "POLL_S", radio.POLL_S / QUICKER)
    monkeypatch.setattr(commands, "GAP_S", commands.GAP_S / QUICKER)
    monkeypatch.setattr(commands, "QUIET_S", commands.QUIET_S / QUICKER)
