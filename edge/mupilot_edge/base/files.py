"""Writing files whole or not at all."""

import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TypeAlias

from mupilot_edge.base.errors import MupilotError

PathLike: TypeAlias = str | os.PathLike[str]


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
    draft = target.with_name(f".{secrets.token_hex(4)}.{target.name}")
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
    with replacing(path) as draft:
        draft.write_bytes(content.encode() if isinstance(content, str) else content)
