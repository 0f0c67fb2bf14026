"""Outputs, boards and lidars that other packages add, through entry points.

An entry `diary = diary:Diary` in the group `mupilot.outputs` makes `--out diary:said` call
`Diary("said")`. A plug-in is imported only when it is chosen, so a broken one harms no other run.
A built-in name always means the built-in device.
"""

import logging
from collections.abc import Iterable
from typing import TYPE_CHECKING, TypeVar

from mupilot_edge.base.errors import MupilotError
from mupilot_edge.base.messages import Message

if TYPE_CHECKING:
    from importlib.metadata import EntryPoint

# The entry-point group behind each flag.
GROUPS = {"--out": "mupilot.outputs", "--board": "mupilot.boards", "--lidar": "mupilot.lidars"}

_log = logging.getLogger(__name__)
Device = TypeVar("Device")


class PlugInError(MupilotError):
    """A chosen plug-in cannot be imported, fails when called, or gives the wrong kind of object."""


def installed(flag: str) -> list["EntryPoint"]:
    """The plug-ins for one of the flags in GROUPS, by name. None of them is imported."""
    from importlib import metadata  # it is slow to import, and most runs need no plug-in

    entries: list[EntryPoint] = []
    seen = set()
    for package in metadata.distributions():
        try:
            found = package.entry_points.select(group=GROUPS[flag])
        except (TypeError, ValueError):  # one package's damaged list must not hide the others
            _log.debug("passing over a damaged entry_points.txt in %s", package.locate_file(""))
            continue
        # A package may lie on the path twice, and Python imports the first.
        if found and package.name not in seen:
            seen.add(package.name)
            entries += found
    return sorted(entries, key=lambda entry: entry.name)


def package_of(entry: "EntryPoint") -> str:
    """The name that pip knows a plug-in's package by."""
    return entry.dist.name if entry.dist else entry.module


def find(flag: str, spec: str) -> "EntryPoint | None":
    """The plug-in that `spec`, which is NAME or NAME:TEXT, chooses. None if there is none."""
    name = spec.partition(":")[0]
    entries = [entry for entry in installed(flag) if entry.name == name]
    if len(entries) > 1:
        packages = " and ".join(map(package_of, entries))
        raise PlugInError(f"{flag} {name} is offered by both {packages}: uninstall one of them")
    return entries[0] if entries else None


def choices(flag: str, built_in: Iterable[str]) -> str:
    """How each built-in device and each plug-in is written after `flag`, for a message."""
    return ", ".join([*built_in, *(entry.name for entry in installed(flag))])


def make(flag: str, spec: str, kind: type[Device]) -> Device | None:
    """Call the plug-in that `spec` chooses with the text after the first colon.

    Args:
        flag: One of GROUPS.
        spec: NAME or NAME:TEXT. With no colon, the text is empty.
        kind: The class that the plug-in must give an instance of.

    Returns:
        The device, not open yet, or None if no plug-in has that name.
    """
    entry = find(flag, spec)
    if entry is None:
        return None
    package = package_of(entry)
    lead = f"{flag} {entry.name}, a plug-in from the package {package},"
    _log.debug("loading %s from %s", entry.value, package)
    try:
        maker = entry.load()
    except (Exception, SystemExit) as error:
        cause = f"{lead} cannot be loaded ({_describe(error)})"
        raise PlugInError(Message(cause, "install it again", "tell its author")) from error
    try:
        device = maker(spec.partition(":")[2])
    except MupilotError:
        raise  # the plug-in's own words for a mistake in the text
    except (Exception, SystemExit) as error:
        cause = f"{lead} failed ({_describe(error)})"
        fixes = "check the text after the colon", "tell its author"
        raise PlugInError(Message(cause, *fixes)) from error
    if not isinstance(device, kind):
        raise PlugInError(
            f"{lead} gives a {type(device).__name__}, which is no {kind.__name__}: its author "
            f"must derive it from mupilot's {kind.__name__}"
        )
    return device


def _describe(error: BaseException) -> str:
    return f"{type(error).__name__}: {error}".removesuffix(": ")
