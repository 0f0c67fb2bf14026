"""EDF, BDF, GDF, FIF, BrainVision and EEGLAB, and MNE's own objects."""

import shutil
import tempfile
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import mne
import numpy as np

from mupilot_edge.base.errors import MupilotError
from mupilot_edge.base.recording import SIMULATED, channel_key
from mupilot_edge.recorder import read_wiring
from mupilot_edge.recorder.bdf import PADDING
from mupilot_trainer.readers.channels import Role, role_of
from mupilot_trainer.readers.cues import (
    best_labels,
    breaks_over,
    markers_from_column,
    marks_a_break,
)
from mupilot_trainer.readers.joining import from_trials
from mupilot_trainer.readers.labels import tidy_label
from mupilot_trainer.readers.options import ReadingOptions
from mupilot_trainer.readers.source import Marker, Source, check_size
from mupilot_trainer.readers.units import MICROVOLTS_PER_UNIT, find_unit, typical_rhythm

_SUFFIXES = {
    "EDF": ".edf",
    "BDF": ".bdf",
    "GDF": ".gdf",
    "FIF": ".fif",
    "BrainVision": ".vhdr",
    "EEGLAB": ".set",
}
_COMPANIONS = (".eeg", ".dat", ".vmrk", ".fdt")
# GDF gives these the time for which the arrow was shown. The imagery goes on after it.
_GDF_CUES = ("769", "770", "771", "772", "783")
_UNSCALED_ABOVE_V = 0.2  # MNE knows `uV` but leaves `uv` and `nV` as they are stored
_RECORDING_FIELD = slice(88, 168)  # of the header; its last word is the equipment
_OWN_BOARDS = {"cyton": "Cyton", "cyton-daisy": "Cyton + Daisy", SIMULATED: "simulated"}
_BIOSEMI_TRIGGER_BITS = 0xFFFF  # the bits above are the amplifier's state


def read_mne_file(path: Path, kind: str, options: ReadingOptions) -> Source:
    cautions = _check_edf_header(path, kind) if kind in ("EDF", "BDF") else []
    with _named_for_mne(path, _SUFFIXES[kind]) as named, mne.use_log_level("error"):
        source = from_mne(_open(named, kind), options, kind)
    source.warnings += cautions
    if kind == "BDF":
        with path.open("rb") as file:
            equipment = file.read(256)[_RECORDING_FIELD].decode("latin1").strip().split(" ")[-1]
        source.simulated, source.board = equipment == SIMULATED, _OWN_BOARDS.get(equipment)
        if (wiring := read_wiring(path)) and set(source.names or ()) <= set(wiring):
            source.pins = [wiring[name] for name in source.names or ()]
    return source


def _open(path: Path, kind: str) -> Any:
    if kind in ("EDF", "BDF"):
        try:
            return mne.io.read_raw(path)
        except Exception:  # MNE raises a bare Exception for annotations that are not UTF-8
            return mne.io.read_raw(path, encoding="latin1")
    try:
        return mne.io.read_raw(path)
    except IndexError:
        if kind != "GDF":
            raise
        return _open_without_event_table(path)
    except (ValueError, TypeError) as error:
        if kind == "FIF" and "No raw data" in str(error):
            return mne.read_epochs(path, preload=False)
        if kind == "EEGLAB" and "trials" in str(error):
            return mne.read_epochs_eeglab(path)
        raise


def _open_without_event_table(path: Path) -> Any:
    """GDF's table of events is optional, but MNE reads its first byte even so."""
    with tempfile.TemporaryDirectory() as folder:
        copy = shutil.copyfile(path, Path(folder, path.name))
        with copy.open("ab") as file:
            file.write(b"\0")
        raw = mne.io.read_raw(copy)
        check_size(raw.n_times, len(raw.ch_names))
        return raw.load_data()


@contextmanager
def _named_for_mne(path: Path, suffix: str) -> Iterator[Path]:
    """MNE goes by the extension, so a file with another one is shown to it under the right one."""
    if path.suffix == suffix:
        yield path
        return
    with tempfile.TemporaryDirectory() as folder:
        named = Path(folder, path.stem + suffix)
        others = [other for other in map(path.with_suffix, _COMPANIONS) if other.is_file()]
        for original, alias in [(path, named), *((o, named.with_name(o.name)) for o in others)]:
            try:
                alias.symlink_to(original.resolve())
            except OSError:  # Windows allows links only to administrators
                shutil.copyfile(original, alias)
        yield named


def _check_edf_header(path: Path, kind: str) -> list[str]:
    with path.open("rb") as file:
        header = file.read(256).replace(b"\0", b" ")
        promised, signals = int(header[236:244]), int(header[252:256])
        check_size(0, signals - 1)
        file.seek(256 + 216 * signals)
        values = sum(int(file.read(8).replace(b"\0", b" ")) for _ in range(signals))
    record_bytes = values * (3 if kind == "BDF" else 2)
    held = (path.stat().st_size - 256 * (signals + 1)) // record_bytes
    if held < 1:
        raise MupilotError("it has a header but no samples: check that the recording was saved")
    cautions = []
    if held < promised:
        cautions.append(
            f"the header promises {promised} records but the file holds {held}, so it was cut "
            "short: what is there was read"
        )
    if header[192:197] in (b"EDF+D", b"BDF+D"):
        cautions.append("it is marked as discontinuous: cues after a pause may be misplaced")
    return cautions


def from_mne(data: Any, options: ReadingOptions, kind: str = "") -> Source:
    """From a `Raw` or an `Epochs`, which is left as it was."""
    if not isinstance(data, mne.io.BaseRaw | mne.BaseEpochs):
        raise MupilotError(
            f"cannot read a {type(data).__name__}: give a path, or an MNE Raw or Epochs. "
            "For an array, build Recording(samples, rate, channels, cues)"
        )
    eeg, triggers = _sort_channels(data, options)
    if isinstance(data, mne.BaseEpochs):
        source = _from_epochs(data, eeg, f"{kind or 'MNE'} epochs")
    else:
        source = _from_raw(data, eeg, kind or "MNE Raw")
        _add_triggers(source, data, triggers, options)
    source.names = [data.ch_names[index] for index in eeg]
    # MNE turns the stated unit into volts. Undoing that lets --units speak of the stored numbers.
    source.unit = Counter(_stated_unit(data, name) for name in source.names).most_common(1)[0][0]
    if source.unit == "V" or typical_rhythm(source.samples, source.rate) < _UNSCALED_ABOVE_V:
        source.samples *= 1e6 / MICROVOLTS_PER_UNIT[source.unit]
    if (date := data.info["meas_date"]) is not None and date.year > 1985:  # 1985 means withheld
        source.day = date.date().isoformat()
    if bad := [name for name in source.names if name in data.info["bads"]]:
        source.notes.append(
            f"marked as bad, and kept unless --channels omits them: {', '.join(bad)}"
        )
    return source


def _stated_unit(data: Any, name: str) -> str:
    return find_unit((getattr(data, "_orig_units", None) or {}).get(name, "")) or "V"


def _sort_channels(data: Any, options: ReadingOptions) -> tuple[list[int], list[int]]:
    """The EEG channels and the marker channels. EDF calls every channel EEG, so names count too."""
    names, types = data.ch_names, data.get_channel_types()
    keys, roles = [channel_key(name) for name in names], [role_of(name) for name in names]
    every = range(len(names))
    triggers = [i for i in every if types[i] == "stim" or roles[i] == Role.MARKER]
    if options.marker_column and channel_key(options.marker_column) in keys:
        triggers = [keys.index(channel_key(options.marker_column))]
    signals = [i for i in every if i not in triggers and types[i] != "stim"]
    likely = [i for i in signals if roles[i] in (Role.EEG, Role.UNKNOWN)]
    eeg = [i for i in likely if types[i] == "eeg"] or [i for i in likely if types[i] == "misc"]
    asked = {channel_key(name) for name in options.channels or ()}
    eeg = sorted({*eeg, *(i for i in signals if keys[i] in asked)})
    if not eeg:
        raise MupilotError(
            f"none of {', '.join(names)} is EEG: name those that are with --channels"
        )
    return eeg, triggers


def _from_raw(raw: Any, eeg: list[int], kind: str) -> Source:
    rate = float(raw.info["sfreq"])
    check_size(raw.n_times, len(eeg))
    source = Source(kind, raw.get_data(eeg, verbose="error").T, rate)
    for note in raw.annotations:
        onset, label = note["onset"] - raw.first_time, tidy_label(note["description"])
        if note["description"] == PADDING:
            source.samples = source.samples[: round(onset * rate)]
            continue
        if marks_a_break(label):
            end = onset + note["duration"] * (label != "boundary")  # EEGLAB's is the part cut out
            source.gaps += breaks_over(max(0, onset), min(end, raw.n_times / rate), rate)
        arrow = kind == "GDF" and label in _GDF_CUES
        source.markers.append(Marker(onset, None if arrow else note["duration"], label))
    return source


def _add_triggers(source: Source, raw: Any, triggers: list[int], options: ReadingOptions) -> None:
    """Of several marker channels one is used, and the others only for codes that --events lacks."""
    found = {raw.ch_names[i]: _channel_markers(raw, i, source.format) for i in triggers}
    labels = {name: [marker.label for marker in markers] for name, markers in found.items()}
    if (chosen := best_labels(labels, options.events, source.notes)) is None:
        return
    lacking = set(options.events or ()) - set(labels[chosen])
    others = [marker for markers in found.values() for marker in markers if marker.label in lacking]
    annotated = {(round(marker.onset * source.rate), marker.label) for marker in source.markers}
    for marker in found[chosen] + others:
        if (round(marker.onset * source.rate), marker.label) not in annotated:
            source.markers.append(marker)


def _channel_markers(raw: Any, index: int, kind: str) -> list[Marker]:
    values = raw.get_data([index], verbose="error")[0]
    if raw.get_channel_types([index]) != ["stim"]:
        values = values * 1e6 / MICROVOLTS_PER_UNIT[_stated_unit(raw, raw.ch_names[index])]
        if np.abs(values).max() < 0.01:
            values = values * 1e6  # scaled to volts along with the EEG
        values = np.round(values)
    elif kind == "BDF":
        values = (values.astype(np.int64) & _BIOSEMI_TRIGGER_BITS).astype(float)
    return markers_from_column(values, raw.info["sfreq"])


def _from_epochs(epochs: Any, eeg: list[int], kind: str) -> Source:
    check_size(len(epochs.events) * len(epochs.times), len(eeg))
    with mne.use_log_level("error"):
        epochs = epochs if epochs.preload else epochs.copy().load_data()
        trials = epochs.get_data(eeg).transpose(0, 2, 1)
    if not len(trials):
        raise MupilotError("every epoch was dropped: loosen the rejection limits")
    names = {code: name for name, code in epochs.event_id.items()}
    labels = [names.get(code, code) for code in epochs.events[:, 2]]
    return from_trials(kind, trials, float(epochs.info["sfreq"]), labels, -epochs.tmin)
