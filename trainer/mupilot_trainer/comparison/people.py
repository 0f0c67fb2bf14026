"""From paths to people, each with their own recordings."""

import re
import warnings
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from mupilot_edge import MupilotError, Recording
from mupilot_edge.base.errors import MupilotWarning
from mupilot_trainer.readers.labels import CLASS_WORDS, natural_order
from mupilot_trainer.readers.trial_files import may_be_recording

Reader = Callable[[Sequence[Path]], Sequence[Recording]]  # one person's files

_PHYSIONET_FILE = re.compile(r"(S\d{3})R(\d\d)", re.I)
_BIDS_PERSON = re.compile(r"sub-[a-z0-9]+", re.I)
_DAY_IN_NAME = re.compile(r"(?<![a-z])(?:day|ses)[-_]?(\d+)", re.I)
_FISTS_AND_FEET_RUNS, _LEFT_AND_RIGHT_RUNS = {5, 6, 9, 10, 13, 14}, {3, 4, 7, 8, 11, 12}


@dataclass(frozen=True)
class Subject:
    """One person in a comparison.

    `load` is called where the work is done, so that only one person's EEG is held there.
    """

    name: str
    load: Callable[[], Sequence[Recording]]


def find_people(
    paths: Sequence[str | Path], read: Reader, only: Sequence[str] = (), pattern: str | None = None
) -> list[Subject]:
    """Group files by `pattern`, by names like S001R04 or sub-01, or by the subfolder they lie in.

    `only` holds wildcards, one of which a file's name must match. Other files are one person's.
    """
    files: dict[str, list[Path]] = {}
    seen: set[Path] = set()
    for path, owner in _files(paths):
        if only and not any(path.match(wildcard) for wildcard in only):
            continue
        if path.resolve() in seen:
            raise MupilotError(f"{path} is given twice, so it would test itself: give it once")
        seen.add(path.resolve())
        files.setdefault(_person_of(path, pattern) or owner, []).append(path)
    if not files:
        raise MupilotError(
            f"no recording was found in {', '.join(map(str, paths))}: "
            + ("check the wildcards of --only" if only else "name the files themselves")
        )
    return [Subject(name, partial(_load, read, _one_task(own))) for name, own in files.items()]


def _files(paths: Sequence[str | Path]) -> Iterator[tuple[Path, str]]:
    """Each file, and whose it is if its name does not say."""
    for path in map(Path, paths):
        if path.is_dir():
            yield from _files_in(path)
        elif path.exists():
            yield path, "person"
        elif matches := sorted(path.parent.glob(path.name)):  # Windows shells pass patterns on
            yield from _files(matches)
        else:
            raise MupilotError(f"there is no file or folder {path}: check the path")


def _files_in(folder: Path) -> Iterator[tuple[Path, str]]:
    for file in sorted(folder.rglob("*"), key=lambda file: natural_order(str(file))):
        top, *below = file.relative_to(folder).parts
        if may_be_recording(file) and not top.startswith("."):
            named = below and not _DAY_IN_NAME.fullmatch(top) and top.lower() not in CLASS_WORDS
            yield file, top if named else folder.resolve().name


def _person_of(path: Path, pattern: str | None) -> str | None:
    if pattern is None:
        physionet, bids = _PHYSIONET_FILE.match(path.name), _BIDS_PERSON.match(path.name)
        return physionet[1].upper() if physionet else bids[0] if bids else None
    try:
        named = re.search(pattern, path.as_posix())
    except re.error as error:
        raise MupilotError(f"--person is not a regular expression ({error}): mend it") from None
    if not named:
        raise MupilotError(
            f"--person {pattern} is not in {path}: mend it, or skip the file with --only"
        )
    return named[named.lastindex or 0]


def _one_task(files: list[Path]) -> list[Path]:
    """PhysioNet's T1 and T2 mean the two hands in some runs, and fists and feet in others."""
    runs = [int(run[2]) if (run := _PHYSIONET_FILE.match(file.name)) else 0 for file in files]
    others = [file for file, run in zip(files, runs, strict=True) if run in _FISTS_AND_FEET_RUNS]
    if not (others and _LEFT_AND_RIGHT_RUNS.intersection(runs)):
        return files
    warnings.warn(
        f"left out {', '.join(file.name for file in others)}, where T1 and T2 mean fists and feet: "
        "compare them on their own with --only",
        MupilotWarning,
        stacklevel=2,
    )
    return [file for file in files if file not in others]


def _load(read: Reader, files: Sequence[Path]) -> Sequence[Recording]:
    """A day in every file's name outranks the files' dates, which are often anonymised."""
    recordings = read(files)
    days = [_DAY_IN_NAME.findall(f"{file.parent.name}/{file.name}") for file in files]
    if not all(days) or len(recordings) != len(files):
        return recordings
    pairs = zip(recordings, days, strict=True)
    return [replace(recording, day=f"day {int(day[-1]):03}") for recording, day in pairs]
