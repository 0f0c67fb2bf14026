"""--record: the recorder of a live run."""

from pathlib import Path

from mupilot_edge.base.errors import MupilotError
from mupilot_edge.boards import Board
from mupilot_edge.model import Model
from mupilot_edge.recorder import Recorder, runs


def record_run(place: Path, board: Board, model: Model, keep_days: float | None) -> Recorder:
    """Start recording an open board, for as long as the disk has more free than its reserve.

    `place` is a new .bdf file, or a folder to make one in. Runs in that folder that are more than
    `keep_days` days old are removed first. None keeps them all.
    """
    path = place
    if place.is_dir():
        if keep_days is not None:
            runs.remove(runs.old_runs(place, keep_days))
        path = runs.new_run_path(place)
    if path.parent.is_dir() and not runs.has_room(path.parent):
        raise MupilotError(
            f"the disk that holds {path.parent} is nearly full: remove old recordings, or record "
            "to another disk"
        )
    return Recorder(
        path,
        board.rate,
        board.channels or model.channels,
        rail_uv=board.rail_uv,
        equipment=board.name,
        wiring=board.wiring,
        leave_reserve=True,
    )
