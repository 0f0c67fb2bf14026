"""From a board's name, or a command line, to a Board."""

import argparse
import warnings
from collections.abc import Callable, Sequence

from mupilot_edge.base import plug_ins
from mupilot_edge.base.errors import MupilotError, MupilotWarning
from mupilot_edge.base.recording import Recording
from mupilot_edge.base.wiring import MOST_PINS, UNUSED_PIN
from mupilot_edge.boards import lsl_board
from mupilot_edge.boards.board import Board
from mupilot_edge.boards.fit import model_wiring
from mupilot_edge.boards.kinds import USAGES, Request, built_in_board
from mupilot_edge.boards.lsl_streams import StreamNotFound
from mupilot_edge.model import Model

REPLAY_PREFIX = "replay:"
# For menus: each name with its pins. Any other board of BrainFlow's works too.
COMMON_BOARDS = {
    "cyton": 8,
    "cyton-daisy": 16,
    "brainflow:GANGLION_NATIVE_BOARD": 4,
    "brainflow:GANGLION_BOARD": 4,
}
Reader = Callable[[str], Recording]


def is_lsl(name: str) -> bool:
    """Whether the words after --board name a Lab Streaming Layer stream."""
    return name.partition(":")[0] == lsl_board.PREFIX


def make_board(
    name: str = "cyton",
    port: str | None = None,
    *,
    montage: Sequence[str | None] | None = None,
    settings: dict[str, str] | None = None,
    speed: float = 1.0,
    read_recording: Reader | None = None,
) -> Board:
    """A board that is not open yet, so that a misfit is refused before the handshake.

    Args:
        name: The words after --board, such as `cyton`, `lsl:obci_eeg1` or a plug-in's name.
        port: Its serial port, or None to find the dongle. A plug-in whose name has no colon is
            called with this as its text.
        montage: The electrode on each pin, with None for a pin that is not used.
        settings: For BrainFlow and Lab Streaming Layer.
        speed: For a replay, times real time.
        read_recording: Reads a replay's file. The default reads BDF+ alone.
    """
    kind = built_in_board(name)
    if speed != 1 and not (kind and kind.has_speed):
        raise MupilotError(f"{name} has its own pace: --speed is for --board replay:FILE")
    if settings and not (kind and kind.has_settings):
        raise MupilotError(
            f"{name} takes no --board-setting: it is for --board brainflow:NAME and lsl:NAME"
        )
    if kind:
        board = kind.make(Request(name.partition(":")[2], port, settings, speed, read_recording))
    else:
        board = _plug_in(name, port)
    if montage is not None:
        board.set_montage(montage)
    return board


def _plug_in(name: str, port: str | None) -> Board:
    if port and ":" in name and plug_ins.find("--board", name):
        raise MupilotError(f"--board {name} has its text after the colon: leave out --port")
    spec = f"{name}:{port}" if port else name
    board = plug_ins.make("--board", spec, Board)  # type: ignore[type-abstract]
    if board is None:
        raise MupilotError(
            f"there is no board named {name!r}: use {plug_ins.choices('--board', USAGES)}. "
            "A Ganglion is brainflow:GANGLION_NATIVE_BOARD"
        )
    return board


def open_board(
    name: str = "cyton", port: str | None = None, *, montage: Sequence[str | None] | None = None
) -> Board:
    """A streaming board. Close it, or use it in a `with`."""
    board = make_board(name, port, montage=montage)
    board.open()
    return board


def parse_montage(text: str) -> list[str | None]:
    """The electrode on each pin, from `C3,Cz,-,C4` or `1=C3,2=Cz,4=C4`."""
    items = [item.strip() for item in text.split(",")]
    if "=" not in text:
        return [None if item in ("", UNUSED_PIN) else item for item in items]
    wired: dict[int, str] = {}
    for item in items:
        pin, _, name = (part.strip() for part in item.partition("="))
        if not (name and pin.isdecimal() and 1 <= int(pin) <= MOST_PINS) or int(pin) in wired:
            raise MupilotError(
                f"cannot use {item!r} in --montage: name each pin once, from 1, as in 1=C3,2=C4"
            )
        wired[int(pin)] = name
    return [wired.get(pin + 1) for pin in range(max(wired))]


def parse_settings(words: Sequence[str]) -> dict[str, str]:
    """From the KEY=VALUE of each --board-setting."""
    return {key: value for key, _, value in (word.partition("=") for word in words)}


def board_from_arguments(arguments: argparse.Namespace) -> Board:
    """The board that the options of `add_board_arguments` name, not open yet."""
    return make_board(
        arguments.board,
        arguments.port,
        montage=None if arguments.montage is None else parse_montage(arguments.montage),
        settings=parse_settings(arguments.board_setting),
        speed=arguments.speed,
        read_recording=arguments.read_recording,
    )


def board_for_dry_run(arguments: argparse.Namespace, model: Model) -> Board:
    """The same, but an LSL stream need not be running, just as a Cyton need not be switched on."""
    try:
        return board_from_arguments(arguments)
    except StreamNotFound as error:
        warnings.warn(
            f"{error}. Its rate and channels were not checked", MupilotWarning, stacklevel=2
        )
    montage = parse_montage(arguments.montage) if arguments.montage else []
    pin_count = max(len(model.channels), len(montage), *(model_wiring(model) or {}).values())
    board = lsl_board.AbsentStream(arguments.board, model.rate, pin_count, rail_uv=None)
    if montage:
        board.set_montage(montage)
    return board
