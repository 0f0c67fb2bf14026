"""mupilot flash: install a model on a Raspberry Pi."""

from __future__ import annotations

import argparse
import math
import re
import shlex
import sys
from pathlib import Path
from typing import TYPE_CHECKING

from mupilot_edge import Model, MupilotError
from mupilot_edge.base import plug_ins
from mupilot_edge.base.files import BUNDLE, check_output, write_whole
from mupilot_edge.boards import make_board, parse_montage
from mupilot_edge.boards.fit import wiring_warning_for
from mupilot_edge.boards.kinds import built_in_board
from mupilot_edge.chair.lidars.choosing import make_lidar
from mupilot_edge.outputs import plan_outputs
from mupilot_edge.safety.profile import SHIPPED, profile_path
from mupilot_export.flash.run_options import add_run_options, given_run_options

if TYPE_CHECKING:
    from mupilot_export.flash.bundle import Request
    from mupilot_export.flash.dependencies import Target

BUDGET_MS = 10.0


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the arguments of `flash`."""
    parser.usage = (
        "%(prog)s MODEL USER@HOST [options]\n"
        "       %(prog)s MODEL --bundle FILE [options]\n"
        "       %(prog)s --rollback USER@HOST"
    )
    parser.allow_abbrev = False  # or --arm would pass for --arm-button
    add = parser.add_argument
    add("model", nargs="?", metavar="MODEL", help="a file from `mupilot train`")
    add("device", nargs="?", metavar="USER@HOST", help="as for ssh, or ssh://USER@HOST:PORT")
    add("--rollback", action="store_true", help="go back to the version before the last flash")
    add("--folder", metavar="DIR", help="install in this folder there, with no sudo and no service")
    add(
        "--budget",
        type=float,
        default=BUDGET_MS,
        metavar="MS",
        help="refuse the flash if the device's latency is over this (default: %(default)g)",
    )
    add("--ssh-config", type=Path, metavar="FILE", help="in place of ~/.ssh/config")

    add = parser.add_argument_group("for a USB stick").add_argument
    add("--bundle", type=Path, metavar="FILE", help="write the bundle, and install nothing")
    add("--python", metavar="VERSION", help="the device's: 3.11 (Bookworm, default), 3.13 (Trixie)")
    add("--machine", choices=("aarch64", "x86_64"), help="the device's (default: aarch64)")

    kept = "As for `mupilot run`. One that you leave out keeps the value that the device has."
    group = parser.add_argument_group("what the device runs", kept)
    add_run_options(group)
    group.add_argument("--reset", action="store_true", help="keep none of the device's options")


def run(arguments: argparse.Namespace) -> int:
    """Carry out `flash`, and give its exit status."""
    from mupilot_export.flash import remote
    from mupilot_export.flash.ssh import connect

    if arguments.folder == "":
        raise MupilotError("--folder is empty: give a folder on the device, such as mupilot")
    if arguments.rollback:
        return _roll_back(arguments)
    if not (arguments.model and (arguments.device or arguments.bundle)):
        raise MupilotError("say what goes where: `mupilot flash MODEL USER@HOST`, or --bundle FILE")
    if arguments.device and (arguments.python or arguments.machine):
        raise MupilotError(f"{arguments.device} tells its own --python and --machine: omit them")
    request = _request(arguments)
    if arguments.bundle:
        return _write_bundle(arguments, request)
    with connect(arguments.device, arguments.ssh_config) as connection:
        return remote.flash(connection, request, _say)


def _say(text: str) -> None:
    print(text, file=sys.stderr, flush=True)


def _roll_back(arguments: argparse.Namespace) -> int:
    from mupilot_export.flash import remote
    from mupilot_export.flash.ssh import connect

    device = arguments.device or arguments.model  # the only word, or the one after a model
    if not device or arguments.bundle:
        raise MupilotError(
            "a rollback needs a device: run `mupilot flash --rollback USER@HOST`, "
            "or `sudo python3 BUNDLE --rollback` on the device"
        )
    with connect(device, arguments.ssh_config) as connection:
        return remote.roll_back(connection, arguments.folder)


def _request(arguments: argparse.Namespace) -> Request:
    from mupilot_export.flash.bundle import Request

    if not 0 < arguments.budget < math.inf:
        raise MupilotError(f"--budget is {arguments.budget:g}: give milliseconds, such as 10")
    model = Model.load(arguments.model)
    options = given_run_options(arguments)
    allow_unfit = options.pop("allow-unfit", None) is not None
    profile = options.pop("profile", [None])[-1]
    if profile in SHIPPED:
        options["profile"] = [profile]
    if "out" in options or profile:
        plan_outputs(model, options.get("out", []), profile, allow_unfit)
    for spec in options.get("lidar", []):
        make_lidar(spec)
    for spec in options.get("board", []):
        if built_in_board(spec) is None and plug_ins.find("--board", spec):
            make_board(spec)  # so that a broken plug-in is named before anything is sent
    _check_wiring(model, options)
    return Request(
        model=Path(arguments.model),
        budget_ms=arguments.budget,
        profile=profile_path(profile) if profile else None,
        options=options,
        allow_unfit=allow_unfit,
        reset=arguments.reset,
        folder=arguments.folder,
        forget=arguments.forget,
    )


def _check_wiring(model: Model, options: dict[str, list[str]]) -> None:
    """Nobody reads a service's log, so this is where the user must hear of a doubt."""
    montage = parse_montage(options["montage"][-1]) if "montage" in options else None
    if warning := wiring_warning_for(model, montage):
        _say(f"\n{warning}\n")


def _write_bundle(arguments: argparse.Namespace, request: Request) -> int:
    from mupilot_export.flash.bundle import build_bundle

    path = check_output(arguments.bundle, BUNDLE, [request.model, request.profile])
    target = _target(arguments)
    content = build_bundle(request, target, _say).content
    write_whole(path, content)
    sudo = "" if arguments.folder else "sudo "
    print(f"Wrote {path}, {len(content) >> 20} MB, for Python {target.python} on {target.machine}.")
    print(f"Copy it to the device, and run there: {sudo}python3 {shlex.quote(path.name)}")
    return 0


def _target(arguments: argparse.Namespace) -> Target:
    from mupilot_export.flash import remote
    from mupilot_export.flash.dependencies import Target
    from mupilot_export.flash.ssh import connect

    if arguments.device:
        with connect(arguments.device, arguments.ssh_config) as connection:
            return remote.ask_device(connection, arguments.folder).target
    usual = Target()
    python = arguments.python or usual.python
    if not re.fullmatch(r"3\.(1[1-9]|[2-9][0-9])", python):
        raise MupilotError(f"--python is {python!r}: give 3.11 or newer, in two parts, like 3.13")
    return Target(arguments.machine or usual.machine, python)
