"""Which plug-ins are installed, and whether the chosen ones load. Nothing here opens a device."""

from collections.abc import Callable, Sequence
from functools import partial

from mupilot_edge.base import plug_ins
from mupilot_edge.base.errors import MupilotError
from mupilot_edge.boards import make_board
from mupilot_edge.boards.kinds import built_in_board
from mupilot_edge.chair.lidars.choosing import built_in_lidar, make_lidar
from mupilot_edge.commands.diagnosis.finding import Finding, Grade, explained
from mupilot_edge.outputs.choosing import is_built_in, make_plug_in

# For each flag, whether the words after it name one of mupilot's own devices.
IS_BUILT_IN: dict[str, Callable[[str], object]] = {
    "--out": is_built_in,
    "--board": built_in_board,
    "--lidar": built_in_lidar,
}


def check_plug_ins(
    board: str, port: str | None, outputs: Sequence[str], lidar: str | None
) -> dict[str, Finding]:
    """A finding for each chosen plug-in, and one that lists them all, if there are any.

    The devices are named as for `run`. A name that is neither built in nor a plug-in's is refused.
    """
    chosen: list[tuple[str, str, Callable[[], object]]] = [
        ("--board", board, partial(make_board, board, port)),
        *(("--out", spec, partial(make_plug_in, spec)) for spec in outputs),
    ]
    if lidar:
        chosen.append(("--lidar", lidar, partial(make_lidar, lidar)))
    findings = _listing()
    for flag, spec, make in chosen:
        if not IS_BUILT_IN[flag](spec):
            findings[f"{flag} {spec}"] = _try(flag, spec, make)
    return findings


def _try(flag: str, spec: str, make: Callable[[], object]) -> Finding:
    entry = plug_ins.find(flag, spec)
    try:
        make()
    except MupilotError as error:
        if entry is None:
            raise
        return explained(Grade.PROBLEM, error)
    assert entry is not None
    return Finding(Grade.OK, f"it loads from the package {plug_ins.package_of(entry)}")


def _listing() -> dict[str, Finding]:
    found = [(flag, entry.name) for flag in plug_ins.GROUPS for entry in plug_ins.installed(flag)]
    if not found:
        return {}
    if hidden := [f"{flag} {name}" for flag, name in found if IS_BUILT_IN[flag](name)]:
        detail = f"{', '.join(hidden)} is built in, so the plug-in of that name is never used"
        return {"plug-ins": Finding(Grade.WARNING, detail, "have its author rename it")}
    return {"plug-ins": Finding(Grade.OK, ", ".join(f"{flag} {name}" for flag, name in found))}
