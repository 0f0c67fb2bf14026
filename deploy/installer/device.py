"""What this machine is, and whether mupilot can go on it.

`mupilot flash` sends this file alone, before anything else. It must run on an old Python, to be
able to say that the Python is too old.
"""

from __future__ import annotations

import json
import os
import platform
import shutil
import subprocess
import sys
from pathlib import Path
from typing import Any

SERVICE_FOLDER = Path("/opt/mupilot")
LOCK = "mupilot.lock"  # it also marks a folder as ours
COMPLETE = "complete"  # the last file written to a runtime
OPTIONS = "options.json"  # in a release: those that the next flash keeps
SYSTEMD = Path("/run/systemd/system")
OLDEST_PYTHON = (3, 11)
_NEW_SYSTEM = "write the 64-bit Raspberry Pi OS, Bookworm or later, to the card"


class Refusal(Exception):
    """Its message names the cause and the fix."""


def check_system() -> dict[str, str]:
    """What decides which wheels fit this machine."""
    machine, (libc, libc_version) = platform.machine(), platform.libc_ver()
    # A 32-bit Raspberry Pi OS often has a 64-bit kernel, and then calls itself aarch64.
    if sys.maxsize < 2**32:
        raise Refusal(f"the device runs a 32-bit system, and numba needs 64 bits: {_NEW_SYSTEM}")
    if libc != "glibc" or machine not in ("aarch64", "x86_64"):
        raise Refusal(
            f"the device is {platform.system()} on {machine}, and mupilot installs on aarch64 or "
            f"x86-64 Linux with glibc: {_NEW_SYSTEM}"
        )
    python = "{}.{}".format(*sys.version_info)
    if sys.version_info < OLDEST_PYTHON:
        raise Refusal(f"the device has Python {python}, and mupilot needs 3.11: {_NEW_SYSTEM}")
    return {"machine": machine, "python": python, "glibc": libc_version}


def choose_folder(own_folder: str | None) -> Path:
    """The service's folder, or one of the user's own that holds nothing else."""
    if own_folder is None and not SYSTEMD.is_dir():
        raise Refusal("the device does not run systemd: add --folder DIR to install no service")
    folder = Path(os.path.expanduser(own_folder)).resolve() if own_folder else SERVICE_FOLDER
    if own_folder and not os.access(_nearest_existing(folder), os.W_OK):
        raise Refusal(f"you may not write to {folder} on the device: choose another --folder")
    if folder.exists() and not (folder / LOCK).exists() and _holds_something(folder):
        raise Refusal(f"{folder} on the device holds other files: move it, or choose a --folder")
    return folder


def free_bytes(path: Path) -> int:
    return shutil.disk_usage(_nearest_existing(path)).free


def _holds_something(folder: Path) -> bool:
    return not folder.is_dir() or any(folder.iterdir())


def _nearest_existing(path: Path) -> Path:
    return next(place for place in (path, *path.parents) if place.exists())


def _way_to_root() -> str:
    if os.geteuid() == 0:
        return "none"
    if not shutil.which("sudo"):
        raise Refusal(
            "the device has no sudo, which installing the service needs: "
            "log in as root, or add --folder DIR to install no service"
        )
    trial = subprocess.run(["sudo", "-n", "true"], input=b"", capture_output=True)
    return "sudo" if trial.returncode == 0 else "password"


def _describe(own_folder: str | None) -> dict[str, Any]:
    target = check_system()
    root = "none" if own_folder else _way_to_root()
    folder = choose_folder(own_folder)
    options = folder / "current" / OPTIONS
    return {
        "options": json.loads(options.read_text()) if os.access(options, os.R_OK) else {},
        "target": target,
        "root": root,
        "free_bytes": min(free_bytes(folder), free_bytes(Path.home())),
        "runtimes": [path.parent.name for path in folder.glob(f"runtimes/*/{COMPLETE}")],
    }


def report(own_folder: str | None) -> None:
    """Print one line of JSON. Nothing is changed."""
    try:
        facts = _describe(own_folder)
    except Refusal as refusal:
        facts = {"refusal": str(refusal)}
    except OSError as error:
        facts = {"refusal": f"cannot look at {error.filename} ({error.strerror}): check --folder"}
    print("\nmupilot-device", json.dumps(facts))
