"""The user's own outputs, profile, lidar and switches, put together as `mupilot run` would."""

from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager

from mupilot_edge.boards import Board
from mupilot_edge.console.activities.base import Activity
from mupilot_edge.live import LiveLoop
from mupilot_edge.live.parts import Plug
from mupilot_edge.model import Model

LoopOpener = Callable[[Model, Board, Sequence[Plug]], AbstractContextManager[LiveLoop]]


class OwnRun(Activity):
    name = "run"

    def __init__(self, open_loop: LoopOpener) -> None:
        self._open_loop = open_loop

    def open_loop(
        self, model: Model, board: Board, plugs: Sequence[Plug]
    ) -> AbstractContextManager[LiveLoop]:
        return self._open_loop(model, board, plugs)
