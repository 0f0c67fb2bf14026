"""The console as on a Pi, with no trainer, against the Cyton emulator."""

import pytest

from mupilot_edge import Recording
from mupilot_edge.bench.rig import eager_twin
from mupilot_edge.boards.emulator import CytonEmulator
from tests.edge.console.support import Client, running_console
from tests.support import EIGHT_CHANNELS, noise, random_model


@pytest.fixture
def cyton(tmp_path):
    source = Recording(noise(30), 250, EIGHT_CHANNELS)
    with CytonEmulator(source, speed=4, loop=True, link=tmp_path / "cyton") as emulator:
        yield emulator


@pytest.fixture
def console(tmp_path):
    eager_twin(random_model()).save(tmp_path / "eager.mupilot")
    with running_console(tmp_path, "--model", tmp_path / "eager.mupilot") as running:
        yield running


@pytest.fixture
def page(cyton, console):
    with Client(console[1]) as client:
        client.join()
        assert not client.do("connect", board="cyton", port=cyton.port, montage=EIGHT_CHANNELS)
        yield client


@pytest.fixture
def unhurried(monkeypatch):
    """On a loaded machine a page can fall silent for seconds."""
    monkeypatch.setattr("mupilot_edge.console.play.PAGE_SILENCE_S", 600)
    monkeypatch.setattr("mupilot_edge.console.acquisition.UNSEEN_CUE_S", 600)
