"""The boards that the page offers."""

import argparse
from functools import partial

from mupilot_edge.boards import COMMON_BOARDS, Board, board_from_arguments, make_board
from mupilot_edge.calibration.board_reader import name_electrodes, usual_wiring
from mupilot_edge.console.setup import BoardChoice, Montage, TrainerFunctions
from mupilot_edge.console.simulated import SIMULATED_PINS, SimulatedBoard
from mupilot_edge.eeg.recording import SIMULATED

TITLES = {
    "cyton": "Cyton",
    "cyton-daisy": "Cyton + Daisy",
    "brainflow:GANGLION_NATIVE_BOARD": "Ganglion, by Bluetooth",
    "brainflow:GANGLION_BOARD": "Ganglion, by dongle",
}


def board_menu(
    arguments: argparse.Namespace, laptop: TrainerFunctions | None
) -> dict[str, BoardChoice]:
    """First the board that the command line names, with its port and wiring; then the usual."""
    menu = {arguments.board: _from_command_line(arguments)}
    for name, pins in COMMON_BOARDS.items():
        usual = BoardChoice(TITLES.get(name, name), usual_wiring(pins), partial(_common, name))
        menu.setdefault(name, usual)
    if laptop is not None:
        wiring = usual_wiring(SIMULATED_PINS)
        menu[SIMULATED] = BoardChoice(
            "Simulated person", wiring, lambda _port, _pins: SimulatedBoard(laptop.simulate(wiring))
        )
    return menu


def _common(name: str, port: str | None, montage: Montage) -> Board:
    return make_board(name, port, montage=montage)


def _from_command_line(arguments: argparse.Namespace) -> BoardChoice:
    def make(port: str | None, montage: Montage) -> Board:
        board = board_from_arguments(argparse.Namespace(**vars(arguments) | {"port": port}))
        board.set_montage(montage)
        return board

    sample = board_from_arguments(arguments)
    wired = dict(zip(sample.pins, name_electrodes(sample), strict=True))
    wiring = [wired.get(pin) for pin in range(sample.pin_count)]
    return BoardChoice(TITLES.get(arguments.board, arguments.board), wiring, make, arguments.port)
