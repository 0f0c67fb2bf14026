import pytest

from tests.export.flash.downloads import DOWNLOADS
from tests.export.flash.loopback import LoopbackDevice
from tests.support import random_model


@pytest.fixture(autouse=True)
def shared_downloads(monkeypatch):
    monkeypatch.setenv("MUPILOT_CACHE", str(DOWNLOADS))


@pytest.fixture
def device(tmp_path):
    with LoopbackDevice(tmp_path / "device") as running:
        yield running


@pytest.fixture
def model_file(tmp_path):
    random_model().save(tmp_path / "first.mupilot")
    return tmp_path / "first.mupilot"
