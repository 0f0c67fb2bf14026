"""What the last refresh found of the leads. It is true of the cap, whichever model is loaded."""

from contextlib import suppress
from pathlib import Path

MIRRORED_FILE = ".mirrored-leads"
MIRRORED = (
    "the last refresh found the leads mirrored, so left and right would be swapped with any "
    "model: check that each lead is on its pin, and refresh again"
)


class Leads:
    """`folder` is one person's. The finding is kept in it, so that it outlasts a restart."""

    def __init__(self, folder: Path) -> None:
        self._file = folder / MIRRORED_FILE
        self.mirrored = self._file.exists()

    def note_refresh(self, mirrored: bool) -> None:
        """Take the finding of a refresh with cues. Nothing else can tell."""
        self.mirrored = mirrored
        with suppress(OSError):  # on a full disk it still holds until the restart
            if mirrored:
                self._file.touch()
            else:
                self._file.unlink(missing_ok=True)
