"""The one path from any source to a Recording."""

from pathlib import Path
from typing import Any

import numpy as np

from mupilot_edge import Recording
from mupilot_edge.arrays import Array
from mupilot_edge.errors import MupilotError
from mupilot_trainer.readers.channels import choose_channels, tidy_names
from mupilot_trainer.readers.cues import make_cues
from mupilot_trainer.readers.mne_files import read_mne_file
from mupilot_trainer.readers.options import MICROVOLTS_PER_UNIT, ReadingOptions
from mupilot_trainer.readers.units import settle_unit


def read(origin: Any, options: ReadingOptions) -> Recording:
    path = Path(origin)
    if not path.is_file():
        raise MupilotError(f"there is no file {path}: check the path")
    source = read_mne_file(path, path.suffix[1:].upper(), options)
    assert source.rate
    names = tidy_names(source.names, source.samples.shape[1])
    columns = choose_channels(names, options.montage, options.channels)
    samples = np.ascontiguousarray(source.samples[:, list(columns.values())])
    samples *= MICROVOLTS_PER_UNIT[options.units or settle_unit(samples, source.rate, "V")[0]]
    if _starts_with_junk(samples):
        samples[0] = samples[1]
    cues = make_cues(source.markers, options.events, options.cue_duration)
    return Recording(samples, source.rate, list(columns), cues, name=path.name, day=source.day)


def _starts_with_junk(samples: Array) -> bool:
    steps = np.abs(np.diff(samples[:50], axis=0))
    return len(steps) > 5 and bool(np.any(steps[0] > 500 + 20 * steps[1:].max(axis=0)))
