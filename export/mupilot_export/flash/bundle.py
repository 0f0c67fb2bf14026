"""The bundle: a zip file that Python runs, with the installer and all that it installs."""

import hashlib
import io
import json
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any
from zipfile import ZipFile, ZipInfo

from mupilot_edge import Model
from mupilot_export.flash.dependencies import Target, device_wheels
from mupilot_export.flash.own_wheel import deploy_folder, files_under, own_wheel
from mupilot_export.flash.plug_ins import chosen_plug_ins

_MAIN = b"import sys\nfrom installer.main import main\nsys.exit(main(sys.argv))\n"
_SYSTEM_FILES = ("mupilot.service", "99-mupilot.rules")
_DAISY_RATE_HZ = 125
_BYTECODE_ALLOWANCE = 1.25  # bytecode, kernels and part-filled blocks, on top of the wheels' files
_SPARE_BYTES = 8 * 2**20


@dataclass(frozen=True)
class Request:
    """What to install. Options that are left out keep the values that the device has."""

    model: Path
    budget_ms: float
    profile: Path | None = None
    # Of `run`, without their dashes. A switch has no values.
    options: Mapping[str, Sequence[str]] = field(default_factory=dict)
    allow_unfit: bool = False
    reset: bool = False  # forget the options and the profile that the device has
    folder: str | None = None  # on the device; None is the service's
    forget: Sequence[str] = ()  # options that the device is not to keep


@dataclass(frozen=True)
class Bundle:
    """The zip file's bytes, and its size on the device."""

    content: bytes
    installed_bytes: int  # the room that it takes once unpacked


def build_bundle(
    request: Request,
    target: Target,
    say: Callable[[str], None],
    runtimes: Collection[str] = (),
    device_options: Mapping[str, Sequence[str]] | None = None,
) -> Bundle:
    """The wheels are left out if they make one of the `runtimes` that the device has already.

    `device_options` are those of the device's last flash, whose plug-ins it may go on needing.
    """
    model = Model.load(request.model)
    earlier = {} if request.reset else device_options or {}
    kept = {name: values for name, values in earlier.items() if name not in request.forget}
    plug_ins = chosen_plug_ins({**kept, **request.options})
    downloaded = device_wheels(model, target, say, plug_ins.requirements)
    wheels = {path.name: path.read_bytes() for path in downloaded}
    wheels.update([own_wheel(), *plug_ins.wheels.items()])
    runtime = hashlib.sha256(b"".join([target.python.encode(), *wheels.values()])).hexdigest()[:12]
    if runtime in runtimes:
        wheels = {}
    files = {
        "model.mupilot": request.model.read_bytes(),
        **({"profile.toml": request.profile.read_bytes()} if request.profile else {}),
        **{name: (deploy_folder() / name).read_bytes() for name in _SYSTEM_FILES},
    }
    unpacked = sum(map(_unpacked_bytes, wheels.values())) + sum(map(len, files.values()))
    installed_bytes = round(unpacked * _BYTECODE_ALLOWANCE) + _SPARE_BYTES
    manifest = {
        "folder": request.folder,
        "target": target._asdict(),
        "runtime": runtime,
        "installed_bytes": installed_bytes,
        "options": dict(request.options),
        "defaults": {"board": ["cyton-daisy"]} if model.rate == _DAISY_RATE_HZ else {},
        "allow_unfit": request.allow_unfit,
        "forget": list(request.forget),
        "reset": request.reset,
        "budget_ms": request.budget_ms,
    }
    files.update((f"wheels/{name}", content) for name, content in wheels.items())
    return Bundle(_pack(manifest, files), installed_bytes)


def installer_alone(folder: str | None) -> bytes:
    """Enough for a rollback."""
    return _pack({"folder": folder}, {})


def _unpacked_bytes(wheel: bytes) -> int:
    with ZipFile(io.BytesIO(wheel)) as archive:
        return sum(entry.file_size for entry in archive.infolist())


def _pack(manifest: dict[str, Any], files: Mapping[str, bytes]) -> bytes:
    entries = {
        "__main__.py": _MAIN,
        **dict(files_under(deploy_folder() / "installer", "installer")),
        "manifest.json": json.dumps(manifest, indent=2).encode(),
        **files,
    }
    content = io.BytesIO()
    with ZipFile(content, "w") as bundle:  # not compressed, since the wheels are
        for name, data in entries.items():
            bundle.writestr(ZipInfo(name), data)
    return content.getvalue()
