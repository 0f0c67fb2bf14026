"""How full the disk is, and what a page may remove to make room."""

import shutil
from contextlib import suppress
from pathlib import Path

from mupilot_edge.console.folder import DISCARDED, PEOPLE, RECORDING, DataFolder
from mupilot_edge.recorder import runs

KEPT_DAYS = 1  # after an incident, today's rides are the ones that someone will want to read
MEGABYTE = 1_000_000


class Storage:
    """`folder` is the data folder, and `record` is what --record names, if anything.

    `figures` is replaced whole, so that any thread may read it.
    """

    def __init__(self, folder: DataFolder, record: Path | None) -> None:
        self._folder = folder.path
        self._runs = record if record and record.is_dir() else None
        self.figures = {"freeMb": 0, "oldRecordings": 0, "oldMb": 0}
        self.measure()

    def measure(self) -> None:
        """Bring `figures` up to date."""
        with suppress(OSError):  # a file or a disk may go meanwhile
            old = self._old_recordings()
            self.figures = {
                "freeMb": shutil.disk_usage(self._runs or self._folder).free // MEGABYTE,
                "oldRecordings": len(old),
                "oldMb": round(sum(path.stat().st_size for path in old) / MEGABYTE),
            }

    def remove_old(self, but: Path | None) -> None:
        """Delete the discarded recordings, and the runs from over KEPT_DAYS ago, save `but`."""
        runs.remove(path for path in self._old_recordings() if not (but and path.samefile(but)))

    def _old_recordings(self) -> list[Path]:
        bins = (DISCARDED, f"{PEOPLE}/*/{DISCARDED}")
        found = [path for each in bins for path in self._folder.glob(f"{each}/*{RECORDING}")]
        discarded = [path for path in found if path.is_file() and not path.is_symlink()]
        return discarded + (runs.old_runs(self._runs, KEPT_DAYS) if self._runs else [])
