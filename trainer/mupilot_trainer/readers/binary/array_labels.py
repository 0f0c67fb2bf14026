"""Which arrays of a NumPy or MATLAB file hold its labels, and their onsets."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from mupilot_edge.base.arrays import Array
from mupilot_edge.base.errors import MupilotError
from mupilot_trainer.readers.binary.array_tree import Tree, is_numeric, leaf, without_index
from mupilot_trainer.readers.cues import markers_from_column
from mupilot_trainer.readers.file_names import class_in
from mupilot_trainer.readers.labels import UNLABELLED, tidy_label
from mupilot_trainer.readers.options import ReadingOptions
from mupilot_trainer.readers.source import Marker, Source

# Arrays of these names must fit the samples. Those of the other names are used only if they do.
SURE_LABELS = ("y", "labels", "label", "classlabel", "targets", "target")
_LABELS = (
    *("y", "labels", "label", "typ", "classlabel", "targets", "target", "yclass", "ydec"),
    *("attribute", "trialinfo", "markers", "marker", "events", "type", "class", "stim"),
)
_CLASS_NAMES = ("classname", "classnames", "classes", "attributename")
_NOT_CLASSES = ("artifact", "remove")  # g.BSanalyze lists these beside the classes
_TRIAL_STARTS = ("trial", "trig")  # as BNCI and BioSig have them: the cue comes later
_ONSETS = ("pos", "positions", "latency", "onset", "onsets", "t", "sample", *_TRIAL_STARTS)
_BNCI_CUE_S = 2.0
_MOST_CLASSES = 12


def choose_labels(
    tree: Tree, near: str, options: ReadingOptions, fits: Callable[[str], bool]
) -> str | None:
    """The path of the labels for the samples at `near`: the likeliest array that `fits` them.

    If none fits, it is one that surely holds labels, so that the caller can say what is wrong.
    """
    # With an event file, --marker-column speaks of that file, in which there are no samples.
    is_ours = not options.events_file or not near
    if is_ours and (given := tree.given(options, "marker_column", near)):
        return given
    # X_train goes with y_train, and np.savez(path, X, y) calls its arrays arr_0 and arr_1.
    key = without_index(near).rpartition(".")[2].lower()
    partners = {key.replace("x", "y", 1), key.replace("data", "labels"), key.replace("_0", "_1")}
    names = [*sorted(partners - {key}), *_LABELS]
    paths = tree.named(names, near) or (list(tree.arrays) if len(tree.arrays) == 1 else [])
    paths = [p for p in paths if p != near and tree.arrays[p].size and not _names_channels(tree, p)]
    fitting = list(filter(fits, paths))
    wanted = set(options.events or ())
    if wanted and len(fitting) > 1:
        fitting.sort(key=lambda path: wanted.isdisjoint(_distinct(tree.arrays[path])))
    sure = [
        path for path in paths if leaf(path) in (*SURE_LABELS, *map(leaf, partners)) or not near
    ]
    return next(iter(fitting + sure), None)


def _names_channels(tree: Tree, path: str) -> bool:
    """FieldTrip and BioSig call the channels' names `label`. Unlike classes, they never repeat."""
    if tree.roles.get(path) == "channel names":
        return True
    array = tree.arrays[path]
    if array.dtype.kind not in "US" or leaf(path) not in ("label", "labels"):
        return False
    names = _distinct(array)
    return len(names) == array.size > 1 and not any(class_in(name, None) for name in names)


def possible_labels(tree: Tree, source: Source) -> list[str]:
    """The unused lists whose values repeat as classes do, for `inspect` to try as labels."""
    paths = []
    for name in tree.unused():
        members = [tree.arrays[path] for path in tree.matching(name)]
        values = [each.ravel() for each in members if each.squeeze().ndim < 2 and each.size]
        if not values or any(each.dtype.kind not in "fiubUS" for each in values):
            continue
        count = sum(map(len, values))
        classes = len({value for each in values for value in np.unique(each)[: _MOST_CLASSES + 1]})
        if 1 < classes <= min(_MOST_CLASSES, count / 2) and source.trials in (0, count):
            paths.append(name)
    return paths


def doubts_of_labels(tree: Tree, options: ReadingOptions) -> list[str]:
    """Warnings, if another array or another column could as well have held the classes."""
    path = next((path for path, role in tree.roles.items() if role.endswith("labels")), None)
    if path is None or leaf(path) in ("trialinfo", "stims"):
        return []
    labels = tree.arrays[path].squeeze()
    if labels.ndim == 2 and _class_table(labels) is None and not _climbs(_events(labels)[:, 0]):
        return [f"{path} has several columns, and the last was taken for the labels"]
    rivals = [
        other
        for other in tree.named(_LABELS, path)
        if other not in tree.roles and _groups_otherwise(labels, tree.arrays[other].squeeze())
    ]
    if not rivals or options.marker_column:
        return []
    return [f"the labels are from {path}: --marker-column can choose {', '.join(rivals)}"]


def _groups_otherwise(first: Array, second: Array) -> bool:
    """Whether two lists of as many labels differ by more than the names of their classes."""
    if first.ndim != 1 or first.shape != second.shape:
        return False
    pairs = set(zip(map(tidy_label, first), map(tidy_label, second), strict=True))
    return 1 < len(_distinct(second)) < len(second) and len(pairs) > len(_distinct(first))


def _climbs(column: Array) -> bool:
    return bool(np.all(column[1:] > column[:-1]))


def _events(rows: Array) -> Array:
    """Rows of events with the onset first and the code last, whichever way the file has them."""
    is_reversed = not _climbs(rows[:, 0]) and _climbs(rows[:, -1])
    return rows[:, ::-1] if is_reversed else rows


def _distinct(labels: Array) -> set[str]:
    return {tidy_label(label) for label in np.unique(labels)}


def label_count(labels: Array) -> int:
    """How many trials or cues an array labels. It is 0 for a table that is not one of labels."""
    labels = labels.squeeze()
    if labels.ndim < 2:
        return labels.size
    if labels.ndim > 2:
        return 0
    if (table := _class_table(labels)) is not None:
        return len(table)
    return len(labels) if _climbs(labels[:, 0]) or len(labels) > labels.shape[1] else 0


def _class_table(labels: Array) -> Array | None:
    """[trials, classes], if the array has a 1 for each trial's class and is otherwise 0."""
    if labels.ndim != 2 or not is_numeric(labels) or not np.isin(labels, (0, 1)).all():
        return None
    by_row = np.all(labels.sum(axis=1) == 1) or len(labels) >= labels.shape[1]
    return labels if by_row else labels.T


def read_labels(tree: Tree, path: str, options: ReadingOptions, notes: list[str]) -> list[str]:
    """A label for each trial or cue, from a vector, a table of classes, or rows of events.

    Codes get the file's own names for them, unless --events speaks of the codes.
    """
    labels = np.atleast_1d(tree.use(path, "labels").squeeze())
    texts = (p for p in tree.named(_CLASS_NAMES, path) if tree.arrays[p].dtype.kind in "US")
    names_path = next(texts, None)
    names = [tidy_label(name) for name in tree.arrays[names_path].ravel()] if names_path else []
    if (table := _class_table(labels)) is not None:
        codes = _classes_of_rows(table, names, notes)
        numbering = [str(column) for column in range(table.shape[1])]
    else:
        if labels.ndim == 2:  # MNE's events end with the code, and FieldTrip's trialinfo starts so
            labels = labels[:, 0] if leaf(path) == "trialinfo" else _events(labels)[:, -1]
        codes = [tidy_label(label) for label in labels.ravel()]
        numbering = _numbering(labels, len(names))
    if unlabelled := codes.count(UNLABELLED):
        notes.append(f"{unlabelled} of {len(codes)} trials have no label, and are not cues")
    if not names_path or len(numbering) != len(names) or set(options.events or ()) & set(codes):
        return codes
    tree.use(names_path, "names of the classes")
    name_of = dict(zip(numbering, names, strict=True))
    return [name_of.get(code, code) for code in codes]


def _classes_of_rows(table: Array, names: Sequence[str], notes: list[str]) -> list[str]:
    """The column that each row has a 1 in, if there is only one."""
    table = table.astype(bool)
    for column, name in enumerate(names if len(names) == table.shape[1] else ()):
        if name in _NOT_CLASSES:
            if flagged := int(table[:, column].sum()):
                notes.append(f"{flagged} trials are marked {name}, and were kept")
            table[:, column] = False
    return [str(row.argmax()) if row.sum() == 1 else UNLABELLED for row in table]


def _numbering(labels: Array, classes: int) -> list[str]:
    """The code of each named class: the codes in their order, or else 1, 2 and so on."""
    if not is_numeric(labels):
        return []
    codes = np.unique(labels[np.isfinite(labels)])
    if len(codes) == classes:
        return [tidy_label(code) for code in codes]
    counted = np.arange(1, classes + 1)
    return [str(code) for code in counted] if np.isin(codes, counted).all() else []


def find_onsets(tree: Tree, labels: str, options: ReadingOptions) -> str | None:
    """The path of the onsets that go with these labels. Rows of events hold their own."""
    if given := tree.given(options, "onsets_from", labels):
        return given
    array = tree.arrays[labels]
    if array.ndim == 2 and array.shape[1] in (2, 3) and _class_table(array) is None:
        return labels
    for path in tree.named(_ONSETS, labels):
        onsets = tree.arrays[path]
        if is_numeric(onsets) and onsets.size == label_count(array):
            return path
    return None


def run_markers(
    tree: Tree, path: str, source: Source, options: ReadingOptions, first_row: int
) -> list[Marker]:
    """A run's markers, from a label for each sample or for each onset.

    `first_row` is the number of the first sample: 1 in MATLAB, and 0 in NumPy.
    """
    guess: dict[str, Any] = source.read_as
    guess["marker_column"] = without_index(path)
    if tree.arrays[path].size == len(source.samples):
        labels = tree.use(path, "a label for each sample")
        distinct, codes = np.unique(labels.ravel(), return_inverse=True)
        words, merged = np.unique([tidy_label(label) for label in distinct], return_inverse=True)
        return markers_from_column(merged[codes], source.rate, words.tolist())
    named = read_labels(tree, path, options, source.notes)
    onsets_path = find_onsets(tree, path, options)
    if onsets_path is None:
        raise MupilotError(
            f"it has {len(named):,} labels for {len(source.samples):,} samples, and no onsets: "
            "name them with --onsets-from, or other labels with --marker-column, or save a label "
            "for each sample, each cue's sample number in pos, or trials as "
            "[trials, channels, samples]"
        )
    if onsets_path == path:
        rows = _events(tree.use(path, "onsets and labels"))[:, 0]
    else:
        rows = tree.use(onsets_path, "onsets").ravel()
        guess["onsets_from"] = without_index(onsets_path)
    if len(rows) != len(named):
        raise MupilotError(
            f"it has {len(named):,} labels in {path} for {len(rows):,} onsets in {onsets_path}: "
            "name a pair that fits, with --marker-column and --onsets-from"
        )
    onsets = _seconds(rows.astype(float), source, first_row)
    if leaf(onsets_path) in _TRIAL_STARTS:
        source.marks_trial_starts = True
        source.lead = _BNCI_CUE_S if leaf(onsets_path) == "trial" else 0.0
        onsets = onsets + source.lead
        guess["cue_at"] = source.lead
        if options.cue_at is None:
            source.warnings.append(
                f"{without_index(onsets_path)} gives each trial's start, and its cue was taken to "
                f"come {source.lead:g} s later: correct that with --cue-at. BCI Competition IV has "
                "2 s in set 2a and 3 s in 2b, whose last three channels are of the eyes"
            )
    return [Marker(at, None, label) for at, label in zip(onsets, named, strict=True)]


def _seconds(onsets: Array, source: Source, first_row: int) -> Array:
    """Onsets are sample numbers, unless they would all lie in the run's first few samples."""
    duration = len(source.samples) / source.rate
    known = onsets[np.isfinite(onsets)]
    if known.max(initial=0) <= 1.1 * duration and (len(known) > 1 or np.any(known % 1)):
        source.notes.append("the onsets were taken for seconds")
        return onsets
    return (onsets - first_row) / source.rate
