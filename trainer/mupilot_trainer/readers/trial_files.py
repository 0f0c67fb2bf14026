"""Several files at once: the runs of a session, or one file for each trial."""

import os
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from mupilot_edge import Cue
from mupilot_edge.base.errors import MupilotError
from mupilot_trainer.readers.cues import events_fault, without_gaps
from mupilot_trainer.readers.event_files import is_event_file
from mupilot_trainer.readers.formats import header_of
from mupilot_trainer.readers.joining import join
from mupilot_trainer.readers.labels import CLASS_WORDS, natural_order, tidy_label
from mupilot_trainer.readers.options import ReadingOptions
from mupilot_trainer.readers.reading import Reading, naming, read_one
from mupilot_trainer.readers.source import Gap, Marker, check_size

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
_ABOUT = re.compile(r"(readme|licen[cs]e|notes).*|.*_(channels|electrodes|scans)", re.IGNORECASE)


def read_joined(origin: Any, options: ReadingOptions) -> Reading:
    """A file, an MNE object, or all the files of a folder end to end."""
    readings = read_many([origin], options)
    return readings[0] if len(readings) == 1 else _join_readings(readings, Path(origin).name)


def read_many(origins: Iterable[Any], options: ReadingOptions) -> list[Reading]:
    """One reading a run. Files that have no cues, but a class in their path, are joined as one."""
    files = [file for origin in origins for file in _expand(origin)]
    if options.events_file and len(files) > 1:
        raise MupilotError(
            "--events-file fits one recording: for several, put a file named like "
            "run1_events.tsv beside each, and leave the option out"
        )
    readings = [read_one(file, options) for file in files]
    _check_events(readings, options)
    bare = [index for index, reading in enumerate(readings) if not reading.source.markers]
    labels = _label_files([files[index] for index in bare], options) if len(bare) > 1 else []
    named = zip(bare, labels, strict=False)
    trials = {index: _as_trial(readings[index], label) for index, label in named if label}
    trials |= {
        i: reading
        for i, reading in enumerate(readings)
        if len(reading.source.markers) == 1 and i not in bare
    }
    if len({trial.source.markers[0].label for trial in trials.values()}) < 2:
        return [trials.get(index, reading) for index, reading in enumerate(readings)]
    runs = [r for index, r in enumerate(readings) if index not in bare and index not in trials]
    joined = _join_readings(
        _in_time_order(list(trials.values())), _common_name([files[i] for i in trials])
    )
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


def _common_name(files: Sequence[Any]) -> str:
    folders = {Path(file).resolve().parent for file in files}
    return (min(folders) if len(folders) == 1 else min(folders).parent).name or "the trials"


def _expand(origin: Any) -> list[Any]:
    if not isinstance(origin, str | os.PathLike):
        return [origin]
    path = Path(origin)
    if not path.exists() and re.search(r"[*?]", path.name):  # Windows shells pass patterns on
        return sorted(path.parent.glob(path.name)) or [origin]
    if not path.is_dir():
        return [origin]
    files = [
        file
        for file in (*path.glob("*"), *path.glob("*/*"))
        if may_be_recording(file) and not file.relative_to(path).parts[0].startswith(".")
    ]
    if not 0 < len(files) <= MAX_FILES:
        raise MupilotError(
            f"{path} holds {len(files):,} files to read: give a recording, "
            f"or a folder of up to {MAX_FILES:,}"
        )
    return sorted(files, key=lambda file: natural_order(str(file)))


def may_be_recording(file: Path) -> bool:
    if not file.is_file() or file.name.startswith(".") or file.suffix.lower() in _NOT_RECORDINGS:
        return False
    return header_of(file) == file and not is_event_file(file) and not _ABOUT.fullmatch(file.stem)


def _label_files(files: Sequence[Any], options: ReadingOptions) -> list[str | None]:
    """Each file's class: the one word of --events, or of the usual ones, in its name or folder."""
    classes = options.events or {word: word for word in CLASS_WORDS}
    classes = {name: name for name in classes.values()} | dict(classes)
    labels: list[str | None] = []
    for file in files:
        path = Path(file).resolve() if isinstance(file, str | os.PathLike) else Path()
        named, filed = (_classes_in(text, classes) for text in (path.stem, path.parent.name))
        # A folder called 1 outranks the 2 of trial_2, which is only a count.
        found = (
            filed if len(filed) == 1 and tidy_label(path.parent.name) in classes else named or filed
        )
        labels.append(found.pop() if len(found) == 1 else None)
    return labels


def _classes_in(text: str, classes: dict[str, str]) -> set[str]:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|[\W_]+", " ", text).lower()
    found = set()
    for key, name in classes.items():
        words = re.escape(re.sub(r"[\W_]+", " ", key.lower()))
        edge = r"[^\W_]" if key[-1].isdigit() else r"[^\W\d_]"  # left01 is left; 12 is not 1
        if re.search(rf"(?<!{edge}){words}(?!{edge})", spaced):
            found.add(name)
    return found


def _as_trial(reading: Reading, label: str) -> Reading:
    recording, source = reading.recording, reading.source
    source.markers = [Marker(0, recording.duration, label)]
    cues, spoiled = without_gaps([Cue(0, recording.duration, label)], source.gaps, source.rate)
    if spoiled:
        source.warnings.append("a trial spans a gap in the data and was left out")
    return replace(reading, recording=replace(recording, cues=cues))


def _in_time_order(trials: list[Reading]) -> list[Reading]:
    """By their stamps, or else taking the classes in turn, so that any stretch holds them all."""
    starts = [0.0 if t.source.stamps is None else float(t.source.stamps[0]) for t in trials]
    if len(set(starts)) < len(starts) or min(starts) < 1:
        labels = [trial.source.markers[0].label for trial in trials]
        totals, seen = Counter(labels), Counter[str]()
        for index, label in enumerate(labels):
            starts[index] = (seen[label] + 0.5) / totals[label]
            seen[label] += 1
    return [trials[index] for index in sorted(range(len(trials)), key=starts.__getitem__)]


def _join_readings(parts: Sequence[Reading], name: str) -> Reading:
    first = parts[0].recording
    source = replace(parts[0].source, markers=[], gaps=[], stamps=None, trials=len(parts))
    source.format = f"{len(parts)} files, {source.format}"
    source.lost = None if source.lost is None else sum(part.source.lost or 0 for part in parts)
    source.warnings = _summarise(parts)
    blocks, cues, rows = [], [], 0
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
    recording = replace(first, samples=join(blocks), cues=cues, name=name)
    return Reading(recording, source, parts[0].units)


def _summarise(parts: Sequence[Reading]) -> list[str]:
    """One line for each kind of warning, however many files share it."""
    kinds: dict[str, list[str]] = {}
    for part in parts:
        for message in part.source.warnings:
            kind = re.sub(r"[\d.,]+", "", message)
            kinds.setdefault(kind, []).append(f"{part.recording.name}: {message}")
    return [
        first + f" (and likewise in {len(others)} more)" * bool(others)
        for first, *others in kinds.values()
    ]
