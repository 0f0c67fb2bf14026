"""Sources of live EEG: the Cyton, BrainFlow's boards, and recordings."""

from typing import TYPE_CHECKING

from mupilot_edge.base.lazy import lazy_names

if TYPE_CHECKING:
    from mupilot_edge.boards.arguments import add_board_arguments
    from mupilot_edge.boards.board import Board, BoardError, EndOfRecording
    from mupilot_edge.boards.bursts import BurstWatch
    from mupilot_edge.boards.choosing import (
        COMMON_BOARDS,
        board_for_dry_run,
        board_from_arguments,
        make_board,
        open_board,
        parse_montage,
    )
    from mupilot_edge.boards.cyton.impedance import measure_impedance, measure_impedances
    from mupilot_edge.boards.cyton.links import likely_ports
    from mupilot_edge.boards.cyton.reader import Cyton
    from mupilot_edge.boards.fit import check_fit, model_wiring, wiring_info, wiring_warning
    from mupilot_edge.boards.replay import ReplayBoard

__all__ = [
    "COMMON_BOARDS",
    "Board",
    "BoardError",
    "BurstWatch",
    "Cyton",
    "EndOfRecording",
    "ReplayBoard",
    "add_board_arguments",
    "board_for_dry_run",
    "board_from_arguments",
    "check_fit",
    "likely_ports",
    "make_board",
    "measure_impedance",
    "measure_impedances",
    "model_wiring",
    "open_board",
    "parse_montage",
    "wiring_info",
    "wiring_warning",
]

__getattr__, __dir__ = lazy_names(
    __name__,
    {
        ".arguments": ("add_board_arguments",),
        ".board": ("Board", "BoardError", "EndOfRecording"),
        ".bursts": ("BurstWatch",),
        ".choosing": (
            "COMMON_BOARDS",
            "board_for_dry_run",
            "board_from_arguments",
            "make_board",
            "open_board",
            "parse_montage",
        ),
        ".cyton.impedance": ("measure_impedance", "measure_impedances"),
        ".cyton.links": ("likely_ports",),
        ".cyton.reader": ("Cyton",),
        ".fit": ("check_fit", "model_wiring", "wiring_info", "wiring_warning"),
        ".replay": ("ReplayBoard",),
    },
)
