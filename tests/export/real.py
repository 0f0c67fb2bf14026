"""Models trained on real recordings, each with a whole recording to decode."""

import warnings
from functools import cache

from mupilot_edge import MupilotWarning
from mupilot_trainer import read_recording, train
from tests.support import DAISY_EVENTS, EIGHT_CHANNELS, PHYSIONET_EVENTS, data_file

_PHYSIONET = [(f"physionet/S007R{run:02}.edf", PHYSIONET_EVENTS) for run in (4, 8, 12)]
_HANDS_ONLY = [(name, {"T1": "left", "T2": "right"}) for name, _events in _PHYSIONET]
_WITH_FEET = [
    *((f"physionet/S001R{run:02}.edf", {"T0": "rest", "T2": "feet"}) for run in (6, 10)),
    *((f"physionet/S001R{run:02}.edf", PHYSIONET_EVENTS) for run in (4, 8)),
]
_SIXTEEN = (*EIGHT_CHANNELS, "FC1", "FC2", "C1", "C2", "C5", "C6", "CP1", "CP2")
# name: files with their events, channels, classes
CASES = {
    "physionet-3": (_HANDS_ONLY, ("C3", "Cz", "C4"), 2),
    "physionet-8": (_PHYSIONET, EIGHT_CHANNELS, 3),
    "physionet-16": (_PHYSIONET, _SIXTEEN, 3),
    "physionet-feet": (_WITH_FEET, EIGHT_CHANNELS, 4),
    "daisy": ([("openbci/daisy-day1-run1_raw.fif", DAISY_EVENTS)], None, 3),
    "cyton": ([("openbci/cyton-label-column.csv", None)], None, 3),
}


@cache
def trained(case, method="default"):
    """A high false rate lowers the thresholds, so that there are commands to compare."""
    files, channels, classes = CASES[case]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", MupilotWarning)
        recordings = [read_recording(data_file(name), events, channels) for name, events in files]
        model = train(recordings, method, false_per_minute=6)
    assert len(model.classes) == classes
    return model, recordings[-1]
