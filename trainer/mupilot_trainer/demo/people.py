"""Whose EEG the demo uses: runs to train on, and another run to play live."""

from dataclasses import dataclass, field
from typing import Any

from mupilot_edge import REST, Cue, MupilotError, Recording
from mupilot_edge.base.wiring import RECOMMENDED
from mupilot_edge.live.calibration.schedule import plan_cues
from mupilot_trainer.readers import read_recording
from mupilot_trainer.simulator import SimulatedPerson

SIMULATED_RUNS = 3
SIMULATED_RUN_MINUTES = 3.0
SIMULATED_SCRIPT = (
    Cue(0, 4, REST),
    Cue(4, 4, "left"),
    Cue(10, 4, "right"),
    Cue(15, 6, REST),
    Cue(21, 4, "right"),
    Cue(27, 4, "left"),
)
PHYSIONET_PEOPLE = 109
PHYSIONET_RUNS = [4, 8, 12]  # imagined left and right fist
PHYSIONET_EVENTS = {"T0": REST, "T1": "left", "T2": "right"}
PHYSIONET_SPEED = 3.0  # its run lasts two minutes


@dataclass(frozen=True)
class DemoData:
    """The recordings of whoever the demo shows: some to train on, and others to play."""

    simulated: bool
    about: str
    training: list[Recording]
    live: Recording
    trials: Recording  # to answer a trip's questions, and never trained on
    speed: float = 1.0
    method_options: dict[str, Any] = field(default_factory=dict)


def simulated_person() -> DemoData:
    """Runs of the simulated person, made on the spot."""
    person = SimulatedPerson()
    plans = (plan_cues(SIMULATED_RUN_MINUTES, seed=run) for run in range(SIMULATED_RUNS))
    return DemoData(
        True,
        "The data is SIMULATED. It shows that the parts work together, not how well people do.",
        [person.perform(cues) for cues in plans],
        person.perform(SIMULATED_SCRIPT),
        person.perform(plan_cues(SIMULATED_RUN_MINUTES, seed=SIMULATED_RUNS)),
    )


def physionet_person(number: int) -> DemoData:
    """One real person's three runs, which MNE downloads once."""
    *training, live = (
        read_recording(path, PHYSIONET_EVENTS, RECOMMENDED[8]) for path in _fetch(number)
    )
    return DemoData(
        False,
        f"Real EEG: person {number} of PhysioNet's EEG Motor Movement/Imagery Dataset (Schalk et "
        "al. 2004).\nRuns 4 and 8 train the model, and run 12 is played. People differ widely.",
        training,
        live.without_padding(),
        live,
        PHYSIONET_SPEED,
        {"leave_out": number},  # the population prior must not have seen them
    )


def _fetch(number: int) -> list[Any]:
    from mne.datasets import eegbci

    if not 1 <= number <= PHYSIONET_PEOPLE:
        raise MupilotError(f"PhysioNet has no person {number}: choose 1 to {PHYSIONET_PEOPLE}")
    try:
        return eegbci.load_data(number, PHYSIONET_RUNS, update_path=False, verbose="error")
    except (OSError, ValueError) as error:  # a failed request is an OSError; a bad hash the other
        raise MupilotError(
            f"cannot fetch person {number} from physionet.org ({type(error).__name__}): check the "
            "connection, or set MNE_DATASETS_EEGBCI_PATH to a folder that holds MNE-eegbci-data. "
            "Plain `mupilot demo` needs no download"
        ) from error
