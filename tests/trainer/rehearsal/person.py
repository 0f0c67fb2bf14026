"""A simulated person who answers well, with their model and a run that it has not seen."""

from functools import cache

from mupilot_edge.live.calibration.schedule import plan_cues
from mupilot_trainer import train
from mupilot_trainer.simulator import SimulatedPerson


@cache
def trained():
    person = SimulatedPerson()
    *training, held_out = (person.perform(plan_cues(3, seed=run)) for run in range(3))
    return train(training), training[0], held_out
