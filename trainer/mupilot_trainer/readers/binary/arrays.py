"""Trials or one run saved by NumPy or MATLAB. Nothing is ever unpickled."""

import zipfile
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from mupilot_edge.base.arrays import Array
from mupilot_edge.base.errors import MupilotError
from mupilot_trainer.readers.binary.mat_check import mat_kind
from mupilot_trainer.readers.counter import is_counter
from mupilot_trainer.readers.cues import markers_from_column
from mupilot_trainer.readers.joining import from_trials, one_label_a_trial
from mupilot_trainer.readers.labels import tidy_label
from mupilot_trainer.readers.options import ReadingOptions
from mupilot_trainer.readers.source import BOARDS, Marker, Source, check_size
from mupilot_trainer.readers.text.layout import BRAINFLOW_CHANNELS
from mupilot_trainer.readers.timing import settle_timing

_SAMPLES = ("x", "data", "eeg", "trials", "epochs", "signal", "signals", "samples", "cnt")
_LABELS = ("y", "labels", "label", "classlabel", "targets", "target", "markers", "marker", "events")
_RATES = (
    "rate",
    "fs",
    "sfreq",
    "srate",
    "sampling_rate",
    "sample_rate",
    "samplerate",
    "samplingfreq",
)
_NAMES = ("channels", "ch_names", "channel_names", "channelnames", "chans", "clab", "electrodes")
_PICKLE = (
    "holds Python objects, and loading those can run any code: save plain arrays, as in "
    "numpy.savez(path, X=trials, y=numpy.array(labels, dtype=str), rate=250)"
)


def _load_npy(path: Path) -> Array:
    try:
        array = np.load(path, mmap_mode="r", allow_pickle=False)
    except ValueError as error:
        if "object" in str(error).lower():
            raise MupilotError(f"it {_PICKLE}") from error
        raise
    check_size(array.size, 1)
    return np.array(array)


def read_npy(path: Path, options: ReadingOptions) -> Source:
    return _from_arrays("NumPy", {"x": _load_npy(path)}, options)


def read_npz(path: Path, options: ReadingOptions) -> Source:
    return _from_arrays("NumPy", _load_npz(path), options)


def read_mat(path: Path, options: ReadingOptions) -> Source:
    return _from_arrays("MATLAB", _load_mat(path), options)


def read_label_arrays(path: Path, source: Source, options: ReadingOptions) -> list[Marker]:
    """The markers for a source, from a .npy, .npz or .mat file of their own."""
    suffix = path.suffix.lower()
    if suffix == ".mat":
        mat_kind(path)  # refuses a file that would crash SciPy
        arrays = _load_mat(path)
    else:
        arrays = _load_npz(path) if suffix == ".npz" else {"y": _load_npy(path)}
    only = tuple(arrays) if len(arrays) == 1 else ()
    labels = _find(arrays, ((options.marker_column or "").lower(), *_LABELS, *only))
    if labels is None:
        raise MupilotError(f"name its labels with --marker-column, from {', '.join(arrays)}")
    if source.trials:
        return one_label_a_trial(_trial_labels(labels), source)
    return _run_markers(source, labels, arrays, first_row=int(suffix == ".mat"))


def _load_npz(path: Path) -> dict[str, Array]:
    arrays = {}
    with zipfile.ZipFile(path) as archive:
        members = [info for info in archive.infolist() if info.filename.endswith(".npy")]
        if not members:
            raise MupilotError(
                "it is an archive, a spreadsheet or a model, not a recording: "
                "unpack an archive, and save a spreadsheet as CSV"
            )
        check_size(sum(info.file_size for info in members) / 4, 1)
        for info in members:
            name = info.filename.removesuffix(".npy").lower()
            with archive.open(info) as member:
                if b"'|O'" not in member.read(128):
                    member.seek(0)
                    arrays[name] = np.lib.format.read_array(member, allow_pickle=False)
                elif name in _SAMPLES + _LABELS + _NAMES + _RATES or len(members) == 1:
                    raise MupilotError(f"its array {name} {_PICKLE}")
    return arrays


def _load_mat(path: Path) -> dict[str, Array]:
    from scipy.io import loadmat

    with path.open("rb") as file:
        return dict(_flatten(loadmat(file, simplify_cells=True)))


def _flatten(variables: Mapping[str, Any]) -> Iterator[tuple[str, Array]]:
    """The fields of structs stand beside the plain variables."""
    for name, value in variables.items():
        if isinstance(value, Mapping):
            yield from _flatten(value)
        elif not name.startswith("__") and not isinstance(value, list):
            yield name.lower(), np.asarray(value)


def _find(arrays: Mapping[str, Array], names: tuple[str, ...]) -> Array | None:
    return next((arrays[name] for name in names if name in arrays), None)


def _from_arrays(kind: str, arrays: Mapping[str, Array], options: ReadingOptions) -> Source:
    key = _choose_samples(arrays, options)
    samples = arrays[key]
    # X_train goes with y_train, and np.savez(path, X, y) calls its arrays arr_0 and arr_1.
    partners = (key.replace("x", "y", 1), key.replace("data", "labels"), key.replace("_0", "_1"))
    chosen = ((options.marker_column or "").lower(), *partners, *_LABELS)
    labels = _find(arrays, tuple(name for name in chosen if name != key))
    names = _find(arrays, _NAMES)
    names = names.ravel() if names is not None and names.dtype.kind in "USO" else None
    stored = _find(arrays, _RATES)
    rate = float(stored.ravel()[0]) if stored is not None else 0.0
    if samples.ndim == 2:
        source = _from_run(kind, samples, rate, names, options)
        if labels is not None:
            source.markers = _run_markers(source, labels, arrays, first_row=int(kind == "MATLAB"))
        elif "stims" in arrays and "sampletime" in arrays:  # OpenViBE's converter
            stims = arrays["stims"].reshape(-1, 3)
            source.markers = [Marker(at, None, tidy_label(code)) for at, code, _ in stims]
    else:
        listed = None if labels is None else _trial_labels(labels)
        trials = _orient(samples, listed, names)
        source = Source(kind, trials[0], rate)
        settle_timing(source, options)
        lead = -float(arrays["tmin"].ravel()[0]) if "tmin" in arrays else 0
        source = from_trials(f"{kind} trials", trials, source.rate, listed or [], lead)
    if names is not None and len(names) == source.samples.shape[1]:
        source.names = [name.decode() if isinstance(name, bytes) else str(name) for name in names]
    return source


def _choose_samples(arrays: Mapping[str, Array], options: ReadingOptions) -> str:
    numeric = [
        name
        for name, array in arrays.items()
        if array.ndim in (2, 3) and array.dtype.kind in "fiu" and array.size > max(array.shape)
    ]
    largest = max((arrays[name].size for name in numeric), default=0)
    large = [name for name in numeric if arrays[name].size > largest / 20]
    usual = [name for name in _SAMPLES if name in large][:1]
    named = [name for name in numeric if name == (options.stream or "").lower()]
    found = named or ([] if options.insists_on("stream") else usual or large)
    if len(found) == 1:
        return found[0]
    listed = ", ".join(f"{name} {list(array.shape)}" for name, array in arrays.items())
    if numeric:
        raise MupilotError(f"it is not clear which array is the EEG: give --stream, from {listed}")
    raise MupilotError(
        f"it has no array of samples ({listed or 'it has no arrays at all'}): "
        "save X as [trials, channels, samples], with its labels in y and its rate in rate"
    )


def _trial_labels(labels: Array) -> list[object]:
    """From a vector, a one-hot matrix, or MNE's events, whose last column is the code."""
    labels = np.atleast_1d(labels.squeeze())
    if labels.ndim == 2:
        one_hot = np.isin(labels, (0, 1)).all() and np.all(labels.sum(axis=1) == 1)
        labels = labels.argmax(axis=1) if one_hot else labels[:, -1]
    return list(labels.ravel())


def _orient(samples: Array, labels: list[object] | None, names: Array | None) -> Array:
    """To [trials, samples, channels]. A trial has more samples than channels."""
    sizes = samples.shape
    axes = [axis for axis in (0, 2, 1) if labels is None or sizes[axis] == len(labels)]
    if not axes:
        raise MupilotError(
            f"it has {len(labels or ())} labels for an array of shape {list(sizes)}: "
            "save one label for each trial"
        )
    trial = min(axes, key=lambda axis: sizes[axis] == max(sizes))
    channel, time = sorted({0, 1, 2} - {trial}, key=lambda axis: sizes[axis])
    if sizes[channel] == sizes[time]:
        raise MupilotError(
            f"its trials are {sizes[time]} by {sizes[time]}, like covariances and unlike samples: "
            "save the samples, as [trials, channels, samples]"
        )
    if names is not None and len(names) == sizes[time]:
        channel, time = time, channel
    check_size(sizes[trial] * sizes[time], sizes[channel])
    return samples.transpose(trial, time, channel)


def _from_run(
    kind: str, samples: Array, rate: float, names: Array | None, options: ReadingOptions
) -> Source:
    samples = samples.T if samples.shape[0] < samples.shape[1] else samples
    check_size(*samples.shape)
    samples = samples.astype(float)
    count = BRAINFLOW_CHANNELS.get(samples.shape[1] - 2)
    if names is not None or count is None or not is_counter(samples[:1000, 0]):
        source = Source(kind, samples, rate)
        settle_timing(source, options)
        return source
    source = Source(f"BrainFlow in {kind}", samples[:, 1 : 1 + count], rate, board=BOARDS[count])
    source.pins = list(range(1, count + 1))
    source.stamps = samples[:, -2] if np.isfinite(samples[:, -2]).all() else None
    settle_timing(source, options, samples[:, 0])
    source.markers = markers_from_column(samples[:, -1], source.rate)
    return source


def _run_markers(
    source: Source, labels: Array, arrays: Mapping[str, Array], first_row: int
) -> list[Marker]:
    """A label for each sample, or for each of a list of sample numbers."""
    if labels.size == len(source.samples):
        distinct, codes = np.unique(labels.ravel(), return_inverse=True)
        words, merged = np.unique([tidy_label(label) for label in distinct], return_inverse=True)
        return markers_from_column(merged[codes], source.rate, words.tolist())
    # MNE's events, or the same without their middle column. One-hot labels do not climb.
    events = labels.ndim == 2 and labels.shape[1] in (2, 3) and labels[:, 0].astype(float).max() > 1
    rows = labels[:, 0] if events else _find(arrays, ("pos", "positions"))
    named = _trial_labels(labels)
    if rows is None or rows.size != len(named):
        raise MupilotError(
            f"it has {len(named):,} labels for {len(source.samples):,} samples: save a label for "
            "each sample, each cue's sample number in pos, or trials as [trials, channels, samples]"
        )
    rows = rows.ravel().astype(float)
    onsets = rows if np.any(rows % 1) else (rows - first_row) / source.rate  # fractions are seconds
    return [Marker(t, None, tidy_label(label)) for t, label in zip(onsets, named, strict=True)]
