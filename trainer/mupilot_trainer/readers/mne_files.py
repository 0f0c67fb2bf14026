"""EDF, BDF, GDF, FIF, BrainVision and EEGLAB, and MNE's own objects."""

from pathlib import Path
from typing import Any

import mne

from mupilot_trainer.readers.cues import markers_from_column
from mupilot_trainer.readers.labels import tidy_label
from mupilot_trainer.readers.options import ReadingOptions
from mupilot_trainer.readers.source import Marker, Source, check_size

_SUFFIXES = {"EDF": ".edf", "BDF": ".bdf", "GDF": ".gdf", "FIF": ".fif"}


def read_mne_file(path: Path, kind: str, options: ReadingOptions) -> Source:
    raw = mne.io.read_raw(path, verbose="error")
    return from_raw(raw, kind, options)


def from_raw(raw: Any, kind: str, options: ReadingOptions) -> Source:
    rate = float(raw.info["sfreq"])
    types = raw.get_channel_types()
    eeg = [index for index, name in enumerate(types) if name == "eeg"]
    check_size(raw.n_times, len(eeg))
    source = Source(kind, raw.get_data(eeg).T, rate, [raw.ch_names[i] for i in eeg], "V")
    if (date := raw.info["meas_date"]) is not None:
        source.day = date.date().isoformat()
    for note in raw.annotations:
        onset, label = note["onset"] - raw.first_time, tidy_label(note["description"])
        arrow = kind == "GDF" and label in ("769", "770", "771", "772")
        source.markers.append(Marker(onset, None if arrow else note["duration"], label))
    for index in (index for index, name in enumerate(types) if name == "stim"):
        source.markers += markers_from_column(raw.get_data([index])[0], rate)
    return source
