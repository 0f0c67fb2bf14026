"""The boards that the page offers."""

import argparse
from collections.abc import Callable
from contextlib import suppress
from functools import partial

from mupilot_edge.base import plug_ins
from mupilot_edge.base.errors import MupilotError
from mupilot_edge.base.recording import SIMULATED
from mupilot_edge.boards import (
    COMMON_BOARDS,
    Board,
    board_from_arguments,
    check_fit,
    make_board,
    model_wiring,
)
from mupilot_edge.boards.choosing import REPLAY_PREFIX
from mupilot_edge.boards.kinds import built_in_board
from mupilot_edge.console.replay import SIMULATED_PINS, CuedReplay, CuedSource, SimulatedBoard
from mupilot_edge.console.setup import BoardChoice, Montage, TrainerFunctions
from mupilot_edge.live.calibration.board_reader import name_electrodes, usual_wiring
from mupilot_edge.model import Model
from mupilot_edge.recorder import read_bdf

PLUG_IN_PINS = 8
TITLES = {
    "cyton": "Cyton",
    "cyton-daisy": "Cyton + Daisy",
    "brainflow:GANGLION_NATIVE_BOARD": "Ganglion, by Bluetooth",
    "brainflow:GANGLION_BOARD": "Ganglion, by dongle",
}
# Each simulated person: the key in the menu, the title, and whether it is the weak one.
SIMULATED_PEOPLE = [
    (f"{SIMULATED}-weak", "Simulated: ordinary", True),
    (SIMULATED, "Simulated: gifted", False),
]


def board_menu(
    arguments: argparse.Namespace, trainer: TrainerFunctions | None, model: Model | None
) -> dict[str, BoardChoice]:
    """First the board that the command line names, with its port and wiring; then the usual."""
    menu = {arguments.board: _from_command_line(arguments, model)}
    for name, pins in COMMON_BOARDS.items():
        usual = BoardChoice(TITLES.get(name, name), usual_wiring(pins), partial(_common, name))
        menu.setdefault(name, usual)
    for entry in plug_ins.installed("--board"):
        # It is not imported until it is chosen, so its pins are not known. Port is its text.
        title = f"{entry.name} (plug-in)"
        plugged = BoardChoice(title, usual_wiring(PLUG_IN_PINS), partial(_common, entry.name))
        if built_in_board(entry.name) is None:
            menu.setdefault(entry.name, plugged)
    if trainer is not None:
        wiring = usual_wiring(SIMULATED_PINS)
        for name, title, weak in SIMULATED_PEOPLE:
            make = partial(_simulated, partial(trainer.simulate, wiring, weak))
            menu[name] = BoardChoice(title, wiring, make, simulated=True)
    return menu


def service_menu(arguments: argparse.Namespace, model: Model) -> dict[str, BoardChoice]:
    """The one board of a run, wired as that run would take it, whatever a page asks for."""

    def make(_port: str | None, _montage: Montage) -> Board:
        board = board_from_arguments(arguments)
        check_fit(model, board)
        return board

    return {arguments.board: BoardChoice(TITLES.get(arguments.board, arguments.board), (), make)}


def _common(name: str, port: str | None, montage: Montage) -> Board:
    return make_board(name, port, montage=montage)


def _simulated(make_person: Callable[[], CuedSource], _port: str | None, _pins: Montage) -> Board:
    return SimulatedBoard(make_person())


def _from_command_line(arguments: argparse.Namespace, model: Model | None) -> BoardChoice:
    def make(port: str | None, montage: Montage) -> Board:
        if arguments.board.startswith(REPLAY_PREFIX):
            recording = (arguments.read_recording or read_bdf)(arguments.board.partition(":")[2])
            return CuedReplay(recording, montage, arguments.speed)
        board = board_from_arguments(argparse.Namespace(**vars(arguments) | {"port": port}))
        board.set_montage(montage)
        return board

    sample = board_from_arguments(arguments)
    if sample.channels is None and model and model_wiring(model):
        with suppress(MupilotError):  # once connected, the page says why it does not fit
            check_fit(model, sample)
    wired = dict(zip(sample.pins, name_electrodes(sample), strict=True))
    wiring = [wired.get(pin) for pin in range(sample.pin_count)]
    return BoardChoice(TITLES.get(arguments.board, arguments.board), wiring, make, arguments.port)
