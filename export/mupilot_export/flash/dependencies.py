"""The device's few dependencies, as wheels for its processor and its Python."""

import hashlib
import logging
import os
import shlex
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterable
from contextlib import suppress
from email import message_from_bytes
from pathlib import Path
from typing import NamedTuple
from zipfile import ZipFile

import platformdirs
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name, parse_wheel_filename

from mupilot_edge import Model, MupilotError
from mupilot_export.flash.own_wheel import distribution

# The last four are small. They serve the page and ROS, OSC, the stop switch and the chair's set-up.
EDGE_PACKAGES = ("numpy", "numba", "pyserial", "aiohttp", "python-osc", "gpiod", "tomlkit")
_OLDEST_GLIBC = 17  # 2.17, which manylinux2014 names

_log = logging.getLogger(__name__)


class Target(NamedTuple):
    """The default is Raspberry Pi OS Bookworm."""

    machine: str = "aarch64"
    python: str = "3.11"
    glibc: str = "2.36"


def cache_folder() -> Path:
    """Where downloads are kept: $MUPILOT_CACHE, or the user's cache folder."""
    return Path(os.environ.get("MUPILOT_CACHE") or platformdirs.user_cache_dir("mupilot"))


def device_wheels(
    model: Model, target: Target, say: Callable[[str], None], more: Iterable[Requirement] = ()
) -> list[Path]:
    """Downloaded once for each target, so that later flashes need no internet.

    `more` is what the chosen plug-ins need.
    """
    names = (*EDGE_PACKAGES, *(("onnxruntime",) if model.form.onnx_head else ()))
    declared = map(Requirement, distribution().requires or ())
    needed = [each for each in declared if each.name in names and _applies(each, target)]
    if absent := set(names) - {each.name for each in needed}:
        raise MupilotError(
            f"this model needs {', '.join(absent)}, which has no wheel for the device's Python "
            f"{target.python}: train with the default method, which does not"
        )
    needed += [each for each in more if _applies(each, target)]
    wanted = sorted(map(_without_conditions, needed))
    key = hashlib.sha256(repr((wanted, target, distribution().version)).encode()).hexdigest()
    folder = cache_folder() / "wheels" / f"{target.machine}-{target.python}-{key[:12]}"
    if not folder.is_dir():
        say(f"Downloading the runtime for Python {target.python} on {target.machine}, once...")
        try:
            _fill(folder, wanted, target)
        except OSError as error:
            raise MupilotError(
                f"cannot write {folder} ({error.strerror}): set MUPILOT_CACHE to another folder"
            ) from error
    return sorted(folder.glob("*.whl"))


def _without_conditions(requirement: Requirement) -> str:
    extras = f"[{','.join(sorted(requirement.extras))}]" if requirement.extras else ""
    return f"{requirement.name}{extras}{requirement.specifier}"


def _fill(folder: Path, wanted: list[str], target: Target) -> None:
    folder.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=folder.parent) as scratch:
        draft = Path(scratch, "wheels")
        while wanted:
            _download(wanted, target, draft)
            wanted = missing_requirements(list(draft.glob("*.whl")), target)
        with suppress(*([OSError] if folder.is_dir() else [])):  # another flash was quicker
            draft.rename(folder)


def _applies(requirement: Requirement, target: Target) -> bool:
    """pip judges conditions such as `python_version < "3.13"` by the laptop, not by the target."""
    environment = {
        "python_version": target.python,
        "python_full_version": f"{target.python}.0",
        "platform_machine": target.machine,
        "platform_system": "Linux",
        "sys_platform": "linux",
        "os_name": "posix",
        "extra": "",
    }
    return requirement.marker is None or requirement.marker.evaluate(environment)


def missing_requirements(wheels: list[Path], target: Target) -> list[str]:
    """What these wheels need on the target, and is not among them."""
    present = {parse_wheel_filename(wheel.name)[0] for wheel in wheels}
    return [
        f"{needed.name}{needed.specifier}"
        for wheel in wheels
        for needed in _requirements(wheel)
        if canonicalize_name(needed.name) not in present and _applies(needed, target)
    ]


def _requirements(wheel: Path) -> Iterable[Requirement]:
    with ZipFile(wheel) as archive:
        name = min((n for n in archive.namelist() if n.endswith(".dist-info/METADATA")), key=len)
        return map(Requirement, message_from_bytes(archive.read(name)).get_all("Requires-Dist", []))


def _download(wanted: list[str], target: Target, folder: Path) -> None:
    minors = range(int(target.glibc.split(".")[1]), _OLDEST_GLIBC - 1, -1)
    platforms = [*(f"manylinux_2_{minor}" for minor in minors), "manylinux2014"]
    command = [
        *(sys.executable, "-m", "pip", "download", "--quiet", "--no-input"),
        *("--disable-pip-version-check", "--only-binary=:all:", "--implementation=cp"),
        *(f"--platform={platform}_{target.machine}" for platform in platforms),
        *(f"--python-version={target.python}", f"--dest={folder}", *wanted),
    ]
    _log.debug("running %s", shlex.join(command))
    done = subprocess.run(command, capture_output=True, errors="replace")
    if done.returncode != 0:
        reason = (done.stderr.strip().splitlines() or ["no reason given"])[-1]
        raise MupilotError(
            f"pip found no wheels for Python {target.python} on {target.machine} ({reason}): "
            "connect this computer to the internet, and check that numba and any plug-in "
            "support that Python"
        )
