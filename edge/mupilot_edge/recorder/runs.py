"""A folder of recorded runs, which grows by 650 MB a day: its names, its reserve and its upkeep."""

import os
import re
import shutil
import time
from collections.abc import Iterable
from contextlib import suppress
from itertools import chain, count
from pathlib import Path

# Room for a refresh, the system's log and the next release. A small disk keeps a share instead.
RESERVE_BYTES = 500_000_000
RESERVE_SHARE = 0.1
DAY_S = 24 * 3600
_RUN_NAME = re.compile(r"run-\d{8}-\d{6}-\d+(-\d+)?\.bdf")


def has_room(folder: Path) -> bool:
    """Whether the disk that holds `folder` has more free than its reserve."""
    disk = shutil.disk_usage(folder)
    return disk.free > min(RESERVE_BYTES, RESERVE_SHARE * disk.total)


def new_run_path(folder: Path) -> Path:
    """A name in `folder` that tells when the run began, and that no file has."""
    stem = f"run-{time.strftime('%Y%m%d-%H%M%S')}-{os.getpid()}"
    endings = chain([""], (f"-{number}" for number in count(2)))
    paths = (folder / f"{stem}{ending}.bdf" for ending in endings)
    return next(path for path in paths if not path.exists())


def old_runs(folder: Path, days: float) -> list[Path]:
    """The files that `new_run_path` named, and that were last written over `days` days ago."""
    written_before = time.time() - days * DAY_S
    runs = (path for path in folder.glob("run-*.bdf") if _RUN_NAME.fullmatch(path.name))
    plain = (path for path in runs if path.is_file() and not path.is_symlink())
    return sorted(path for path in plain if path.stat().st_mtime < written_before)


def remove(paths: Iterable[Path]) -> None:
    """Delete those that can be. A file that cannot must not keep a run from starting."""
    for path in paths:
        with suppress(OSError):
            path.unlink()
