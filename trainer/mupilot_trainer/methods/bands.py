"""Band-pass filters as the second-order sections that the runtime takes."""

from collections.abc import Sequence
from typing import TypeAlias

import numpy as np
from scipy import signal

from mupilot_edge.base.arrays import Array
from mupilot_edge.base.errors import MupilotError
from mupilot_edge.form import MAX_SECTIONS

Band: TypeAlias = tuple[float, float]

BUTTERWORTH_ORDER = 4
CHEBYSHEV_ORDER, CHEBYSHEV_STOP_DB = 6, 30
TRANSITION_HZ = 2.0
FIR_LENGTH_S = 0.5  # it delays the output by half of this, and a user would notice more


def _butterworth(band: Band, rate: float) -> Array:
    return signal.butter(BUTTERWORTH_ORDER, band, "band", fs=rate, output="sos")


def _chebyshev2(band: Band, rate: float) -> Array:
    """Type II is specified by where the stop band starts, which lies outside the band."""
    low, high = band
    stops = max(low - TRANSITION_HZ, low / 2), min(high + TRANSITION_HZ, (high + rate / 2) / 2)
    return signal.cheby2(CHEBYSHEV_ORDER, CHEBYSHEV_STOP_DB, stops, "band", fs=rate, output="sos")


def _fir(band: Band, rate: float) -> Array:
    """A Hamming-window design, factored into sections."""
    count = min(round(FIR_LENGTH_S * rate / 2), MAX_SECTIONS)
    taps = signal.firwin(2 * count + 1, band, pass_zero=False, fs=rate)
    # An end tap that is zero but for rounding would put a root near infinity.
    kept = np.flatnonzero(np.abs(taps) > 1e-9 * np.abs(taps).max())
    taps = taps[kept[0] : kept[-1] + 1]
    sections = _level_cascade(signal.zpk2sos(np.roots(taps), [], 1.0), np.sign(taps[0]), band, rate)
    return _padded(sections, count)


def _padded(sections: Array, count: int) -> Array:
    """Lengthened with sections that pass their input through."""
    return np.vstack([sections, np.tile([1, 0, 0, 1, 0, 0], (count - len(sections), 1))])


def _level_cascade(sections: Array, sign: float, band: Band, rate: float) -> Array:
    """Order the sections so that no stage's gain is extreme, which float32 would not survive."""
    grid = np.append(np.linspace(0, rate / 2, 8 * len(sections)), np.mean(band))
    gains = np.array([np.abs(signal.freqz(row[:3], worN=grid, fs=rate)[1]) for row in sections])
    sections[:, :3] /= gains[:, -1:]
    logs = np.log(gains / gains[:, -1:] + 1e-12)
    order: list[int] = []
    for _ in sections:
        before = logs[order].sum(axis=0) + logs
        # Rounding noise is the signal's peak so far times the gain still to come.
        noise = before.max(axis=1) + (logs.sum(axis=0) - before).max(axis=1)
        noise[order] = np.inf
        order.append(int(noise.argmin()))
    sections[order[0], :3] *= sign
    return sections[order]


BAND_FILTERS = {"butterworth": _butterworth, "chebyshev2": _chebyshev2, "fir": _fir}


def band_sections(bands: Sequence[Band], rate: float, design: str = "butterworth") -> Array:
    """[bands, sections, 6]."""
    for low, high in bands:
        if high >= rate / 2:
            raise MupilotError(
                f"the band {low:g}-{high:g} Hz needs a rate above {2 * high:g} Hz, but the rate is "
                f"{rate:g} Hz: choose lower bands with --bands"
            )
    return np.array([BAND_FILTERS[design](band, rate) for band in bands])


def shared_bank(banks: Sequence[Array]) -> tuple[Array, list[list[int]]]:
    """One bank that holds each band once, and where each bank's bands lie in it."""
    bands = {band.tobytes(): band for bank in banks for band in bank}
    places = {key: index for index, key in enumerate(bands)}
    longest = max(map(len, bands.values()))
    shared = np.array([_padded(band, longest) for band in bands.values()])
    return shared, [[places[band.tobytes()] for band in bank] for bank in banks]
