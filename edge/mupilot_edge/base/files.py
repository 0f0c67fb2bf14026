"""The one policy for which files may be replaced, and writing them whole or not at all."""

import os
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple, TypeAlias

from mupilot_edge.base.errors import MupilotError

PathLike: TypeAlias = str | os.PathLike[str]
_OPENING_BYTES = 512


class FileKind(NamedTuple):
    """A kind of file that mupilot writes, and how to tell an earlier one."""

    name: str
    example: str
    opening: bytes | None  # a pattern for its first bytes; None if it is never replaced
    suffixes: tuple[str, ...] = ()  # trusted too, unless the file holds a recording or a model


MODEL = FileKind("model", "me.mupilot", rb"mupilot-model ", (".mupilot",))
REPORT = FileKind("report", "me.html", rb"\s*<!doctype html", (".html",))
ONNX_GRAPH = FileKind("graph from mupilot", "me.onnx", rb"\x08.\x12\x07mupilot", (".onnx",))
C_HEADER = FileKind("header from mupilot", "decoder.h", rb"/\*[^\n]*Written by `mupilot export`")
BUNDLE = FileKind("bundle", "me.pyz", rb"PK\x03\x04.{26}__main__\.py")
PICTURE = FileKind("picture", "me.png", rb"\x89PNG", (".png", ".svg", ".pdf"))
RECORDING = FileKind("recording", "monday.bdf", None)
_RECORDING_OPENING = rb"\xffBIOSEMI|0 {7}|GDF \d|%OpenBCI|XDF:"


def check_output(path: PathLike, kind: FileKind, others: Iterable[PathLike | None] = ()) -> Path:
    """Refuse to write `path` unless it is new, empty, or an earlier file of the same kind.

    `others` are the files that the same command reads or writes. Call it before any long work.
    """
    target = check_writable(path)
    for other in others:
        if other is not None and _same_file(target, Path(other)):
            raise MupilotError(
                f"the {kind.name} would replace {other}, which is named twice and must not be "
                "overwritten: choose another name"
            )
    if kind.opening is None:
        if os.path.lexists(target):
            raise MupilotError(
                f"{target} exists, and a {kind.name} is never overwritten: choose another name"
            )
    elif target.exists() and not _is_replaceable(target, kind.opening, kind.suffixes):
        raise MupilotError(
            f"{target} exists and is not a {kind.name}, so it is not overwritten: "
            f"give a new name, such as {kind.example}"
        )
    if not os.access(target.parent, os.W_OK | os.X_OK):
        raise MupilotError(f"cannot write {target} (Permission denied): choose another folder")
    return target


def is_kind(path: PathLike, kind: FileKind) -> bool:
    """Whether `path` is a readable file that opens as this kind does, whatever its name."""
    if kind.opening is None or not Path(path).is_file():
        return False
    try:
        with Path(path).open("rb") as file:
            return bool(re.match(kind.opening, file.read(_OPENING_BYTES), re.DOTALL))
    except OSError:
        return False


def _same_file(one: Path, other: Path) -> bool:
    if one.exists() and other.exists():
        return one.samefile(other)  # a disk may ignore the case of names
    return os.path.realpath(one) == os.path.realpath(other)


def _is_replaceable(path: Path, opening: bytes, suffixes: tuple[str, ...]) -> bool:
    if not path.is_file():  # a device or a pipe
        return False
    try:
        with path.open("rb") as file:
            start = file.read(_OPENING_BYTES)
    except OSError:
        return False
    if not start or re.match(opening, start, re.DOTALL):
        return True
    precious = re.match(_RECORDING_OPENING + rb"|mupilot-model ", start)
    return path.suffix.lower() in suffixes and not precious


def check_writable(path: PathLike) -> Path:
    """Refuse a bad output path before any long work is spent on it."""
    target = Path(path)
    if target.is_dir():
        raise MupilotError(f"{target} is a folder: give the name of a file to write")
    if not target.parent.is_dir():
        raise MupilotError(f"cannot write {target}: create the folder {target.parent} first")
    return target


@contextmanager
def replacing(path: PathLike) -> Iterator[Path]:
    """Yield a temporary path that takes the place of `path` if the block succeeds."""
    target = check_writable(path)
    draft = target.with_name(f".{os.urandom(4).hex()}.{target.name}")
    try:
        yield draft
        with draft.open("rb+") as written:
            os.fsync(written.fileno())
        draft.replace(target)
    except OSError as error:
        raise MupilotError(
            f"cannot write {target} ({error.strerror}): free some space or choose another folder"
        ) from error
    finally:
        draft.unlink(missing_ok=True)


def write_whole(path: PathLike, content: bytes | str) -> None:
    """Write bytes, or text as UTF-8, so that `path` holds either all of it or what it held."""
    with replacing(path) as draft:
        draft.write_bytes(content.encode() if isinstance(content, str) else content)
