"""The arrays of a NumPy or MATLAB file, each under its path. Nothing is ever unpickled."""

import errno
import math
import re
import zipfile
from collections.abc import Iterator, Mapping, Sequence
from itertools import takewhile
from pathlib import Path
from typing import Any

import numpy as np

from mupilot_edge.base.arrays import Array
from mupilot_edge.base.errors import MupilotError
from mupilot_trainer.readers.options import ReadingOptions, flag_of
from mupilot_trainer.readers.source import check_size

_MOST_LINES = 60
_LARGE = 1 / 20  # of the largest table: a smaller one is not taken for EEG unless it is named
_PICKLE = (
    "holds Python objects, and loading those can run any code: save plain arrays, as in "
    "numpy.savez(path, X=trials, y=numpy.array(labels, dtype=str), rate=250)"
)


def leaf(path: str) -> str:
    """An array's own name, for comparing: `data.2.Sample_Rate` gives samplerate."""
    names = [part for part in path.split(".") if not part.isdecimal()] or [path]
    return names[-1].lower().replace("_", "")


def without_index(path: str) -> str:
    """What the members of one cell have in common: `data.2.X` gives `data.X`."""
    return re.sub(r"^(.*)\.\d+(?=\.|$)", r"\1", path)


def _index(path: str) -> str | None:
    return next((part for part in reversed(path.split(".")) if part.isdecimal()), None)


def is_numeric(array: Array) -> bool:
    """Whether it holds real numbers, and at least one."""
    return array.dtype.kind in "fiub" and array.size > 0


class Tree:
    """A file's arrays by path, such as `EEG.x` or `data.2.X`. Cells count from 1.

    Attributes:
        arrays: Every array. A number or a text is an array with no axes.
        roles: What each array that was used was taken for, in words.
        tables: The paths of the arrays that could be samples, with a cell's members together.
        large: Those of `tables` that are among the largest.
        pickled: The names of arrays of Python objects, which are not loaded.
    """

    def __init__(self, arrays: Mapping[str, Array], pickled: Sequence[str] = ()) -> None:
        # Neural networks take trials as [trials, 1, channels, samples].
        self.arrays = {path: a.squeeze() if a.ndim > 3 else a for path, a in arrays.items()}
        self.pickled = pickled
        self.roles: dict[str, str] = {}
        self.tables: dict[str, list[str]] = {}
        self._by_leaf: dict[str, list[str]] = {}
        for path, array in self.arrays.items():
            self._by_leaf.setdefault(leaf(path), []).append(path)
            if array.ndim in (2, 3) and array.dtype.kind in "fiu" and array.size > max(array.shape):
                self.tables.setdefault(without_index(path), []).append(path)
        sizes = {name: self.size(paths) for name, paths in self.tables.items()}
        largest = max(sizes.values(), default=0)
        self.large = [name for name, size in sizes.items() if size > _LARGE * largest]

    def size(self, paths: Sequence[str]) -> int:
        """How many values these arrays hold."""
        return sum(self.arrays[path].size for path in paths)

    def use(self, path: str, role: str) -> Array:
        """The array, with a record of what it was taken for."""
        self.roles[path] = role
        return self.arrays[path]

    def named(self, names: Sequence[str], near: str = "") -> list[str]:
        """The arrays of these names that may describe the one at `near`, the nearest first."""
        paths = [path for name in names for path in self._by_leaf.get(leaf(name), ())]
        return self._nearest_first(paths, near)

    def given(self, options: ReadingOptions, option: str, near: str = "") -> str | None:
        """The array that an option names by its path or the end of it. None if it is not given."""
        if (wanted := getattr(options, option)) is None:
            return None
        paths = self.matching(wanted)
        if not paths and options.insists_on(option):
            raise MupilotError(f"it has no array {wanted}: give {flag_of(option)} one of its paths")
        # A path that was remembered from other samples must not lend these their labels.
        anywhere = paths if len(paths) == 1 and options.insists_on(option) else []
        return next(iter(self._nearest_first(paths, near) or anywhere), None)

    def matching(self, wanted: str) -> list[str]:
        """The arrays with this path, or else whose path ends so. Case does not matter."""
        key = wanted.strip().lower()
        spellings = {path: (path.lower(), without_index(path).lower()) for path in self.arrays}
        whole = [path for path, own in spellings.items() if key in own]
        ends = (path for path, own in spellings.items() if any(s.endswith(f".{key}") for s in own))
        return [wanted] if wanted in self.arrays else whole or list(ends)

    def _nearest_first(self, paths: Sequence[str], near: str) -> list[str]:
        """An array that lies nearer to other samples describes those, and is left out."""
        rivals = [path for name in self.large for path in self.tables[name]] if near else []
        own = [
            path
            for path in dict.fromkeys(paths)
            if path != near
            and len({_index(path), _index(near)} - {None}) < 2
            and all(_shared(path, near) >= _shared(path, r) for r in rivals)
        ]
        return sorted(own, key=lambda path: -_shared(path, near))

    def unused(self) -> list[str]:
        """The paths that have no role, with a cell's members as one.

        Of a cell that was used in part, only the tables that were left out are listed.
        """
        used = set(map(without_index, self.roles))
        paths = []
        for path in (path for path in self.arrays if path not in self.roles):
            if (cell := without_index(path)) not in used:
                paths.append(cell)
            elif path in self.tables.get(cell, ()):
                paths.append(path)
        return [*dict.fromkeys(paths), *self.pickled]

    def lines(self) -> list[str]:
        """A line for each array: its path, its shape or value, and what it was taken for."""
        cells: dict[str, list[str]] = {}
        for path in self.arrays:
            cells.setdefault(without_index(path), []).append(path)
        rows = []
        for first, *others in cells.values():
            name = f"{first} (and {len(others)} more)" if others else first
            role = next((self.roles[path] for path in (first, *others) if path in self.roles), "")
            rows.append((name, _described(self.arrays[first]), role))
        rows += [(name, "Python objects", "") for name in self.pickled]
        if more := rows[_MOST_LINES:]:
            rows = rows[:_MOST_LINES] + [row for row in more if row[2]]
        widths = [max((len(row[column]) for row in rows), default=0) for column in (0, 1)]
        lines = [f"{a:<{widths[0]}}  {b:<{widths[1]}}  {role}".rstrip() for a, b, role in rows]
        return [*lines, "and more"] if more else lines


def _shared(first: str, second: str) -> int:
    """How many structs or cells hold both."""
    pairs = zip(first.split(".")[:-1], second.split(".")[:-1], strict=False)
    return len(list(takewhile(lambda pair: pair[0] == pair[1], pairs)))


def _described(array: Array) -> str:
    if array.ndim == 0:
        return f"= {' '.join(str(array.item()).split())[:30]}"
    return f"{list(array.shape)} {'text' if array.dtype.kind in 'US' else array.dtype.name}"


def load_npy(path: Path, name: str) -> Tree:
    """A .npy file's one array, under `name`."""
    try:
        array = np.load(path, mmap_mode="r", allow_pickle=False)
    except ValueError as error:
        if "object" in str(error).lower():
            raise MupilotError(f"it {_PICKLE}") from error
        raise
    except OSError as error:
        if error.errno == errno.ENOMEM:
            raise MemoryError from error
        raise
    _reserve(array.size)
    return Tree({name: np.array(array)})


def load_npz(path: Path, needed: Sequence[str]) -> Tree:
    """A .npz file's arrays. It is refused if one of the `needed` names holds Python objects."""
    with zipfile.ZipFile(path) as archive:
        members = [name for name in archive.namelist() if name.endswith(".npy")]
        if not members:
            raise MupilotError(
                "it is an archive, a spreadsheet or a model, not a recording: "
                "unpack an archive, and save a spreadsheet as CSV"
            )
        check_size(sum(info.file_size for info in archive.infolist()) / 8, 1)
        headers = {member.removesuffix(".npy"): _header(archive, member) for member in members}
        pickled = [name for name, (_, dtype) in headers.items() if dtype.hasobject]
        for name in pickled:
            if leaf(name) in needed or len(members) == 1:
                raise MupilotError(f"its array {name} {_PICKLE}")
        _reserve(sum(math.prod(shape) for shape, _ in headers.values()))
        arrays = {}
        for name in (name for name in headers if name not in pickled):
            with archive.open(f"{name}.npy") as member:
                arrays[name] = np.lib.format.read_array(member, allow_pickle=False)
    return Tree(arrays, pickled)


def _header(archive: zipfile.ZipFile, name: str) -> tuple[tuple[int, ...], np.dtype[Any]]:
    formats = np.lib.format
    with archive.open(name) as member:
        major, _minor = formats.read_magic(member)
        read = formats.read_array_header_1_0 if major == 1 else formats.read_array_header_2_0
        shape, _order, dtype = read(member)
    return shape, dtype


def _reserve(values: int) -> None:
    """Fail before anything is read, if so many values are over the limit or will not fit."""
    check_size(values, 1)
    np.empty(values)  # asks for the memory without touching it


def load_mat(path: Path) -> Tree:
    """A MATLAB file of version 5 to 7.3 that `mat_kind` has passed."""
    from pymatreader import read_mat

    arrays: dict[str, Array] = {}
    for name, value in read_mat(path).items():
        if not name.startswith(("__", "#")):
            arrays.update(_flatten(name, value))
    return Tree(arrays)


def _flatten(path: str, value: Any) -> Iterator[tuple[str, Array]]:
    if isinstance(value, np.ndarray) and value.dtype.hasobject:
        value = value.tolist()
    if isinstance(value, Mapping) and _is_struct_array_of_tables(value):
        value = [dict(zip(value, row, strict=True)) for row in zip(*value.values(), strict=True)]
    if isinstance(value, Mapping):
        for name, field in value.items():
            yield from _flatten(f"{path}.{name}", field)
    elif not isinstance(value, list):
        yield path, np.asarray(value)
    elif all(map(_is_single, value)):
        yield path, np.array([np.ravel(item)[0] if np.size(item) else np.nan for item in value])
    else:
        for number, item in enumerate(value, start=1):
            yield from _flatten(f"{path}.{number}", item)


def _is_single(item: Any) -> bool:
    return not isinstance(item, list | Mapping) and np.size(item) <= 1


def _is_struct_array_of_tables(struct: Mapping[str, Any]) -> bool:
    """pymatreader gives a struct array as a list for each field. Runs are easier one by one."""
    fields = list(struct.values())
    if len(fields) < 2 or not all(isinstance(field, list) for field in fields):
        return False
    has_tables = any(getattr(item, "ndim", 0) > 1 for field in fields for item in field)
    return has_tables and len(set(map(len, fields))) == 1
