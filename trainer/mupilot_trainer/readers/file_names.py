"""What the names of trial files say: the class of each, and the order they were recorded in."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path
from statistics import median

from mupilot_trainer.readers.labels import CLASS_WORDS, is_code, tidy_label

_MOST_CLASSES = 12
_MOST_CODES = 5
_LARGEST_CODE = 999  # a larger number is a time or a date
_INDEX_NAME = re.compile(r"(?i)\b(info|index|meta|metadata|summary|manifest|list|log|labels?)\b")
_LONGEST_INDEX_LINE = 500  # bytes


def class_of(path: Path, events: Mapping[str, str] | None) -> str | None:
    """The one word of --events, or of the usual ones, in a file's name or its folder's."""
    classes = {name: name for name in (events.values() if events else CLASS_WORDS)}
    classes |= events or {}
    # A folder called 1 outranks the 2 of trial_2, which is only a count.
    if (folder := tidy_label(path.parent.name)) in classes:
        return classes[folder]
    found = _classes_in(path.stem, classes) or _classes_in(path.parent.name, classes)
    return found.pop() if len(found) == 1 else None


def class_in(text: str, events: Mapping[str, str] | None) -> str | None:
    """The one marker of --events, or the one usual class, that is a word of this text."""
    words = [word for word in events or CLASS_WORDS if not word.isdecimal()]
    found = _classes_in(text, {word: word for word in words})
    return found.pop() if len(found) == 1 else None


def index_files(paths: Sequence[Path]) -> list[Path]:
    """The tables that only list a folder's trials: small, and named unlike all the other files."""
    shapes = [re.sub(r"\d+", "", path.stem) for path in paths]
    counts = Counter(shapes)
    if max(counts.values(), default=0) < 2:
        return []
    usual_bytes = median(path.stat().st_size for path in paths)
    return [
        path
        for path, shape in zip(paths, shapes, strict=True)
        if counts[shape] == 1
        and path.suffix.lower() in (".csv", ".tsv", ".txt")
        and class_in(path.stem, None) is None
        and _lists_files(path, len(paths), usual_bytes)
    ]


def _lists_files(path: Path, files: int, usual_bytes: float) -> bool:
    size = path.stat().st_size
    if size > _LONGEST_INDEX_LINE * (files + 1):
        return False
    named_so = _INDEX_NAME.search(_spaced(path.stem)) is not None
    return named_so or (size < usual_bytes / 2 and path.read_bytes().count(b"\n") <= 2 * files)


def _spaced(text: str) -> str:
    return re.sub(r"(?<=[a-z])(?=[A-Z])|[\W_]+", " ", text)


def _classes_in(text: str, classes: Mapping[str, str]) -> set[str]:
    found = set()
    for key, name in classes.items():
        words = re.escape(_spaced(key.lower()))
        edge = r"[^\W_]" if key[-1].isdigit() else r"[^\W\d_]"  # left01 is left; 12 is not 1
        if re.search(rf"(?<!{edge}){words}(?!{edge})", _spaced(text).lower()):
            found.add(name)
    return found


def likely_classes(paths: Sequence[Path]) -> Counter[str]:
    """What sorts the files into a few groups: their folders, or the words that not all share."""
    words = [re.findall(r"[^\W\d_]+", _spaced(path.stem)) for path in paths]
    shared = set(words[0]).intersection(*words)
    by_name = Counter("_".join(word for word in own if word not in shared) for own in words)
    by_folder = Counter(path.parent.name for path in paths)
    # Folders that differ only in a number are more often days than classes.
    numbered = len({re.sub(r"\d+", "", name) for name in by_folder}) == 1
    for groups in (by_name, by_folder) if numbered else (by_folder, by_name):
        groups.pop("", None)
        if 1 < len(groups) <= min(_MOST_CLASSES, len(paths) / 2):
            return groups
    return _codes_in_names(paths)


def _codes_in_names(paths: Sequence[Path]) -> Counter[str]:
    """The one part of the names, such as the T2 of s1_T2_007, that is one of a few codes."""
    parts = zip(*(re.split(r"[\W_]+", path.stem) for path in paths), strict=False)
    few = [
        codes
        for codes in map(Counter, parts)
        if 1 < len(codes) <= min(_MOST_CODES, len(paths) / 3) and all(map(is_code, codes))
    ]
    if len(few) == 1 and all(class_of(path, {code: code for code in few[0]}) for path in paths):
        return few[0]
    return Counter()


def places_in_time(paths: Sequence[Path], labels: Sequence[str]) -> list[tuple[int, ...]] | None:
    """A key to sort by, from a time or a running number. None if each class counts for itself."""
    for texts in ([f"{p.parent.name}/{p.stem}" for p in paths], [p.stem for p in paths]):
        numbers = [[int(digits) for digits in re.findall(r"\d+", text)] for text in texts]
        if len(set(map(len, numbers))) > 1:
            continue
        places = [  # without a number that is only the class's code
            place
            for place in zip(*numbers, strict=True)
            if max(place) > _LARGEST_CODE
            or len(set(zip(place, labels, strict=True))) > len(set(labels))
        ]
        keys = list(zip(*places, strict=True))
        if keys and len(set(zip(keys, labels, strict=True))) == len(set(keys)):
            return keys
    return None
