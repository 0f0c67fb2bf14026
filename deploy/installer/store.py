"""The installation's folder. Only the link `current` says which version is live.

runtimes/ID/   a virtual environment with mupilot and its compiled kernels; releases share it
releases/N/    a model, its options and scripts, and the links `runtime` and `previous`
current        a link to one release
extra/         packages that the user adds, which every runtime can import
data/          with --folder, what the page records, and the models that it refreshes
"""

from __future__ import annotations

import compileall
import fcntl
import io
import os
import re
import shutil
import sysconfig
import venv
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from zipfile import ZipFile

from .device import COMPLETE, LOCK, Refusal


def relink(link: Path, target: Path) -> None:
    """Point a link elsewhere in one step, which a power cut cannot split."""
    draft = link.with_name(f".{link.name}.new")
    draft.unlink(missing_ok=True)
    draft.symlink_to(target)
    draft.replace(link)


def follow(link: Path) -> Path | None:
    return link.resolve() if link.is_dir() else None


class Store:
    def __init__(self, folder: Path) -> None:
        self.folder = folder.resolve()
        self._releases, self._runtimes = self.folder / "releases", self.folder / "runtimes"

    @contextmanager
    def locked(self) -> Iterator[None]:
        self.folder.mkdir(parents=True, exist_ok=True)
        with (self.folder / LOCK).open("a") as lock:
            try:
                fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                raise Refusal("another flash is at work on the device: wait for it") from None
            for folder in (self._releases, self._runtimes, self.folder / "extra"):
                folder.mkdir(exist_ok=True)
            yield

    @property
    def current(self) -> Path | None:
        return follow(self.folder / "current")

    @property
    def previous(self) -> Path | None:
        return follow(self.folder / "current" / "previous")

    def runtime(self, name: str) -> Path:
        return self._runtimes / name

    def add_runtime(self, runtime: Path, wheels: Iterable[bytes]) -> None:
        """Built in place, because numba's cache holds only for the path that it was made at."""
        _remove(runtime)
        venv.create(runtime, symlinks=True)  # with no pip, which Raspberry Pi OS Lite lacks
        packages = Path(sysconfig.get_path("purelib", "venv", {"base": str(runtime)}))
        for wheel in wheels:
            with ZipFile(io.BytesIO(wheel)) as archive:
                archive.extractall(packages)
        (packages / "extra.pth").write_text(os.path.relpath(self.folder / "extra", packages))
        # The service may not write bytecode, and would compile the sources at every start.
        compileall.compile_dir(packages, quiet=2, rx=re.compile(r"site-packages/.*/(tests|cuda)/"))
        (runtime / "kernels").mkdir()
        os.sync()
        (runtime / COMPLETE).touch()

    def add_release(self, runtime: Path) -> Path:
        numbers = [int(path.name) for path in self._releases.iterdir() if path.name.isdecimal()]
        release = self._releases / str(max(numbers, default=0) + 1)
        release.mkdir()
        relink(release / "runtime", runtime)
        return release

    def switch(self, release: Path) -> None:
        """Make `release` live, and the live one its way back."""
        if self.current:
            relink(release / "previous", self.current)
        os.sync()
        self.point_at(release)

    def point_at(self, release: Path | None) -> None:
        if release:
            relink(self.folder / "current", release)
        else:
            (self.folder / "current").unlink(missing_ok=True)
        os.sync()

    def prune(self, spared: Path | None = None) -> None:
        """Remove all but the live version and its way back. A whole `spared` runtime stays."""
        releases = [release for release in (self.current, self.previous) if release]
        kept = {*releases, *(follow(release / "runtime") for release in releases)}
        if spared and (spared / COMPLETE).exists():
            kept.add(spared)
        for path in (*self._releases.iterdir(), *self._runtimes.iterdir()):
            if path not in kept:
                _remove(path)


def _remove(folder: Path) -> None:
    if folder.is_dir():
        (folder / COMPLETE).unlink(missing_ok=True)  # first, so that half of one is never used
        shutil.rmtree(folder)
