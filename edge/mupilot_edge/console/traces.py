"""The live traces: the stream, cleared of offset and hum, for a page to draw."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from mupilot_edge.base.arrays import Array, Samples

BAND_HZ = (2.0, 40.0)
FILTER_S = 0.5
KEPT_S = 2.0  # a page that is further behind skips ahead
DRAWN_RATE_HZ = 100  # or a little more


def _low_pass(corner_hz: float, rate: float) -> Array:
    taps = np.arange(-round(FILTER_S * rate / 2), round(FILTER_S * rate / 2) + 1)
    kernel = np.sinc(2 * min(corner_hz / rate, 0.5) * taps) * np.hanning(len(taps))
    return kernel / kernel.sum()


class Traces:
    """One thread pushes; any may read. The filtering is paid for by the reader."""

    def __init__(self, rate: float, channels: int) -> None:
        self._kernel = _low_pass(BAND_HZ[1], rate) - _low_pass(BAND_HZ[0], rate)
        self._step = max(1, int(rate // DRAWN_RATE_HZ))
        self._kept = round(KEPT_S * rate)
        self.rate = rate / self._step
        self._latest: tuple[int, Samples] = 0, np.empty((0, channels))

    def push(self, samples: Samples) -> None:
        """Take the board's microvolts, [n, channels]."""
        count, held = self._latest
        self._latest = count + len(samples), np.concatenate([held, samples])[-self._kept :]

    def since(self, cursor: int) -> tuple[int, list[list[float]]]:
        """The cursor to pass next time, and rows of microvolts after this one."""
        count, held = self._latest
        new = min(count - cursor, len(held) - len(self._kernel) + 1)
        if new <= 0:
            return count, []
        finite = np.nan_to_num(held, posinf=0.0, neginf=0.0)
        windows = sliding_window_view(finite, len(self._kernel), axis=0)[-new:]
        rows = windows[(new - count) % self._step :: self._step] @ self._kernel
        return count, rows.round(1).tolist()
