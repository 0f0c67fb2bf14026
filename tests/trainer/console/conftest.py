import pytest

from mupilot_edge.live.calibration.schedule import plan_cues
from mupilot_trainer import train
from mupilot_trainer.simulator import SimulatedPerson
from tests.edge.console.conftest import unhurried

__all__ = ["unhurried"]


@pytest.fixture(scope="session")
def gifted_model():
    return train(SimulatedPerson().perform(plan_cues(4, seed=1)))


@pytest.fixture(scope="module")
def screen(tmp_path_factory):
    """Opens the page with no socket, to be fed with frames."""
    from tests.trainer.console.feeding import screens  # only these tests need Playwright

    with screens(tmp_path_factory.mktemp("data")) as opener:
        yield opener
