"""Electrode impedance, from the voltage that the Cyton's test current makes."""

import math

import numpy as np

from mupilot_edge.base.arrays import Array
from mupilot_edge.boards.board import BoardError
from mupilot_edge.boards.cyton.protocol import LEAD_OFF_AMPERES, LEAD_OFF_HZ, RAIL_UV, SERIES_OHMS
from mupilot_edge.boards.cyton.reader import Cyton

SETTLE_S = 0.25
MEASURE_S = 1.0
SILENCE_LIMIT_S = 2.0
HALF_BAND_HZ = 3.0  # wide enough for the board's clock, and clear of mains hum


def measure_impedance(board: Cyton, column: int) -> float:
    """Ohms for one column of `board.read`, good to about 20 %; infinite if it is railed.

    Takes the stream for about 1.5 s, so nothing else may read the board meanwhile.
    """
    settle, count = round(SETTLE_S * board.rate), round(MEASURE_S * board.rate)
    signal: list[float] = []
    board.set_lead_off(board.pins[column], True)
    try:
        while len(signal) < settle + count:
            samples = board.read(SILENCE_LIMIT_S)
            if not len(samples):
                raise BoardError("the board went silent while measuring: check its battery")
            signal.extend(samples[:, column])
    finally:
        board.set_lead_off(board.pins[column], False)
    return _ohms(np.array(signal[settle : settle + count]), board.rate)


def _ohms(microvolts: Array, rate: float) -> float:
    if np.mean(np.abs(microvolts) > 0.999 * RAIL_UV) > 0.1:
        return math.inf
    window = np.hanning(len(microvolts))
    spectrum = np.fft.rfft((microvolts - microvolts.mean()) * window)
    near = np.abs(np.fft.rfftfreq(len(window), 1 / rate) - LEAD_OFF_HZ) <= HALF_BAND_HZ
    mean_square = 2 * np.sum(np.abs(spectrum[near]) ** 2) / (len(window) * np.sum(window**2))
    return max(0.0, math.sqrt(2 * mean_square) * 1e-6 / LEAD_OFF_AMPERES - SERIES_OHMS)
