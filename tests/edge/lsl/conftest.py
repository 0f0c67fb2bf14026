import pytest

from mupilot_edge.boards import lsl_board, lsl_streams
from tests.lsl_confinement import confine
from tests.support import PATIENCE_S

confine()


@pytest.fixture(autouse=True)
def patient(monkeypatch):
    pytest.importorskip("pylsl")
    monkeypatch.setattr(lsl_streams, "FIND_S", PATIENCE_S)
    monkeypatch.setattr(lsl_board, "CONNECT_S", PATIENCE_S)
