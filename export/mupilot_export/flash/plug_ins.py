"""The plug-ins that a device's options choose, taken from this computer's installation."""

from collections.abc import Iterator, Mapping, Sequence
from importlib import machinery, metadata, util
from pathlib import Path
from typing import NamedTuple

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from mupilot_edge.base import plug_ins
from mupilot_edge.commands.diagnosis.plug_ins import IS_BUILT_IN
from mupilot_export.flash.own_wheel import files_under, pack_wheel


class PlugIns(NamedTuple):
    """What a bundle needs for them."""

    wheels: dict[str, bytes]  # by file name
    requirements: list[Requirement]  # to be downloaded for the device


def chosen_plug_ins(options: Mapping[str, Sequence[str]]) -> PlugIns:
    """`options` are those of `run`, without their dashes.

    One that is not installed here is passed over, since the device may have it in its folder
    `extra`. If it has not, the device's own check refuses the flash and names it.
    """
    entries = [
        plug_ins.find(flag, spec)
        for flag, built_in in IS_BUILT_IN.items()
        for spec in options.get(flag.removeprefix("--"), ())
        if not built_in(spec)
    ]
    packages = {entry.dist.name: entry.dist for entry in entries if entry and entry.dist}
    chosen = PlugIns({}, [])
    for name, package in sorted(packages.items()):
        files = dict(_files_of(package))
        if any(path.endswith(tuple(machinery.EXTENSION_SUFFIXES)) for path in files):
            # It was compiled for this computer, so the device needs a build of its own.
            chosen.requirements.append(Requirement(f"{name}=={package.version}"))
            continue
        chosen.wheels.update([pack_wheel(package, files)])
        needed = map(Requirement, package.requires or ())
        chosen.requirements.extend(
            each for each in needed if canonicalize_name(each.name) != "mupilot"
        )
    return chosen


def _files_of(package: metadata.Distribution) -> Iterator[tuple[str, bytes]]:
    for path in package.files or ():
        is_pips = path.parts[0].endswith((".dist-info", ".egg-info", ".pth"))
        is_ours = not (is_pips or path.parts[0] == ".." or "__pycache__" in path.parts)
        if is_ours and (found := Path(str(path.locate()))).is_file():
            yield path.as_posix(), found.read_bytes()
    # An editable install lists none of its modules, so they are looked up as Python would.
    entries = [each for each in package.entry_points if each.group in plug_ins.GROUPS.values()]
    for top in sorted({entry.module.partition(".")[0] for entry in entries}):
        spec = util.find_spec(top)
        if spec is None:
            continue  # a broken entry, which is an error only for whoever chooses it
        for folder in spec.submodule_search_locations or ():
            yield from files_under(Path(folder), top)
        if spec.origin and not spec.submodule_search_locations:
            yield Path(spec.origin).name, Path(spec.origin).read_bytes()
