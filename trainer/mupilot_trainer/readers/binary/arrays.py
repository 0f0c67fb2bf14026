"""Runs or ready-cut trials that NumPy or MATLAB saved.

Such a file has no fixed layout. The arrays are told by their names and shapes, every choice is
recorded for `inspect` to show, and an option can overrule each of them.
"""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np

from mupilot_edge.base.arrays import Array
from mupilot_edge.base.errors import MupilotError
from mupilot_trainer.readers.binary import array_labels
from mupilot_trainer.readers.binary.array_labels import choose_labels, find_onsets, label_count
from mupilot_trainer.readers.binary.array_samples import (
    SAMPLES,
    axes_for_trials,
    choose_samples,
    class_of_array,
    doubt_of_axes,
    find_axes,
)
from mupilot_trainer.readers.binary.array_tree import (
    Tree,
    is_numeric,
    leaf,
    load_mat,
    load_npy,
    load_npz,
    without_index,
)
from mupilot_trainer.readers.binary.mat_check import mat_kind
from mupilot_trainer.readers.counter import is_counter
from mupilot_trainer.readers.cues import markers_from_column
from mupilot_trainer.readers.joining import from_trials, join, labels_at_cues, one_label_a_trial
from mupilot_trainer.readers.labels import UNLABELLED, tidy_label
from mupilot_trainer.readers.options import ReadingOptions
from mupilot_trainer.readers.source import BOARDS, Marker, Source, check_size
from mupilot_trainer.readers.text.layout import BRAINFLOW_CHANNELS, is_brainflow_without_counter
from mupilot_trainer.readers.timing import settle_timing

_RATES = (
    *("rate", "fs", "sfreq", "srate", "samplingrate", "samplerate", "samplingfreq"),
    *("samplingfrequency", "samplefrequency", "sampfreq", "fsample"),
)
_NAMES = ("channels", "chnames", "channelnames", "chans", "clab", "electrodes")
_OTHER_NAMES = ("chan", "channelname", "chname", "channellabels", "chanlabels", "label", "labels")
_NEEDED = (*SAMPLES, *array_labels.SURE_LABELS, "markers", "marker", "events", *_NAMES, *_RATES)
_FEWEST_TRIALS = 10  # a cell with fewer members, and no labels of its own, holds runs
_BERLIN_UV = 0.1  # the Berlin sets of the BCI Competitions store tenths of a microvolt


def read_arrays(path: Path, kind: str, options: ReadingOptions) -> list[Source]:
    """The runs of a file whose `kind` is npy, npz or MATLAB. Ready-cut trials make one run."""
    tree = _load(path, kind, "x")
    with _showing(tree):
        paths = choose_samples(tree, options)
        for each in paths:
            tree.use(each, "samples")
        reader = _Reader(tree, "MATLAB" if kind == "MATLAB" else "NumPy", options)
        sources = reader.fieldtrip(path, paths) or reader.read(paths)
    stream = paths[0] if len(paths) == 1 else ",".join(dict.fromkeys(map(without_index, paths)))
    others = [name for name in tree.large if tree.tables[name][0] not in tree.roles]
    if others and options.stream is None:
        sources[0].warnings.append(f"{stream} was read: --stream can choose {', '.join(others)}")
    sources[0].warnings += [
        f"{name} is larger than {stream}, but has {array.ndim} axes and cannot be read: "
        "if it is the EEG, save it as [trials, channels, samples]"
        for name, array in tree.arrays.items()
        if array.ndim > 3 and array.size > tree.size(paths) and options.stream is None
    ]
    sources[0].warnings += array_labels.doubts_of_labels(tree, options)
    if not any(source.markers for source in sources):
        sources[0].maybe_markers = array_labels.possible_labels(tree, sources[0])
    for source in sources:
        source.read_as = {"stream": stream, **source.read_as}
        source.tree = tree.lines()
        source.left_out += tree.unused()
    return sources


def read_label_arrays(path: Path, source: Source, options: ReadingOptions) -> list[Marker]:
    """The markers for a source, from a .npy, .npz or .mat file of their own."""
    kind = {".mat": "MATLAB", ".npz": "npz"}.get(path.suffix.lower(), "npy")
    if kind == "MATLAB":
        mat_kind(path)  # refuses a file that would crash SciPy
    tree = _load(path, kind, "y")
    with _showing(tree):
        labels = choose_labels(tree, "", options, lambda each: _fits(tree, each, source, options))
        if labels is None:
            raise MupilotError("it is not clear which array has the labels: give --marker-column")
        if source.trials or (source.markers and not _fits(tree, labels, source, options)):
            listed = array_labels.read_labels(tree, labels, options, source.notes)
            if source.trials:
                markers = one_label_a_trial(listed, source)
            else:
                markers = labels_at_cues(listed, source, options)
        else:
            markers = array_labels.run_markers(tree, labels, source, options, int(kind == "MATLAB"))
    source.left_out += [f"{name} of {path.name}" for name in tree.unused()]
    return markers


def _load(path: Path, kind: str, lone_name: str) -> Tree:
    if kind == "MATLAB":
        return load_mat(path)
    return load_npz(path, _NEEDED) if kind == "npz" else load_npy(path, lone_name)


@contextmanager
def _showing(tree: Tree) -> Iterator[None]:
    """Let an error end with what the file holds."""
    try:
        yield
    except MupilotError as error:
        if len(tree.arrays) != 1 or not tree.tables:
            held = "".join(f"\n  {line}" for line in tree.lines()) or " no arrays at all"
            error.args = (f"{error}\nIt holds:{held}",)
        raise


def _fits(tree: Tree, labels: str, source: Source, options: ReadingOptions) -> bool:
    if source.trials:
        return label_count(tree.arrays[labels]) == source.trials
    one_a_sample = tree.arrays[labels].size == len(source.samples)
    return one_a_sample or find_onsets(tree, labels, options) is not None


class _Reader:
    """Makes sources of the arrays that were chosen as samples."""

    def __init__(self, tree: Tree, kind: str, options: ReadingOptions) -> None:
        self._tree = tree
        self._kind = kind
        self._options = options

    def fieldtrip(self, file: Path, paths: Sequence[str]) -> list[Source]:
        """A FieldTrip struct, read by MNE. It is empty for any other, or if MNE cannot read it."""
        tree, options = self._tree, self._options
        struct, _, field = without_index(paths[0]).partition(".")
        overruled = options.axes, options.rate_from, options.names_from, options.marker_column
        if self._kind != "MATLAB" or field != "trial" or f"{struct}.label" not in tree.arrays:
            return []
        if any(overruled) or options.scale or len(paths) < len(tree.tables[f"{struct}.trial"]):
            return []
        from mupilot_trainer.readers.binary.mne_files import read_fieldtrip

        if (source := read_fieldtrip(file, struct, len(paths), options)) is None:
            return []
        roles = {
            "label": "channel names",
            "fsample": "rate",
            "time": "times",
            "trialinfo": "labels",
        }
        for name, role in roles.items():
            tree.roles |= dict.fromkeys(tree.matching(f"{struct}.{name}"), role)
        if not source.trials:
            self._add_markers(source, paths[0])
        return [source]

    def read(self, paths: Sequence[str]) -> list[Source]:
        """One source, or one for each run of a cell."""
        arrays = [self._tree.arrays[path] for path in paths]
        classes = [class_of_array(path, self._options) for path in paths]
        if all(classes) and len(set(classes)) > 1:
            return [self._class_by_class(paths, list(map(str, classes)))]
        is_cell = len(paths) > 1 and all(array.ndim == 2 for array in arrays)
        if is_cell and (trials := self._cell_of_trials(paths)):
            return [trials]
        return [
            self._run(path) if array.ndim == 2 else self._trials(path)
            for path, array in zip(paths, arrays, strict=True)
        ]

    def _run(self, path: str) -> Source:
        source = self._unlabelled_run(path)
        self._add_markers(source, path)
        return source

    def _unlabelled_run(self, path: str) -> Source:
        axes = find_axes(self._tree.arrays[path].shape, self._options, None, ())
        source = self._described(path, self._upright(path, axes), axes)
        samples = source.samples
        count = BRAINFLOW_CHANNELS.get(samples.shape[1] - 2)
        counted = is_counter(samples[:1000, 0])
        if source.names or not count or not (counted or is_brainflow_without_counter(samples)):
            settle_timing(source, self._options)
            return source
        source.format = f"BrainFlow in {self._kind}"
        source.samples = samples[:, 1 : 1 + count]
        source.board = BOARDS[count]
        source.pins = list(range(1, count + 1))
        source.stamps = samples[:, -2] if np.isfinite(samples[:, -2]).all() else None
        source.left_out.append(f"BrainFlow's other columns, {count + 2} to {samples.shape[1] - 2}")
        settle_timing(source, self._options, samples[:, 0] if counted else None)
        source.markers = markers_from_column(samples[:, -1], source.rate)
        return source

    def _add_markers(self, source: Source, path: str) -> None:
        tree, options = self._tree, self._options
        if options.events_file:
            # Its own markers then only place a list of labels, and the paths are the other file's.
            options = replace(options, marker_column=None, onsets_from=None)
        labels = choose_labels(tree, path, options, lambda p: _fits(tree, p, source, options))
        if labels and (not options.events_file or _fits(tree, labels, source, options)):
            first_row = int(self._kind == "MATLAB")
            source.markers = array_labels.run_markers(tree, labels, source, options, first_row)
        elif (stims := tree.named(["stims"], path)) and tree.named(["sampletime"], path):
            rows = tree.use(stims[0], "onsets and labels").reshape(-1, 3)  # OpenViBE's converter
            source.markers = [Marker(at, None, tidy_label(code)) for at, code, _ in rows]

    def _trials(self, path: str, label: str | None = None) -> Source:
        """From an array with three axes. With `label`, all its trials are of that class."""
        tree, options = self._tree, self._options
        shape = tree.arrays[path].shape
        given = options.axes if options.axes and len(options.axes) == 3 else None
        counts = [shape[given.index("trials")]] if given else shape
        labels = None if label else self._trial_labels(path, counts)
        notes: list[str] = []
        listed = array_labels.read_labels(tree, labels, options, notes) if labels else []
        lengths = [tree.arrays[names].size for names in self._name_lists(path) if names != labels]
        axes = find_axes(shape, options, len(listed) or None, lengths)
        trials = self._upright(path, axes)
        source = self._joined(path, list(trials), axes, listed or [label] * len(trials))
        source.notes += notes
        if labels:
            source.read_as["marker_column"] = without_index(labels)
        if given:
            return source
        source.axes_for_trials = axes_for_trials(shape, len(trials))
        # A list in which no label comes twice may as well number the channels.
        labelled = len(set(listed)) < len(listed) or bool(options.events_file)
        if doubt := doubt_of_axes(shape, axes, labelled=labelled, named=bool(source.names)):
            source.warnings.append(doubt)
        return source

    def _trial_labels(self, path: str, counts: Sequence[int]) -> str | None:
        arrays = self._tree.arrays
        return choose_labels(
            self._tree, path, self._options, lambda each: label_count(arrays[each]) in counts
        )

    def _cell_of_trials(self, paths: Sequence[str]) -> Source | None:
        """A cell holds trials if there is one label for each member. Otherwise it holds runs."""
        tree, options = self._tree, self._options
        labels = self._trial_labels(paths[0], (1, len(paths)))
        if labels is None and options.events_file and len(paths) >= _FEWEST_TRIALS:
            return self._joined_cell(paths, [UNLABELLED] * len(paths))
        if labels is None or find_onsets(tree, labels, options) not in (None, labels):
            return None
        notes: list[str] = []
        if tree.arrays[labels].size == 1:
            own = tree.matching(without_index(labels))
            listed = [tidy_label(tree.use(each, "labels").ravel()[0]) for each in own]
        elif without_index(labels) == labels:
            listed = array_labels.read_labels(tree, labels, options, notes)
        else:
            return None
        source = self._joined_cell(paths, listed)
        source.notes += notes
        source.read_as["marker_column"] = without_index(labels)
        return source

    def _joined_cell(self, paths: Sequence[str], labels: Sequence[str]) -> Source:
        axes = find_axes(self._tree.arrays[paths[0]].shape, self._options, None, ())
        return self._joined(paths[0], [self._upright(path, axes) for path in paths], axes, labels)

    def _joined(
        self, path: str, trials: list[Array], axes: list[str], labels: Sequence[str | None]
    ) -> Source:
        if len(labels) != len(trials):
            raise MupilotError(
                f"it has {len(labels)} labels for {len(trials)} trials: give one each"
            )
        check_size(sum(map(len, trials)), trials[0].shape[1])
        first = self._described(path, trials[0], axes)
        settle_timing(first, self._options)
        lead = self._lead(path, len(trials[0]), first.rate)
        kind = f"{self._kind} trials"
        cut = from_trials(kind, trials, first.rate, [x for x in labels if x is not None], lead)
        return replace(
            first,
            format=kind,
            samples=cut.samples,
            markers=cut.markers,
            trials=cut.trials,
            lead=cut.lead,
        )

    def _class_by_class(self, paths: Sequence[str], classes: Sequence[str]) -> Source:
        """An array for each class, end to end."""
        parts = [self._one_class(path, name) for path, name in zip(paths, classes, strict=True)]
        if len({part.samples.shape[1] for part in parts}) > 1:
            raise MupilotError(f"{', '.join(paths)} differ in their channels: check --axes")
        source = replace(parts[0], markers=[], trials=sum(part.trials for part in parts))
        start = 0.0
        for part in parts:
            source.markers += [each._replace(onset=each.onset + start) for each in part.markers]
            start += len(part.samples) / source.rate
        source.samples = join([part.samples for part in parts])
        source.notes.append("each class has an array of its own, so the trials' order is not known")
        return source

    def _one_class(self, path: str, label: str) -> Source:
        tree = self._tree
        if tree.arrays[path].ndim == 3:
            return self._trials(path, label)
        source = self._unlabelled_run(path)
        # Cho's set has imagery_event beside imagery_left, with a 1 at each cue.
        pulses = tree.named([leaf(path).replace(label, "event"), "event"], path)
        onsets = tree.given(self._options, "onsets_from", path) or next(iter(pulses), None)
        if onsets is None:
            source.trials = 1
            source.markers = [Marker(0, len(source.samples) / source.rate, label)]
            return source
        rows = tree.use(onsets, "onsets").ravel()
        if len(rows) == len(source.samples):
            rows = np.flatnonzero(np.diff((rows != 0).astype(int), prepend=0) > 0)
        elif self._kind == "MATLAB":
            rows = rows - 1
        source.markers = [Marker(row / source.rate, None, label) for row in rows]
        source.read_as["onsets_from"] = without_index(onsets)
        return source

    def _upright(self, path: str, axes: Sequence[str]) -> Array:
        """[samples, channels], or [trials, samples, channels], as floats."""
        order = [axes.index(name) for name in ("trials", "samples", "channels") if name in axes]
        samples = self._tree.arrays[path].transpose(order)
        check_size(samples.size // samples.shape[-1], samples.shape[-1])
        samples = samples.astype(float)
        if scale := self._scale_path(path):
            factors = self._tree.use(scale, "microvolts in a stored unit").ravel()
            if not is_numeric(factors) or len(factors) not in (1, samples.shape[-1]):
                raise MupilotError(f"{scale} is no number for each channel: change --scale")
            samples *= factors
        return samples

    def _scale_path(self, path: str) -> str | None:
        by_path = isinstance(self._options.scale, str)
        return self._tree.given(self._options, "scale", path) if by_path else None

    def _described(self, path: str, samples: Array, axes: Sequence[str]) -> Source:
        """A source with the rate, names and scale that the file gives for the array at `path`."""
        tree = self._tree
        source = Source(self._kind, samples, 0.0, read_as={"axes": list(axes)})
        rates = [each for each in tree.named(_RATES, path) if is_numeric(tree.arrays[each])]
        if rate := tree.given(self._options, "rate_from", path) or next(iter(rates), None):
            if not is_numeric(tree.arrays[rate]):
                raise MupilotError(f"{rate} is not a number: change --rate-from")
            source.rate = float(tree.use(rate, "rate").ravel()[0])
            source.read_as["rate_from"] = without_index(rate)
        fitting = [p for p in self._name_lists(path) if tree.arrays[p].size == samples.shape[1]]
        if names := next((p for p in fitting if tree.roles.get(p) != "labels"), None):
            listed = tree.use(names, "channel names").ravel()
            source.names = [n.decode() if isinstance(n, bytes) else str(n) for n in listed]
            source.read_as["names_from"] = without_index(names)
        elif self._options.insists_on("names_from"):
            raise MupilotError(
                f"{self._options.names_from} does not name {samples.shape[1]} channels: "
                "change --names-from or --axes"
            )
        if self._scale_path(path):
            source.scale = 1.0  # `_upright` has applied it
        elif path == "cnt" and tree.arrays[path].dtype == np.int16 and "nfo.fs" in tree.arrays:
            source.scale = source.read_as["scale"] = _BERLIN_UV
        return source

    def _name_lists(self, path: str) -> list[str]:
        """The lists of distinct texts that may name the channels."""
        tree = self._tree
        if given := tree.given(self._options, "names_from", path):
            return [given]
        return [
            each
            for each in tree.named(_NAMES, path) + tree.named(_OTHER_NAMES, path)
            if (names := tree.arrays[each]).dtype.kind in "US"
            and (leaf(each) in _NAMES or len(np.unique(names)) == names.size)
        ]

    def _lead(self, path: str, samples: int, rate: float) -> float:
        """Seconds from a trial's start to its cue, if the file says."""
        tree = self._tree
        for each in tree.named(("tmin", "pretrigger", "times", "time"), path):
            if not is_numeric(values := tree.arrays[each].ravel()):
                continue
            if leaf(each) == "tmin":
                lead = -values[0]
            elif leaf(each) == "pretrigger":  # g.BSanalyze counts it in samples
                lead = values[0] / rate
            elif len(values) == samples:  # in any unit, as its steps are one sample
                lead = -values[0] / (values[1] - values[0]) / rate
            else:
                continue
            tree.use(each, "the cue's place in a trial")
            return float(lead)
        return 0.0
