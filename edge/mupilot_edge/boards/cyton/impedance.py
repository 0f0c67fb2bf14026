"""Electrode impedance, from the voltage that the Cyton's test current makes."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from mupilot_edge.base.arrays import Array
from mupilot_edge.boards.board import BoardError
from mupilot_edge.boards.cyton.protocol import LEAD_OFF_AMPERES, LEAD_OFF_HZ, RAIL_UV, SERIES_OHMS
from mupilot_edge.boards.cyton.reader import Cyton

SETTLE_S = 0.25
MEASURE_S = 1.0
SILENCE_LIMIT_S = 3.0  # long enough to start the stream a second time
HALF_BAND_HZ = 3.0  # wide enough for the board's clock, and clear of mains hum
UNCONFIRMED = (
    "the board did not confirm the test current, so there is no figure: bring the dongle closer, "
    "and measure again"
)


def measure_impedance(board: Cyton, column: int) -> float:
    """Ohms for one column of `board.read`, good to about 20 %.

    It is infinite if the pin is railed, and NaN if the board did not confirm the test current.
    This takes the stream for about 3 s, so nothing else may read the board meanwhile.
    """
    (ohms,) = measure_impedances(board, [column])
    return ohms


def measure_impedances(board: Cyton, columns: Sequence[int] | None = None) -> Iterator[float]:
    """The same for each column in turn, in about 2 s each. Exhaust or close the iterator."""
    try:
        for column in range(board.channel_count) if columns is None else columns:
            confirmed = board.test_pins({board.pins[column]})
            yield _ohms(_listen(board, column), board.rate) if confirmed else math.nan
    finally:
        board.test_pins(set())


def _listen(board: Cyton, column: int) -> Array:
    settle, count = round(SETTLE_S * board.rate), round(MEASURE_S * board.rate)
    signal: list[float] = []
    while len(signal) < settle + count:
        samples = board.read(SILENCE_LIMIT_S)
        if not len(samples):
            raise BoardError("the board went silent while measuring: check its battery")
        signal.extend(samples[:, column])
    return np.array(signal[settle : settle + count])


def _ohms(microvolts: Array, rate: float) -> float:
    if np.mean(np.abs(microvolts) > 0.999 * RAIL_UV) > 0.1:
        return math.inf
    window = np.hanning(len(microvolts))
    spectrum = np.fft.rfft((microvolts - microvolts.mean()) * window)
    near = np.abs(np.fft.rfftfreq(len(window), 1 / rate) - LEAD_OFF_HZ) <= HALF_BAND_HZ
    mean_square = 2 * np.sum(np.abs(spectrum[near]) ** 2) / (len(window) * np.sum(window**2))
    return max(0.0, math.sqrt(2 * mean_square) * 1e-6 / LEAD_OFF_AMPERES - SERIES_OHMS)
