"""Ask the device what it is, send it a bundle, and run the bundle there."""

import json
import re
import secrets
import sys
from collections.abc import Callable
from typing import NamedTuple

from mupilot_edge import MupilotError
from mupilot_export.flash.bundle import Request, build_bundle, installer_alone
from mupilot_export.flash.dependencies import Target
from mupilot_export.flash.own_wheel import deploy_folder
from mupilot_export.flash.ssh import Connection, last_line

_UPLOADS = "~/.cache/mupilot/uploads"
_AS_ROOT = {"none": "", "sudo": "sudo -n ", "password": "sudo "}
_REPORT = re.compile(rb"^mupilot-device (.*)$", re.MULTILINE)  # a login script may print too
_EXIT_REFUSED = 2


class Device(NamedTuple):
    """What a device says of itself before anything is sent to it."""

    target: Target
    root: str  # what it takes to become root: a key of _AS_ROOT
    free_bytes: int
    runtimes: list[str]
    options: dict[str, list[str]]  # of its last flash


def ask_device(connection: Connection, folder: str | None) -> Device:
    """Changes nothing. Raises if mupilot cannot go on this device."""
    source = (deploy_folder() / "installer" / "device.py").read_bytes()
    done = connection.ask("python3 -I -", source + f"\nreport({folder!a})\n".encode())
    found = _REPORT.search(done.stdout)
    if not found:
        raise MupilotError(
            f"Python does not run on {connection.destination} ({last_line(done.stderr)}): "
            "install python3 there, 3.11 or newer"
        )
    facts = json.loads(found[1])
    if "refusal" in facts:
        raise MupilotError(facts["refusal"])
    return Device(Target(**facts.pop("target")), **facts)


def flash(connection: Connection, request: Request, say: Callable[[str], None]) -> int:
    """Gives the exit status. The installer prints its own progress, and its reason for refusing."""
    device = _ask_for_changes(connection, request.folder)
    say(f"{connection.destination} has Python {device.target.python} on {device.target.machine}.")
    bundle = build_bundle(request, device.target, say, device.runtimes, device.options)
    needed = len(bundle.content) + bundle.installed_bytes
    if device.free_bytes < needed:
        raise MupilotError(
            f"the device's disk is too full, with {device.free_bytes >> 20} MB free where "
            f"{needed >> 20} MB are needed: delete some files there"
        )
    return _run_there(connection, device, bundle.content, "")


def roll_back(connection: Connection, folder: str | None) -> int:
    """Bring back the version before the last flash. Gives the exit status."""
    device = _ask_for_changes(connection, folder)
    return _run_there(connection, device, installer_alone(folder), " --rollback")


def _ask_for_changes(connection: Connection, folder: str | None) -> Device:
    device = ask_device(connection, folder)
    if device.root == "password" and not (sys.stdin and sys.stdin.isatty()):
        raise MupilotError(
            "sudo on the device wants a password, or does not allow this user: flash from a "
            "terminal as a user who may use sudo, or add --folder DIR to install no service"
        )
    return device


def _run_there(connection: Connection, device: Device, bundle: bytes, flags: str) -> int:
    upload = f"{_UPLOADS}/{secrets.token_hex(8)}.zip"
    sweep = f"find {_UPLOADS} -type f -mmin +60 -delete"  # what a cut connection left
    store = f"umask 077; mkdir -p {_UPLOADS} && {sweep} && cat > {upload}"
    connection.send(f"sh -c '{store} || {{ rm -f {upload}; exit 1; }}'", bundle)
    run = f"{_AS_ROOT[device.root]}python3 -I {upload}{flags}"
    status = connection.show(
        f"sh -c 'trap \"rm -f {upload}\" EXIT; trap exit HUP INT TERM; {run}'",
        terminal=device.root == "password",
    )
    if status not in (0, _EXIT_REFUSED):
        raise MupilotError(
            f"the installer was stopped on the device (status {status}): check that you may use "
            "sudo there and that it has free memory, and flash again"
        )
    return status
