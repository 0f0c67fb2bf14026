"""The one table of built-in boards. A new one needs a maker and a row here, and nothing else.

Each maker imports its own driver, so that `--help` and other boards' runs load none of it.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from mupilot_edge.base.recording import Recording
    from mupilot_edge.boards.board import Board


@dataclass(frozen=True)
class Request:
    """--board KIND[:TARGET], with the flags that go with it."""

    target: str
    port: str | None
    settings: dict[str, str] | None
    speed: float
    read_recording: Callable[[str], Recording] | None


@dataclass(frozen=True)
class BoardKind:
    """One row of the table."""

    usage: str  # how it is written after --board
    make: Callable[[Request], Board]
    has_settings: bool = False  # it takes --board-setting
    has_speed: bool = False  # it takes --speed


def _cyton(request: Request) -> Board:
    from mupilot_edge.boards.cyton.reader import Cyton

    return Cyton(request.port)


def _cyton_daisy(request: Request) -> Board:
    from mupilot_edge.boards.cyton.reader import Cyton

    return Cyton(request.port, daisy=True)


def _brainflow(request: Request) -> Board:
    from mupilot_edge.boards.brainflow_board import BrainFlowBoard

    return BrainFlowBoard(request.target, request.port, request.settings)


def _lsl(request: Request) -> Board:
    from mupilot_edge.boards.lsl_board import LslBoard

    return LslBoard(request.target, request.settings)


def _replay(request: Request) -> Board:
    from mupilot_edge.boards.replay import ReplayBoard
    from mupilot_edge.recorder import read_bdf

    recording = (request.read_recording or read_bdf)(request.target)
    return ReplayBoard(recording.without_padding(), speed=request.speed)


# A name that ends in a colon needs a target after it.
BOARDS: Mapping[str, BoardKind] = {
    "cyton": BoardKind("cyton", _cyton),
    "cyton-daisy": BoardKind("cyton-daisy", _cyton_daisy),
    "brainflow:": BoardKind("brainflow:NAME", _brainflow, has_settings=True),
    "lsl": BoardKind("lsl", _lsl, has_settings=True),
    "lsl:": BoardKind("lsl:NAME", _lsl, has_settings=True),
    "replay:": BoardKind("replay:FILE", _replay, has_speed=True),
}
USAGES = [kind.usage for kind in BOARDS.values()]


def built_in_board(name: str) -> BoardKind | None:
    """The row for the words after --board, or None if they name a plug-in or nothing."""
    kind, colon, _target = name.partition(":")
    return BOARDS.get(kind + colon)
