"""Real and simulated people that the trainer's tests share."""

from dataclasses import replace
from functools import cache

from mupilot_edge.live.calibration.schedule import plan_cues
from mupilot_trainer import classify_trials, read_recording, train
from mupilot_trainer.simulator import SimulatedPerson
from tests.support import EIGHT_CHANNELS, PHYSIONET_EVENTS, data_file


@cache
def physionet(person, run):
    path = data_file(f"physionet/S{person:03}R{run:02}.edf")
    return read_recording(path, PHYSIONET_EVENTS, EIGHT_CHANNELS)


@cache
def physionet_model(person):
    return train([physionet(person, 4), physionet(person, 8)])


@cache
def simulated(minutes=3, movements=("left", "right"), channels=EIGHT_CHANNELS, skill=0.75):
    """Three runs of one simulated person."""
    person = SimulatedPerson(channels, 125, skill=skill)
    return [person.perform(plan_cues(minutes, movements, seed)) for seed in range(3)]


def relabelled(recording, names):
    """A name of None drops those cues."""
    cues = [cue._replace(label=names.get(cue.label, cue.label)) for cue in recording.cues]
    return replace(recording, cues=[cue for cue in cues if cue.label])


def accuracy(model, recording):
    cues = [cue for cue in recording.cues if cue.label != "rest"]
    decoded = classify_trials(model, recording, [cue.onset for cue in cues])
    return sum(found == cue.label for found, cue in zip(decoded, cues, strict=True)) / len(cues)
