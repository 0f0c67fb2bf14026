"""The parts that need root: the service's user, its unit and the udev rule."""

from __future__ import annotations

import grp
import os
import pwd
import resource
import shutil
import subprocess
from contextlib import suppress
from pathlib import Path
from typing import Any

from .device import Refusal
from .store import relink

NAME = "mupilot"
ROOT = Path("/")
# For serial ports, a stop switch, the throttling report, and prompts by sound.
GROUPS = ("dialout", "gpio", "video", "audio")
_PLACES = {"mupilot.service": "etc/systemd/system", "99-mupilot.rules": "etc/udev/rules.d"}
_LIMITS = {resource.RLIMIT_RTPRIO: 50, resource.RLIMIT_MEMLOCK: resource.RLIM_INFINITY}


def state_folder() -> Path:
    """The one place where the service may write: the unit's StateDirectory."""
    return ROOT / "var/lib" / NAME


def prepare_account(runtime: Path) -> dict[str, Any]:
    """The arguments of subprocess.run that give a program the service's user and limits."""
    try:
        pwd.getpwnam(NAME)
    except KeyError:
        _call(
            *("useradd", "--system", "--user-group", "--shell", "/usr/sbin/nologin"),
            *("--home-dir", f"/var/lib/{NAME}", NAME),
        )
    user = pwd.getpwnam(NAME)
    groups = [group for group in grp.getgrall() if group.gr_name in GROUPS]
    if missing := [group.gr_name for group in groups if NAME not in group.gr_mem]:
        _call("usermod", "--append", "--groups", ",".join(missing), NAME)
    # systemd makes it too, but only at the first start, which comes after the checks.
    state_folder().mkdir(parents=True, exist_ok=True)
    for folder in (runtime / "kernels", state_folder()):
        os.chown(folder, user.pw_uid, user.pw_gid)
    for limit, value in _LIMITS.items():
        with suppress(OSError, ValueError):
            resource.setrlimit(limit, (value, value))
    extra_groups = sorted({*os.getgrouplist(NAME, user.pw_gid), *(each.gr_gid for each in groups)})
    return {"user": user.pw_uid, "group": user.pw_gid, "extra_groups": extra_groups}


def register(release: Path, link: Path) -> None:
    """Install a release's unit and rule, and put `link`'s command on the PATH."""
    for name, place in _PLACES.items():
        folder = ROOT / place
        folder.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(release / name, folder / f".{name}.new")
        os.sync()
        (folder / f".{name}.new").replace(folder / name)
    (ROOT / "usr/local/bin").mkdir(parents=True, exist_ok=True)
    relink(ROOT / "usr/local/bin/mupilot-edge", link / "mupilot-edge")
    _call("systemctl", "daemon-reload")
    _call("systemctl", "enable", NAME)
    with suppress(Refusal):  # the rule applies at the next plugging in, whatever happens here
        _call("udevadm", "control", "--reload")
        _call("udevadm", "trigger", "--subsystem-match=tty", "--settle")


def is_running() -> bool:
    return _succeeds("systemctl", "is-active", NAME)


def restart() -> bool:
    """Whether the decode loop came up."""
    return _succeeds("systemctl", "restart", NAME)


def _succeeds(*command: str) -> bool:
    try:
        _call(*command)
    except Refusal:
        return False
    return True


def _call(*command: str) -> None:
    try:
        # In a session of its own, so that a dropped connection cannot end it half way.
        done = subprocess.run(
            command, input="", capture_output=True, errors="replace", start_new_session=True
        )
    except FileNotFoundError:
        raise Refusal(f"the device has no {command[0]}: install it, or use --folder") from None
    if done.returncode != 0:
        raise Refusal(f"`{' '.join(command)}` failed on the device: {done.stderr.strip()}")
