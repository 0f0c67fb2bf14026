import pytest

from mupilot_edge.live.calibration.schedule import plan_cues
from mupilot_trainer import train
from mupilot_trainer.simulator import SimulatedPerson
from tests.edge.console.conftest import unhurried

__all__ = ["unhurried"]


@pytest.fixture(scope="session")
def gifted_model():
    return train(SimulatedPerson().perform(plan_cues(4, seed=1)))
