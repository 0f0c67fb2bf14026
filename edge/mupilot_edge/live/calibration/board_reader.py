"""A board's samples while nothing is being decoded. A dead link is opened again by itself."""

import time
from collections.abc import Callable

from mupilot_edge.base.arrays import Samples
from mupilot_edge.base.wiring import RECOMMENDED
from mupilot_edge.boards import Board
from mupilot_edge.live.recovery import Devices

WAKE_S = 0.05
SILENCE_S = 1.0  # Bluetooth boards send in bursts, but never this far apart
SILENT = "the board sends nothing: check its battery, and bring the dongle closer"


def usual_wiring(pin_count: int) -> tuple[str, ...]:
    """The recommended electrode for each pin, or plain numbers for an unusual board."""
    return RECOMMENDED.get(pin_count) or tuple(f"E{pin + 1}" for pin in range(pin_count))


def name_electrodes(board: Board) -> tuple[str, ...]:
    """The board's channels; where nobody has named them, the recommended wiring."""
    if board.channels is None:
        board.set_montage(usual_wiring(board.pin_count))
    return board.channels or ()


class BoardReader:
    """After each `read`, `trouble` says why no samples come, and `lost` how many went missing."""

    def __init__(self, board: Board, clock: Callable[[], float] = time.monotonic) -> None:
        self._board = board
        self._clock = clock
        self._devices = Devices(board, (), clock)
        self._heard_at = clock()
        self._lost_packets = board.lost_packets
        self.trouble: str | None = None
        self.lost = 0.0

    @property
    def ended(self) -> bool:
        """A replayed recording has run out."""
        return self._devices.gone

    def read(self) -> Samples:
        """New microvolts, [n, channels], which may be none. It updates `lost` and `trouble`."""
        board = self._board
        devices = self._devices
        samples = devices.read(WAKE_S)
        self.lost = (board.lost_packets - self._lost_packets) / board.packets_per_sample
        self._lost_packets = board.lost_packets
        if len(samples):
            self._heard_at = self._clock()
            self.trouble = None
        elif devices.failed:
            self.trouble = devices.failed[board].fault.reason
            devices.recover()
        elif self._clock() - self._heard_at > SILENCE_S:
            self.trouble = self.trouble or SILENT
        return samples

    def close(self) -> None:
        """Stop trying to open the board again. It is not closed."""
        self._devices.give_up()
