"""The words that follow `mupilot-edge run MODEL`: the flash's options over those kept before."""

from __future__ import annotations

import hashlib
import json
import os
import shutil
from pathlib import Path
from typing import Any
from zipfile import ZipFile

from .device import OPTIONS, Refusal
from .release import WORDS

PROFILE = "profile.toml"
_NEVER_KEPT = ("allow-unfit", "no-brake")  # each was granted for one model
# The first release of mupilot stored a built-in profile as a copy, with this SHA-256.
_COPIED_PROFILES = {
    "7652fbf9b97c6b4759d46367ce804865d74402a1ec3baecc9ef670df16d6134b": "game",
    "5302607a466c13f14b03b407e6ded016e2d9452d3420becb7a2904236c480705": "wheelchair",
}


def choose_words(
    release: Path, bundle: ZipFile, manifest: dict[str, Any], live: Path | None, data: Path
) -> list[str]:
    """Also stores the options and the profile in `release`, for the next flash to keep."""
    kept = live if live and not manifest["reset"] else None
    earlier = json.loads((kept / OPTIONS).read_text()) if kept else {}
    if kept and (name := _copied_profile(kept)):
        earlier["profile"] = [name]
    dropped = {*_NEVER_KEPT, *manifest.get("forget", ())}
    if PROFILE in bundle.namelist():
        bundle.extract(PROFILE, release)
        dropped.add("profile")
    options = {name: values for name, values in earlier.items() if name not in dropped}
    options.update(manifest["options"])
    if kept and (kept / PROFILE).exists() and "profile" not in dropped:
        if options.get("out") != earlier.get("out"):  # it may give motors a game's power
            raise Refusal(
                "the device's profile was chosen for other outputs: give --profile with the new "
                "--out, or add --forget profile to use the default"
            )
        shutil.copyfile(kept / PROFILE, release / PROFILE)
    (release / OPTIONS).write_text(json.dumps(options))

    options = {**manifest["defaults"], **options}
    # A built-in profile goes by its name, because only then is it cut down for motors.
    if (release / PROFILE).exists():
        options.setdefault("profile", [str(release / PROFILE)])
    if "listen" in options:
        options.setdefault("data", [str(data)])
    if manifest["allow_unfit"]:
        options["allow-unfit"] = []
    return [word for name, values in options.items() for word in _words(name, values)]


def keep_profile_private(release: Path, group: int | None) -> None:
    """Its web actions may hold tokens. Only its owner may read it, and the service's `group`."""
    profile = release / PROFILE
    if not profile.exists():
        return
    if group is None:
        profile.chmod(0o600)
    else:
        os.chown(profile, -1, group)
        profile.chmod(0o640)


def value_of(name: str, words: list[str]) -> str | None:
    values = [word.partition("=")[2] for word in words if word.startswith(f"--{name}=")]
    return values[-1] if values else None


def _copied_profile(release: Path) -> str | None:
    """The name of the built-in profile, if the first release of mupilot left a copy of one."""
    if (release / WORDS).exists() or not (release / PROFILE).exists():
        return None
    content = (release / PROFILE).read_bytes().replace(b"\r\n", b"\n")
    return _COPIED_PROFILES.get(hashlib.sha256(content).hexdigest())


def _words(name: str, values: list[str]) -> list[str]:
    return [f"--{name}={value}" for value in values] or [f"--{name}"]
