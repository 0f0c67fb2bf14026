"""The bundle's command line: sudo python3 BUNDLE [--rollback] [--folder DIR]."""

from __future__ import annotations

import argparse
import json
import os
from collections.abc import Sequence
from typing import Any
from zipfile import BadZipFile, ZipFile

from . import device, steps
from .device import Refusal
from .store import Store

_EXIT_REFUSED, _EXIT_INTERRUPTED = 2, 130


def main(argv: Sequence[str]) -> int:
    parser = argparse.ArgumentParser(description="Install this bundle of mupilot.")
    parser.add_argument("--rollback", action="store_true", help="go back to the version before")
    parser.add_argument("--folder", metavar="DIR", help="install here, with no sudo and no service")
    arguments = parser.parse_args(argv[1:])
    os.umask(0o022)  # the service's user must be able to read everything
    try:
        with ZipFile(argv[0]) as bundle:
            _carry_out(bundle, arguments)
    except KeyboardInterrupt:
        return _EXIT_INTERRUPTED
    except Refusal as refusal:
        problem = str(refusal)
    except BadZipFile as error:
        problem = f"the bundle is damaged ({error}): copy or flash it again"
    except OSError as error:
        problem = f"the device could not write ({error}): free some space, or check its card"
    else:
        return 0
    steps.say(f"mupilot: error: {problem}\nThe device keeps the version that it had.")
    return _EXIT_REFUSED


def _carry_out(bundle: ZipFile, arguments: argparse.Namespace) -> None:
    manifest = json.loads(bundle.read("manifest.json"))
    target = device.check_system()
    own_folder = arguments.folder or manifest["folder"]
    if not arguments.rollback:
        _check_target(manifest["target"], target)
    as_service = own_folder is None
    if as_service and os.geteuid() != 0:
        raise Refusal("installing the service needs root: use sudo, or add --folder DIR")
    store = Store(device.choose_folder(own_folder))
    with store.locked():
        if arguments.rollback:
            steps.roll_back(store, as_service)
        else:
            steps.install(store, bundle, manifest, as_service)


def _check_target(wanted: dict[str, Any], found: dict[str, str]) -> None:
    if (wanted["machine"], wanted["python"]) != (found["machine"], found["python"]):
        raise Refusal(
            "this bundle is for Python {python} on {machine}, ".format(**wanted)
            + "but the device has {python} on {machine}: make it again with ".format(**found)
            + "--python {python} --machine {machine}".format(**found)
        )
