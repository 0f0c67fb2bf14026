"""The mathematics of mupilot_edge.form, compiled. See layout.py for `plan` and `memory`."""

import math
from typing import Any

import numba
import numpy as np

from mupilot_edge.base.arrays import Array
from mupilot_edge.base.compiling import kernel_options
from mupilot_edge.decoding import layout as at
from mupilot_edge.decoding.lanes import LANES, load, load_one, narrow, repeat, store, total
from mupilot_edge.form import JUNK_SAMPLES, POWER_FLOOR, SAMPLE_LIMIT_UV, STEP_LIMIT_UV

DECODE_SIGNATURE = "void(float64[:, ::1], int64[::1], float32[::1], float64[:, ::1])"
FILTER_SIGNATURE = "void(float64[:, ::1], int64[::1], float32[::1], float32[:, :, ::1], bool_[::1])"

# Keeps a silent channel's state out of the subnormal range, where arithmetic is far slower.
_DITHER = 1e-15

_stage = numba.njit(forceinline=True, **kernel_options())
_unsigned = np.uintp  # spares each scalar access the check for a negative index


@_stage
def _padded(count: int) -> int:
    return (count + at.ROW - 1) // at.ROW * at.ROW


@_stage
def _take_sound_steps(samples: Array, first: int, count: int, plan: Array, memory: Array) -> bool:
    """`_take_steps` for the usual block, which is far inside every limit. False for any other."""
    channels, width = plan[at.CHANNELS], plan[at.WIDTH]
    levels, previous = plan[at.LEVELS], plan[at.PREVIOUS]
    values = plan[at.BANDED]  # free until the band-pass runs
    for row in range(count):
        for lane in range(0, channels - LANES + 1, LANES):
            store(
                memory,
                values + row * width + lane,
                narrow(samples, (first + row) * channels + lane),
            )
        for channel in range(channels // LANES * LANES, width):
            value = samples[first + row, channel] if channel < channels else 0.0
            memory[_unsigned(values + row * width + channel)] = value
    value_squares = step_squares = repeat(0.0)
    for lane in range(0, width, LANES):
        before = load(memory, previous + lane)
        for row in range(count):
            value = load(memory, values + row * width + lane)
            step = value - before
            before = value
            value_squares = value_squares + value * value
            step_squares = step_squares + step * step
            store(memory, levels + row * width + lane, step)
    if not (
        total(value_squares) < (SAMPLE_LIMIT_UV / 2) ** 2
        and 0 < total(step_squares) < (STEP_LIMIT_UV / 2) ** 2
    ):
        return False
    for lane in range(0, width, LANES):
        store(memory, previous + lane, load(memory, values + (count - 1) * width + lane))
    plan[at.MOVED] = 1
    return True


@_stage
def _take_steps(samples: Array, first: int, count: int, plan: Array, memory: Array) -> None:
    """Put each sample's step from the one before into LEVELS, as 0 if it is beyond a limit."""
    channels = plan[at.CHANNELS]
    width = plan[at.WIDTH]
    levels = plan[at.LEVELS]
    previous, seen = plan[at.PREVIOUS], plan[at.SEEN]
    zero = np.float32(0)
    moved = spoiled = False
    for row in range(count):
        for channel in range(channels):
            value = np.float32(samples[_unsigned(first + row), _unsigned(channel)])
            if not abs(value) <= np.float32(SAMPLE_LIMIT_UV):
                value = zero
                spoiled = True
            before = memory[_unsigned(previous + channel)]
            step = value - before if seen + row >= JUNK_SAMPLES else zero
            if abs(step) > np.float32(STEP_LIMIT_UV):
                step = zero
                spoiled = True
            moved |= step != zero
            memory[_unsigned(previous + channel)] = value
            memory[_unsigned(levels + row * width + channel)] = step
    plan[at.SEEN] = min(seen + count, JUNK_SAMPLES)
    plan[at.MOVED] |= moved
    plan[at.SPOILED] |= spoiled


@_stage
def _remove_offset(count: int, plan: Array, memory: Array) -> None:
    width, levels = plan[at.WIDTH], plan[at.LEVELS]
    pole = load_one(memory, plan[at.POLE])
    carried = levels + plan[at.HOP] * width
    for lane in range(0, width, LANES):
        level = load(memory, carried + lane)
        for row in range(count):
            here = levels + row * width + lane
            level = pole * level + (load(memory, here) + repeat(_DITHER))
            store(memory, here, level)
        store(memory, carried + lane, level)


@_stage
def _band_pass(count: int, plan: Array, memory: Array) -> None:
    width = plan[at.WIDTH]
    sections = plan[at.SECTIONS]
    bands = plan[at.BANDS]
    coefficients = plan[at.COEFFICIENTS]
    delays = plan[at.DELAYS]
    levels = plan[at.LEVELS]
    banded = plan[at.BANDED]
    band_size = plan[at.HOP] * width
    # Bands are independent, so with them innermost the processor overlaps their recursions.
    for section in range(sections):
        for band in range(bands):
            target = banded + band * band_size
            source = levels if section == 0 else target
            row = coefficients + (band * sections + section) * 6
            b0, b1, b2 = load_one(memory, row), load_one(memory, row + 1), load_one(memory, row + 2)
            a1, a2 = load_one(memory, row + 4), load_one(memory, row + 5)
            for lane in range(0, width, LANES):
                delay = delays + (band * sections + section) * 2 * width + lane
                near, far = load(memory, delay), load(memory, delay + width)
                for sample in range(count):
                    # Direct form II: each sample waits for one product of the last, not two.
                    x = load(memory, source + sample * width + lane)
                    w = (x - a2 * far) - a1 * near
                    y = b0 * w + (b1 * near + (b2 * far + repeat(_DITHER)))
                    near, far = w, near
                    store(memory, target + sample * width + lane, y)
                store(memory, delay, near)
                store(memory, delay + width, far)


@_stage
def _project(memory: Array, sample: int, matrix: int, channels: int, stride: int) -> Any:
    """Eight outputs of a matrix stored as [channels, stride], applied to one sample."""
    even, odd = repeat(0.0), repeat(0.0)  # two sums, as each product waits for the one before it
    for channel in range(0, channels - 1, 2):
        row = matrix + channel * stride
        even = even + load_one(memory, sample + channel) * load(memory, row)
        odd = odd + load_one(memory, sample + channel + 1) * load(memory, row + stride)
    if channels % 2:
        last = channels - 1
        even = even + load_one(memory, sample + last) * load(memory, matrix + last * stride)
    return even + odd


@_stage
def _add_powers(count: int, channels: int, plan: Array, memory: Array) -> None:
    width = _padded(channels)
    filter_width, bands = plan[at.FILTER_WIDTH], plan[at.BANDS]
    whiteners = plan[at.WHITENERS]
    spatial = plan[at.SPATIAL]
    sums = plan[at.SUMS]
    banded = plan[at.BANDED]
    hop = plan[at.HOP]
    normalise = plan[at.NORMALISE]
    for band in range(bands):
        whitener = whiteners + band * channels * width
        filters = spatial + band * channels * filter_width
        power_sum = memory[_unsigned(sums + bands * filter_width + band)]
        for row in range(count):
            sample = banded + (band * hop + row) * width
            squares = repeat(0.0)
            for lane in range(0, width, LANES):
                used = min(channels, lane + LANES)  # the whitener is triangular
                sources = _project(memory, sample, whitener + lane, used, width)
                squares = squares + sources * sources
            power = total(squares)
            power_sum += power
            gain = repeat(np.float32(1) / (power + np.float32(POWER_FLOOR)) if normalise else 1.0)
            for lane in range(0, filter_width, LANES):
                outputs = _project(memory, sample, filters + lane, channels, filter_width)
                here = sums + band * filter_width + lane
                store(memory, here, load(memory, here) + outputs * outputs * gain)
        memory[_unsigned(sums + bands * filter_width + band)] = power_sum


@_stage
def _slide_window(plan: Array, memory: Array) -> None:
    """Turn the hop's sums into the window's, in place.

    A running total would have to subtract, and float32 never forgets a large artifact that way.
    So the window is the hops since the ring last wrapped, plus a suffix sum of the lap before.
    """
    width = plan[at.SUM_WIDTH]
    row = plan[at.RING_ROW]
    window = plan[at.WINDOW]
    sums = plan[at.SUMS]
    recent = plan[at.RECENT]
    ring = plan[at.RING]
    for lane in range(0, width, LANES):
        newest = load(memory, sums + lane)
        lap = load(memory, recent + lane) + newest
        store(memory, ring + row * width + lane, newest)
        store(memory, sums + lane, lap + load(memory, ring + (row + 1) * width + lane))
        if row + 1 == window:
            lap = suffix = repeat(0.0)
            for earlier in range(row, 0, -1):
                suffix = suffix + load(memory, ring + earlier * width + lane)
                store(memory, ring + earlier * width + lane, suffix)
        store(memory, recent + lane, lap)
    plan[at.RING_ROW] = 0 if row + 1 == window else row + 1


@_stage
def _take_features(plan: Array, memory: Array) -> None:
    bands = plan[at.BANDS]
    filters = plan[at.FILTERS]
    filter_width = plan[at.FILTER_WIDTH]
    sums = plan[at.SUMS]
    window = plan[at.WINDOW]
    segments = plan[at.SEGMENTS]
    size = bands * (filters + 1)
    row = plan[at.HISTORY_ROW]
    newest = plan[at.FEATURES] if segments == 1 else plan[at.HISTORY] + row * size
    scale = np.float32(1 / (window * plan[at.HOP]))
    for band in range(bands):
        for index in range(filters + 1):
            source = band * filter_width + index if index < filters else bands * filter_width + band
            mean = memory[_unsigned(sums + source)] * scale + np.float32(POWER_FLOOR)
            memory[_unsigned(newest + band * (filters + 1) + index)] = math.log(mean)
    for lane in range(0, plan[at.SUM_WIDTH], LANES):
        store(memory, sums + lane, repeat(0.0))
    if segments > 1:
        rows = (segments - 1) * window + 1
        for segment in range(segments):
            source = plan[at.HISTORY] + (row + 1 + segment * window) % rows * size
            for index in range(size):
                memory[plan[at.FEATURES] + segment * size + index] = memory[source + index]
        plan[at.HISTORY_ROW] = (row + 1) % rows


@_stage
def _apply_head(features: int, plan: Array, memory: Array, out: Array, row: int) -> None:
    classes = plan[at.CLASSES]
    width = _padded(features)
    highest = -math.inf
    for index in range(classes):
        products = repeat(0.0)
        for lane in range(0, width, LANES):
            weights = load(memory, plan[at.WEIGHTS] + index * width + lane)
            products = products + weights * load(memory, plan[at.FEATURES] + lane)
        out[row, index] = total(products) + memory[plan[at.BIAS] + index]
        highest = max(highest, out[row, index])
    whole = 0.0
    for index in range(classes):
        out[row, index] = math.exp(out[row, index] - highest)
        whole += out[row, index]
    for index in range(classes):
        out[row, index] /= whole


@_stage
def _close_hop(plan: Array) -> bool:
    """Whether the hop that just ended was unspoiled."""
    good = plan[at.MOVED] != 0 and plan[at.SPOILED] == 0
    plan[at.MOVED] = plan[at.SPOILED] = plan[at.FILLED] = 0
    return good


def decode(samples: Array, plan: Array, memory: Array, out: Array) -> None:
    """Take a block of samples through the whole decoder form, and fill a row of `out` a hop.

    Args:
        samples: Raw microvolts, [n, channels].
        plan: The stream's sizes and counters, from `layout.lay_out`. It is updated in place.
        memory: Its constants and filter state, also updated in place.
        out: [hops completed, classes] for probabilities. For a stream with no head, it is [hops
            completed, features + 1], and the last column is 1 once the window is full.
    """
    first = row = 0
    span = plan[at.WINDOW] * plan[at.SEGMENTS]
    features = plan[at.SEGMENTS] * plan[at.BANDS] * (plan[at.FILTERS] + 1)
    while first < len(samples):
        count = min(len(samples) - first, plan[at.HOP] - plan[at.FILLED])
        if plan[at.SEEN] < JUNK_SAMPLES or not _take_sound_steps(
            samples, first, count, plan, memory
        ):
            _take_steps(samples, first, count, plan, memory)
        _remove_offset(count, plan, memory)
        _band_pass(count, plan, memory)
        # A constant count lets LLVM unroll the products for the Cyton and the Daisy. As an int64,
        # it spares numba from compiling the function again for each literal.
        if plan[at.CHANNELS] == 8:
            _add_powers(count, np.int64(8), plan, memory)
        elif plan[at.CHANNELS] == 16:
            _add_powers(count, np.int64(16), plan, memory)
        else:
            _add_powers(count, plan[at.CHANNELS], plan, memory)
        first += count
        plan[at.FILLED] += count
        if plan[at.FILLED] < plan[at.HOP]:
            break
        plan[at.GOOD_HOPS] = min(plan[at.GOOD_HOPS] + 1, span) if _close_hop(plan) else 0
        _slide_window(plan, memory)
        _take_features(plan, memory)
        if plan[at.CLASSES] == 0:
            for index in range(features):
                out[row, index] = memory[plan[at.FEATURES] + index]
            out[row, features] = plan[at.GOOD_HOPS] == span
        elif plan[at.GOOD_HOPS] == span:
            _apply_head(features, plan, memory, out, row)
        else:
            for index in range(plan[at.CLASSES]):
                out[row, index] = memory[plan[at.IDLE] + index]
        row += 1


def filter_bands(samples: Array, plan: Array, memory: Array, out: Array, good: Array) -> None:
    """The band-passed signals that `decode` works on, for training.

    Args:
        samples: Raw microvolts, [n, channels], starting at the beginning of a hop.
        plan: As for `decode`.
        memory: As for `decode`.
        out: Is filled with microvolts, [bands, n, channels].
        good: Is filled with whether each hop was unspoiled, [hops begun].
    """
    hop, width = plan[at.HOP], plan[at.WIDTH]
    for first in range(0, len(samples), hop):
        count = min(len(samples) - first, hop)
        _take_steps(samples, first, count, plan, memory)
        _remove_offset(count, plan, memory)
        _band_pass(count, plan, memory)
        for band in range(plan[at.BANDS]):
            for row in range(count):
                source = plan[at.BANDED] + (band * hop + row) * width
                for channel in range(plan[at.CHANNELS]):
                    out[band, first + row, channel] = memory[_unsigned(source + channel)]
        good[first // hop] = _close_hop(plan)
