"""Where a stream's constants and state lie in the one block of memory that the kernels work on.

Each array passed to a kernel costs about as much as a band's arithmetic, hence the one block.
numba's cache does not see edits to this file: touch kernels.py after one.
"""

import math

import numpy as np

from mupilot_edge.base.arrays import Array
from mupilot_edge.form import Form, hop_length, offset_pole

# Entries of the integer plan: sizes, then counters, then where each region of memory starts.
CHANNELS, WIDTH, BANDS, SECTIONS, FILTERS, FILTER_WIDTH, SUM_WIDTH = range(7)
HOP, WINDOW, SEGMENTS, NORMALISE, CLASSES = range(7, 12)
SEEN, FILLED, MOVED, SPOILED, GOOD_HOPS, RING_ROW, HISTORY_ROW = range(12, 19)
POLE, COEFFICIENTS, WHITENERS, SPATIAL, WEIGHTS, BIAS, IDLE = range(19, 26)
PREVIOUS, LEVELS, DELAYS, BANDED, SUMS, RECENT, RING, HISTORY, FEATURES = range(26, 35)
PLAN_LENGTH = 35

ROW = 8  # every row is padded to a multiple of this, the most lanes that a kernel takes at once
_CACHE_LINE = 64


def _padded(count: int) -> int:
    return ROW * math.ceil(count / ROW)


def _pad_last_axis(array: Array) -> Array:
    padded = np.zeros((*array.shape[:-1], _padded(array.shape[-1])))
    padded[..., : array.shape[-1]] = array
    return padded


def lay_out(form: Form, rate: float, idle: Array | None) -> tuple[Array, Array]:
    """The integer plan and the float32 memory of a fresh stream.

    Args:
        form: The decoder's matrices.
        rate: Samples a second.
        idle: The probabilities to give while there is no usable signal, [classes]. With None, the
            stream has no head and gives features.
    """
    bands, filters, channels = form.filters.shape
    hop = hop_length(rate)
    width = _padded(channels)
    sections = form.sections.shape[1]
    sum_width = bands * _padded(filters) + _padded(bands)  # each band's filters, then every p
    history_rows = form.span_hops - form.window_hops + 1
    regions = {
        POLE: np.array([offset_pole(rate)]),
        COEFFICIENTS: form.sections,
        WHITENERS: _pad_last_axis(form.triangular_whiteners().swapaxes(1, 2)),
        SPATIAL: _pad_last_axis(form.filters.swapaxes(1, 2)),
        WEIGHTS: _pad_last_axis(form.weights),
        BIAS: form.bias,
        IDLE: np.zeros(0) if idle is None else idle,
        PREVIOUS: np.zeros(channels),
        LEVELS: np.zeros((hop + 1, width)),  # the last row carries over to the next block
        DELAYS: np.zeros((bands, sections, 2, width)),
        BANDED: np.zeros((bands, hop, width)),
        SUMS: np.zeros(sum_width),
        RECENT: np.zeros(sum_width),
        RING: np.zeros((form.window_hops + 1, sum_width)),  # the last row stays zero
        HISTORY: np.zeros((history_rows, bands, filters + 1)),
        FEATURES: np.zeros(form.feature_count),
    }
    plan = np.zeros(PLAN_LENGTH, dtype=np.int64)
    plan[CHANNELS:HOP] = channels, width, bands, sections, filters, _padded(filters), sum_width
    plan[HOP:CLASSES] = hop, form.window_hops, form.segments, form.normalise
    plan[CLASSES] = 0 if idle is None else len(idle)

    size = sum(_padded(region.size) for region in regions.values())
    block = np.zeros(size + _CACHE_LINE, dtype=np.float32)
    memory = block[-block.ctypes.data % _CACHE_LINE // block.itemsize :][:size]
    start = 0
    for entry, region in regions.items():
        plan[entry] = start
        memory[start : start + region.size] = region.ravel()
        start += _padded(region.size)
    return plan, memory
