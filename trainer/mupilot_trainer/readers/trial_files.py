"""Several files at once: the runs of a session, or one file for each trial."""

import os
import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from typing import Any

from mupilot_edge import Cue, Recording
from mupilot_edge.base.errors import MupilotError
from mupilot_trainer.readers.cues import events_fault, without_gaps
from mupilot_trainer.readers.event_files import is_event_file
from mupilot_trainer.readers.file_names import class_of, index_files, places_in_time
from mupilot_trainer.readers.formats import header_of
from mupilot_trainer.readers.joining import join
from mupilot_trainer.readers.labels import natural_order
from mupilot_trainer.readers.mending import drop_first_rows, left_over_rows
from mupilot_trainer.readers.options import ReadingOptions
from mupilot_trainer.readers.reading import Reading, naming, read_runs, with_cues_placed
from mupilot_trainer.readers.source import Gap, Marker, as_sentence, check_size

MAX_FILES = 20_000
_NOT_RECORDINGS = (
    ".json",
    ".md",
    ".png",
    ".jpg",
    ".pdf",
    ".html",
    ".py",
    ".mupilot",
    ".ini",
    ".db",
)
_ABOUT = re.compile(
    r"(readme|licen[cs]e|notes).*|participants|.*_(channels|electrodes|scans|sessions)",
    re.IGNORECASE,
)
_BIDS_FOLDERS = ("ses-*/eeg", "sub-*/eeg", "sub-*/ses-*/eeg")
_FEWEST_TO_RATE = 10  # trials
_ORDER_UNKNOWN = (
    "the order in which the trials were recorded is not known. If each class was recorded in a "
    "block, slow drift alone can score 100 %: put the time, or one running number for all "
    "classes, in each file's name"
)


def read_recording(
    path: Any,
    events: Mapping[Any, str] | None = None,
    channels: Sequence[str] | None = None,
    **options: Any,
) -> Recording:
    """Read a file, a folder with one file for each trial, or an MNE `Raw` or `Epochs`.

    Args:
        path: The file, folder or object. A file's format is told from its content.
        events: The markers to use and the class of each, as in {"T1": "left", 2: "right"}.
            Without it, every marker becomes a cue under its own label.
        channels: The names of the channels to keep, in order.
        **options: As on the command line. `montage` names the electrodes. `cue_duration` is the
            seconds that a marker with no length lasts, and `cue_at` those from the start of a
            ready-cut trial to its cue. `file_rate` is in Hz. `units` is V, mV, uV, nV or counts,
            and `scale` the microvolts in a stored unit. `events_file` is a file of cues, and
            `cue_marker` the code whose markers get a list of labels. `stream` names the samples
            and `marker_column` the labels. In a MATLAB or NumPy file, `axes` orders "trials",
            "channels" and "samples", and `rate_from`, `names_from` and `onsets_from` are paths.

    Returns:
        One run in microvolts, [samples, channels]. Trials, or several runs, are joined end to end.

    Raises:
        MupilotError: It cannot be read, or can be read in several ways. What was doubtful but
            could be read gives a MupilotWarning.
    """
    reading = read_joined(path, ReadingOptions(events, channels, **options))
    reading.warn()
    return reading.recording


def read_joined(origin: Any, options: ReadingOptions) -> Reading:
    """A file, an MNE object, or all the files of a folder end to end."""
    return as_one(read_many([origin], options), origin)


def as_one(readings: Sequence[Reading], origin: Any) -> Reading:
    """The readings of one origin, end to end."""
    if len(readings) == 1:
        return readings[0]
    joined = _join_readings(readings, Path(origin).name)
    if Path(origin).is_file():
        joined.source.format = readings[0].source.format
    return joined


def read_many(origins: Iterable[Any], options: ReadingOptions) -> list[Reading]:
    """One reading a run. Files that have no cues, but a class in their path, are joined as one."""
    files = [file for origin in origins for file in list_files(origin)]
    paths = [Path(file) for file in files if isinstance(file, str | os.PathLike)]
    indexes = index_files([path for path in paths if path.is_file()])
    files = [f for f in files if not isinstance(f, str | os.PathLike) or Path(f) not in indexes]
    readings = _read_files(files, options)
    for index in indexes:
        readings[-1].source.notes.append(f"{index.name} seems to list the trials, and was skipped")
    return [with_cues_placed(reading, options) for reading in readings]


def _read_files(files: Sequence[Any], options: ReadingOptions) -> list[Reading]:
    if options.events_file and len(files) > 1:
        raise MupilotError(
            "--events-file fits one recording: for several, put a file named like "
            "run1_events.tsv beside each, and leave the option out. For lists of labels such as "
            "A01E.mat beside A01E.gdf, give --cue-marker in its place"
        )
    found = [(file, reading) for file in files for reading in read_runs(file, options)]
    files = [file for file, _ in found]
    readings = [reading for _, reading in found]
    _check_events(readings, options)
    bare = [index for index, reading in enumerate(readings) if not reading.source.markers]
    paths = [Path(f).resolve() if isinstance(f, str | os.PathLike) else Path() for f in files]
    named = {i: class_of(paths[i], options.events) for i in bare if len(bare) > 1}
    trials = {index: _as_trial(readings[index], label) for index, label in named.items() if label}
    trials |= {
        i: reading
        for i, reading in enumerate(readings)
        if len(reading.source.markers) == 1 and i not in bare
    }
    if len({trial.source.markers[0].label for trial in trials.values()}) < 2:
        return [trials.get(index, reading) for index, reading in enumerate(readings)]
    runs = [r for index, r in enumerate(readings) if index not in bare and index not in trials]
    parts = list(trials.values())
    places = _by_stamps(parts) or places_in_time([paths[i] for i in trials], _labels(parts))
    order = sorted(range(len(parts)), key=(places or _classes_in_turn(parts)).__getitem__)
    joined = _join_readings([parts[at] for at in order], _common_name([paths[i] for i in trials]))
    if places is None:
        rated = len(parts) >= _FEWEST_TO_RATE
        (joined.source.warnings if rated else joined.source.notes).append(_ORDER_UNKNOWN)
        doubts = (*joined.recording.doubts, as_sentence(_ORDER_UNKNOWN))
        joined = replace(joined, recording=replace(joined.recording, doubts=doubts))
    if unnamed := [Path(files[index]).name for index in bare if index not in trials]:
        message = f"{len(unnamed)} files, such as {unnamed[0]}, name no class and were left out"
        joined.source.warnings.append(message)
    return [*runs, joined]


def _check_events(readings: Sequence[Reading], options: ReadingOptions) -> None:
    """A baseline run, or a trial of another class, may lack the markers. Not every file may."""
    faults = [events_fault(reading.source.markers, options.events) for reading in readings]
    fitting = any(r.source.markers and not fault for r, fault in zip(readings, faults, strict=True))
    for reading, fault in zip(readings, faults, strict=True):
        if fault and not fitting:
            raise MupilotError(f"{reading.recording.name}: {fault}: choose --events from these")
        if fault and len(reading.source.markers) > 1:
            reading.source.warnings.append(fault)


def _common_name(files: Sequence[Path]) -> str:
    folders = {file.parent for file in files}
    return (min(folders) if len(folders) == 1 else min(folders).parent).name or "the trials"


def list_files(origin: Any) -> list[Any]:
    """The recordings in a folder or under a wildcard, in order. Anything else stands for itself."""
    if not isinstance(origin, str | os.PathLike):
        return [origin]
    path = Path(origin)
    if not path.exists() and re.search(r"[*?]", path.name):  # Windows shells pass patterns on
        return sorted(path.parent.glob(path.name)) or [origin]
    if not path.is_dir():
        return [origin]
    files = [
        file
        for file in _bids_files(path) or (*path.glob("*"), *path.glob("*/*"))
        if may_be_recording(file) and not file.relative_to(path).parts[0].startswith(".")
    ]
    if not files and (deeper := next(filter(may_be_recording, path.glob("*/*/*")), None)):
        raise MupilotError(
            f"the files in {path} lie too deep: give the folder of one person or session, "
            f"such as {deeper.parent.parent}"
        )
    if not 0 < len(files) <= MAX_FILES:
        raise MupilotError(
            f"{path} holds {len(files):,} files to read: give a recording, "
            f"or a folder of up to {MAX_FILES:,}"
        )
    return sorted(files, key=lambda file: natural_order(str(file)))


def _bids_files(root: Path) -> list[Path]:
    files = sorted(file for folder in _BIDS_FOLDERS for file in root.glob(f"{folder}/sub-*_eeg.*"))
    people = sorted({file.name.partition("_")[0] for file in files})
    if len(people) > 1:
        raise MupilotError(
            f"{root} is a BIDS data set of {len(people)} people, and a model is one person's: "
            f"give one of their folders, such as {root / people[0]}"
        )
    return files


def may_be_recording(file: Path) -> bool:
    """Whether nothing in its name says that it is something else, or part of another file."""
    if not file.is_file() or file.name.startswith(".") or file.suffix.lower() in _NOT_RECORDINGS:
        return False
    return header_of(file) == file and not is_event_file(file) and not _ABOUT.fullmatch(file.stem)


def _as_trial(reading: Reading, label: str) -> Reading:
    """The whole file, less any rows at its start that are left over from the trial before."""
    recording, source = reading.recording, reading.source
    if old := left_over_rows(len(recording.samples), source):
        recording = replace(recording, samples=drop_first_rows(recording.samples, old, source))
    source.markers = [Marker(0, recording.duration, label)]
    cues, spoiled = without_gaps([Cue(0, recording.duration, label)], source.gaps, source.rate)
    if spoiled:
        source.warnings.append("a trial spans a gap in the data and was left out")
    return replace(reading, recording=replace(recording, cues=cues))


def _labels(trials: Sequence[Reading]) -> list[str]:
    return [trial.source.markers[0].label for trial in trials]


def _by_stamps(trials: Sequence[Reading]) -> list[tuple[float, ...]] | None:
    """When each began, if they share a clock. Clocks that start with each file overlap."""
    spans = [tuple(t.source.stamps[[0, -1]]) for t in trials if t.source.stamps is not None]
    apart = all(later[0] > sum(span) / 2 for span, later in pairwise(sorted(spans)))
    return spans if apart and len(spans) == len(trials) else None


def _classes_in_turn(trials: Sequence[Reading]) -> list[tuple[float, ...]]:
    """An order in which any stretch holds every class."""
    totals = Counter(_labels(trials))
    seen = Counter[str]()
    places = []
    for label in _labels(trials):
        places.append(((seen[label] + 0.5) / totals[label],))
        seen[label] += 1
    return list(places)


def _join_readings(parts: Sequence[Reading], name: str) -> Reading:
    first = parts[0].recording
    source = replace(parts[0].source, markers=[], gaps=[], stamps=None, trials=len(parts))
    source.format = f"{len(parts)} files, {source.format}"
    source.lost = None if source.lost is None else sum(part.source.lost or 0 for part in parts)
    source.warnings = _summarise(parts, [part.source.warnings for part in parts])
    source.notes = _summarise(parts, [part.source.notes for part in parts])
    source.left_out = list(dict.fromkeys(name for part in parts for name in part.source.left_out))
    blocks, cues = [], []
    rows = 0
    for part in parts:
        with naming(part.recording.name):
            if part.recording.rate != first.rate:
                raise MupilotError(
                    f"its rate is {part.recording.rate:g} Hz but that of {first.name} is "
                    f"{first.rate:g} Hz: use files of one rate, or give --file-rate"
                )
            blocks.append(part.recording.pick(first.channels).samples)
        start = rows / first.rate
        cues += [cue._replace(onset=cue.onset + start) for cue in part.recording.cues]
        source.markers += [m._replace(onset=m.onset + start) for m in part.source.markers]
        source.gaps += [Gap(gap.row + rows, gap.lost) for gap in part.source.gaps]
        rows += len(blocks[-1])
    with naming(name):
        check_size(rows, len(first.channels))
    wirings = [part.recording.pick(first.channels).wiring for part in parts]
    recording = replace(
        first,
        samples=join(blocks),
        cues=cues,
        name=name,
        simulated=any(part.recording.simulated for part in parts),
        doubts=tuple(dict.fromkeys(doubt for part in parts for doubt in part.recording.doubts)),
        wiring=first.wiring if all(each == first.wiring for each in wirings) else None,
    )
    return Reading(recording, source, parts[0].units)


def _summarise(parts: Sequence[Reading], messages: Sequence[list[str]]) -> list[str]:
    """One line for each kind of message, however many files share it."""
    kinds: dict[str, list[str]] = {}
    for part, own in zip(parts, messages, strict=True):
        for message in own:
            kind = re.sub(r"[\d.,]+", "", message)
            kinds.setdefault(kind, []).append(f"{part.recording.name}: {message}")
    return [
        f"{first} (and likewise in {len(others)} more)" if others else first
        for first, *others in kinds.values()
    ]
