"""EDF, BDF, GDF, FIF, BrainVision and EEGLAB, and MNE's own objects."""

import shutil
import struct
import tempfile
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from fractions import Fraction
from pathlib import Path
from typing import Any

import mne
import numpy as np

from mupilot_edge.base.errors import MupilotError
from mupilot_edge.base.recording import SIMULATED, channel_key
from mupilot_edge.recorder import read_wiring
from mupilot_edge.recorder.bdf import PADDING
from mupilot_edge.recorder.reading import label_doubts
from mupilot_trainer.readers.bids import BAD_CHANNELS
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
from mupilot_trainer.readers.source import MAX_RATE_HZ, Marker, Source, check_size
from mupilot_trainer.readers.units import MICROVOLTS_PER_UNIT, find_unit, typical_rhythm

_SUFFIXES = {
    "EDF": ".edf",
    "BDF": ".bdf",
    "GDF": ".gdf",
    "FIF": ".fif",
    "BrainVision": ".vhdr",
    "EEGLAB": ".set",
}
_COMPANIONS = (".eeg", ".dat", ".vmrk", ".amrk", ".fdt")
_GDF_BLOCK = 256  # bytes
# Fields of a header of version 2.
_GDF_HEADER_BLOCKS = slice(184, 186)
_GDF_RECORD_LENGTH = slice(244, 252)
_GDF_SIGNALS = slice(252, 254)
# GDF gives these the time for which the arrow was shown. The imagery goes on after it.
_GDF_CUES = ("769", "770", "771", "772", "783")
_UNSCALED_ABOVE_V = 0.2  # MNE knows `uV` but leaves `uv` and `nV` as they are stored
_RECORDING_FIELD = slice(88, 168)  # of the header; its last word is the equipment
_OWN_BOARDS = {"cyton": "Cyton", "cyton-daisy": "Cyton + Daisy", SIMULATED: "simulated"}
_BIOSEMI_TRIGGER_BITS = 0xFFFF  # the bits above are the amplifier's state


def read_mne_file(path: Path, kind: str, options: ReadingOptions) -> Source:
    """A file of a `kind` that MNE reads, whatever its extension."""
    # MNE knows by this extension that a V-Amp stores one more channel than its header lists.
    is_vamp = kind == "BrainVision" and path.suffix.lower() == ".ahdr"
    suffix = ".ahdr" if is_vamp else _SUFFIXES[kind]
    cautions = _check_edf_header(path, kind) if kind in ("EDF", "BDF") else []
    with _named_for_mne(path, suffix) as named, mne.use_log_level("error"):
        source = from_mne(_open(named, kind), options, kind)
        if kind == "EEGLAB" and source.trials:
            _label_eeglab_epochs(source, named, options)
    source.warnings += cautions
    if kind == "BDF":
        with path.open("rb") as file:
            equipment = file.read(256)[_RECORDING_FIELD].decode("latin1").strip().split(" ")[-1]
        source.simulated, source.board = equipment == SIMULATED, _OWN_BOARDS.get(equipment)
        source.doubts += label_doubts(marker.label for marker in source.markers)
        if (wiring := read_wiring(path)) and set(source.names or ()) <= set(wiring):
            source.pins = [wiring[name] for name in source.names or ()]
    return source


def read_fieldtrip(path: Path, struct: str, trials: int, options: ReadingOptions) -> Source | None:
    """A FieldTrip struct with so many trials, or None if MNE cannot read it.

    MNE needs trials of one length that have a `trialinfo`.
    """
    read = mne.read_epochs_fieldtrip if trials > 1 else mne.io.read_raw_fieldtrip
    with mne.use_log_level("error"):
        try:
            data = read(path, None, data_name=struct)
        except (ValueError, RuntimeError, KeyError, TypeError, IndexError, AttributeError):
            return None
        source = from_mne(data, options, "FieldTrip")
    source.unit = None  # FieldTrip has no one unit, and MNE leaves the numbers as they are
    return source


def _label_eeglab_epochs(source: Source, path: Path, options: ReadingOptions) -> None:
    """Label each epoch by its event at time 0. MNE joins the names of all its events."""
    from pymatreader import read_mat

    fields = read_mat(path, variable_names=["EEG", "event", "pnts", "xmin"])
    fields = fields.get("EEG", fields)
    events = fields.get("event")
    if not isinstance(events, dict) or not {"type", "latency", "epoch"} <= events.keys():
        return
    labels = np.array([tidy_label(label) for label in events["type"]])
    epochs = np.array(events["epoch"], dtype=int) - 1
    # A latency counts samples from 1, through all the epochs end to end.
    zeros = epochs * fields["pnts"] - fields["xmin"] * source.rate + 1
    distances = np.abs(np.array(events["latency"], dtype=float) - zeros)
    for epoch in np.unique(epochs):
        own = epochs == epoch
        nearest = list(dict.fromkeys(labels[own & (distances < distances[own].min() + 1)]))
        wanted = [label for label in nearest if label in (options.events or ())]
        source.markers[epoch] = source.markers[epoch]._replace(label="/".join(wanted or nearest))
    if others := len(labels) - source.trials:
        source.notes.append(f"each epoch's event at time 0 is its label, and not {others} others")


def _open(path: Path, kind: str) -> Any:
    if kind in ("EDF", "BDF"):
        try:
            return mne.io.read_raw(path)
        except Exception:  # MNE raises a bare Exception for annotations that are not UTF-8
            return mne.io.read_raw(path, encoding="latin1")
    if kind == "GDF" and _gdf_record_seconds(path):
        return _open_plain_gdf(path)
    try:
        return mne.io.read_raw(path)
    except (IndexError, AssertionError):
        if kind != "GDF":
            raise
        return _open_plain_gdf(path)
    except (ValueError, TypeError) as error:
        if kind == "FIF" and "No raw data" in str(error):
            return mne.read_epochs(path, preload=False)
        if kind == "EEGLAB" and "trials" in str(error):
            return mne.read_epochs_eeglab(path)
        raise


def _gdf_record_seconds(path: Path) -> float | None:
    """A record's length, if it is stored as a float, as it is from version 2.21 on."""
    with path.open("rb") as file:
        header = file.read(_GDF_BLOCK)
    (seconds,) = struct.unpack("<d", header[_GDF_RECORD_LENGTH])
    return seconds if header[:8] >= b"GDF 2.21" and 1e-6 < seconds < 1e4 else None


def _open_plain_gdf(path: Path) -> Any:
    """Open a copy that is in the one form of GDF that MNE knows.

    MNE knows no third header, of tags. It takes a record's length for a fraction, and reads a byte
    of the table of events even if there is none.
    """
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder, path.name)
        with path.open("rb") as original, copy.open("wb") as file:
            header = bytearray(original.read(_GDF_BLOCK))
            if header.startswith(b"GDF 2"):
                signals = int.from_bytes(header[_GDF_SIGNALS], "little")
                blocks = int.from_bytes(header[_GDF_HEADER_BLOCKS], "little")
                header[_GDF_HEADER_BLOCKS] = (1 + signals).to_bytes(2, "little")
                if seconds := _gdf_record_seconds(path):
                    ratio = Fraction(seconds).limit_denominator(MAX_RATE_HZ).as_integer_ratio()
                    header[_GDF_RECORD_LENGTH] = struct.pack("<II", *ratio)
                header += original.read(signals * _GDF_BLOCK)
                original.seek(blocks * _GDF_BLOCK)
            file.write(header)
            shutil.copyfileobj(original, file)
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
    used = {*eeg, *(() if source.trials else triggers)}
    source.left_out = [name for index, name in enumerate(data.ch_names) if index not in used]
    # MNE turns the stated unit into volts. Undoing that lets --units speak of the stored numbers.
    source.unit = Counter(_stated_unit(data, name) for name in source.names).most_common(1)[0][0]
    if source.unit == "V" or typical_rhythm(source.samples, source.rate) < _UNSCALED_ABOVE_V:
        source.samples *= 1e6 / MICROVOLTS_PER_UNIT[source.unit]
    if (date := data.info["meas_date"]) is not None and date.year > 1985:  # 1985 means withheld
        source.day = date.date().isoformat()
    if bad := [name for name in source.names if name in data.info["bads"]]:
        source.notes.append(BAD_CHANNELS + ", ".join(bad))
    return source


def _stated_unit(data: Any, name: str) -> str:
    return find_unit((getattr(data, "_orig_units", None) or {}).get(name, "")) or "V"


def _sort_channels(data: Any, options: ReadingOptions) -> tuple[list[int], list[int]]:
    """The EEG channels and the marker channels. EDF calls every channel EEG, so names count too."""
    names = data.ch_names
    types = data.get_channel_types()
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
        onset = note["onset"] - raw.first_time
        label = tidy_label(note["description"])
        if note["description"] == PADDING:
            source.samples = source.samples[: round(onset * rate)]
            continue
        if marks_a_break(label):
            # The duration of EEGLAB's boundary is that of the part which was cut out.
            end = onset if label == "boundary" else onset + note["duration"]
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
