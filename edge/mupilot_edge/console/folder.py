"""The data folder: the only place where the page can read or write."""

import itertools
import re
from datetime import datetime
from pathlib import Path

from mupilot_edge.base.errors import MupilotError
from mupilot_edge.base.files import PathLike

RECORDING, MODEL = ".bdf", ".mupilot"
EXPORTS = {"onnx": ".onnx", "c": ".h"}
LONGEST_LABEL = 40


class DataFolder:
    def __init__(self, path: PathLike) -> None:
        self.path = Path(path).expanduser().resolve()
        try:
            self.path.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise MupilotError(
                f"cannot use {self.path} as the data folder ({error.strerror}): "
                "choose another with --data"
            ) from error

    def names(self, suffix: str) -> list[str]:
        """The files of one kind, newest first."""
        found = [path for path in self.path.glob(f"*{suffix}") if self._offers(path)]
        return [path.name for path in sorted(found, key=lambda path: -path.stat().st_mtime)]

    def find(self, name: str) -> Path:
        """Only a name that the folder itself lists is ever joined to its path."""
        if not any(name in self.names(kind) for kind in (RECORDING, MODEL, *EXPORTS.values())):
            raise MupilotError(f"{name!r} is not in the data folder: choose a file from the list")
        return self.path / name

    def new_recording(self, label: str, purpose: str) -> Path:
        """`label` is whatever the user typed; only its letters and digits reach the name."""
        words = re.findall(r"[^\W_]+", label[:LONGEST_LABEL])
        stem = "-".join([*words, purpose, f"{datetime.now():%Y%m%d-%H%M}"])
        return self.unused(stem, RECORDING)

    def unused(self, stem: str, suffix: str) -> Path:
        endings = itertools.chain([""], (f"-{number}" for number in itertools.count(2)))
        paths = (self.path / f"{stem}{ending}{suffix}" for ending in endings)
        return next(path for path in paths if not (path.exists() or path.is_symlink()))

    @staticmethod
    def _offers(path: Path) -> bool:
        return path.is_file() and not path.is_symlink() and not path.name.startswith(".")
