"""Downloads that are kept from one test, and one run, to the next."""

import subprocess
import tempfile
from contextlib import suppress
from pathlib import Path

import pytest

from tests.support import ROOT, need_program

DOWNLOADS = ROOT / ".pytest_cache" / "downloads"


def arm64_root():
    """Debian's arm64 Python, unpacked in a folder. The machine's own packages are left alone."""
    root = DOWNLOADS / "arm64"
    if not root.is_dir():
        DOWNLOADS.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=DOWNLOADS) as name:
            for package in _download_packages(Path(name)):
                subprocess.run(["dpkg-deb", "-x", package, Path(name, "root")], check=True)
            with suppress(OSError):  # another worker was quicker
                Path(name, "root").rename(root)
    return root


def _download_packages(state):
    for folder in ("lists/partial", "archives/partial"):
        (state / folder).mkdir(parents=True)
    (state / "status").touch()
    settings = {
        "APT::Architecture": "arm64",
        "APT::Architectures": "arm64",
        "Dir::State": state,
        "Dir::State::status": state / "status",
        "Dir::Cache": state,
        "Acquire::Languages": "none",
    }
    apt = [need_program("apt-get"), "-qq", *(f"-o{key}={v}" for key, v in settings.items())]
    fetch = ["install", "--download-only", "--no-install-recommends", "python3", "libstdc++6"]
    for words in (["update"], fetch):
        done = subprocess.run([*apt, *words], capture_output=True, text=True)
        if done.returncode:
            pytest.skip(f"needs Debian's arm64 packages: {done.stderr}")
    return sorted(state.glob("archives/*.deb"))
