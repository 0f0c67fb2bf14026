"""The data folder: the only place where the page can read or write.

Each person has a folder under `people`. Files that belong to nobody in particular lie at the top.
"""

import itertools
import unicodedata
from datetime import datetime
from pathlib import Path

from mupilot_edge.base.errors import MupilotError
from mupilot_edge.base.files import PathLike

RECORDING = ".bdf"
MODEL = ".mupilot"
REPORT = ".html"
EXPORTS = {"onnx": ".onnx", "c": ".h"}
PEOPLE = "people"
DISCARDED = "discarded"
GUEST = ""  # the person whose files lie at the top
LONGEST_LABEL = 40


class DataFolder:
    """One person's files."""

    def __init__(self, path: PathLike) -> None:
        self.path = Path(path).expanduser().resolve()
        try:
            self.path.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise MupilotError(
                f"cannot use {self.path} as the data folder ({error.strerror}): "
                "choose another with --data"
            ) from error

    def people(self) -> list[str]:
        """The names of those who have a folder in this one."""
        found = (path for path in self.path.glob(f"{PEOPLE}/*") if path.is_dir())
        return sorted((path.name for path in found if _is_plain(path)), key=str.casefold)

    def add_person(self, typed: str) -> str:
        """The name as it is kept. Two spellings that differ only in case are one person."""
        name = " ".join(_words(typed))
        if not name:
            raise MupilotError("a name needs a letter or a digit: type your own")
        known = {person.casefold(): person for person in self.people()}
        return known.get(name.casefold()) or DataFolder(self.path / PEOPLE / name).path.name

    def of_person(self, name: str) -> "DataFolder":
        """The folder of someone who has been added."""
        if name == GUEST:
            return self
        if name not in self.people():
            raise MupilotError(f"nobody here is called {name!r}: choose a person from the list")
        return DataFolder(self.path / PEOPLE / name)

    def names(self, suffix: str) -> list[str]:
        """The files of one kind, newest first."""
        found = [p for p in self.path.glob(f"*{suffix}") if p.is_file() and _is_plain(p)]
        return [path.name for path in sorted(found, key=lambda path: -path.stat().st_mtime)]

    def find(self, name: str) -> Path:
        """Only a name that the folder itself lists is ever joined to its path."""
        kinds = (RECORDING, MODEL, REPORT, *EXPORTS.values())
        if not any(name in self.names(kind) for kind in kinds):
            raise MupilotError(f"{name!r} is not in the data folder: choose a file from the list")
        return self.path / name

    def new_recording(self, label: str, purpose: str) -> Path:
        """`label` is whatever the user typed; only its letters and digits reach the name."""
        stem = "-".join([*_words(label), purpose, f"{datetime.now():%Y%m%d-%H%M}"])
        return self.unused(stem, RECORDING)

    def unused(self, stem: str, suffix: str) -> Path:
        """A path that no file has, numbered if need be."""
        endings = itertools.chain([""], (f"-{number}" for number in itertools.count(2)))
        paths = (self.path / f"{stem}{ending}{suffix}" for ending in endings)
        return next(path for path in paths if not (path.exists() or path.is_symlink()))

    def move(self, name: str, to: "DataFolder") -> None:
        """A model takes its report along, or the next model of that name would inherit it."""
        path = self.find(name)
        try:
            moved = path.rename(to.unused(path.stem, path.suffix))
            if path.suffix == MODEL and (report := path.with_suffix(REPORT)).is_file():
                report.rename(to.unused(moved.stem, REPORT))
        except OSError as error:
            raise MupilotError(
                f"cannot move {name} to {to.path} ({error.strerror}): check the folder's rights"
            ) from error

    def discard(self, name: str) -> None:
        """Out of the lists, but not off the disk: a slip of the finger must not cost a file."""
        self.move(name, DataFolder(self.path / DISCARDED))


def _words(typed: str) -> list[str]:
    """Runs of letters and digits, with the marks that many scripts write their vowels with."""
    letters = unicodedata.normalize("NFC", typed[:LONGEST_LABEL])
    return "".join(c if unicodedata.category(c)[0] in "LMN" else " " for c in letters).split()


def _is_plain(path: Path) -> bool:
    return not path.is_symlink() and not path.name.startswith(".")
