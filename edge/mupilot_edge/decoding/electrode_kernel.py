"""The per-sample checks on raw microvolts, and the limits that every check of an electrode shares.

The limits live beside the kernel because numba's cache freezes them, and sees no edit elsewhere.
"""

import math

from mupilot_edge.base.arrays import Array
from mupilot_edge.base.compiling import kernel_helper

RAILED_S = 0.1  # longer than any spike
RAILED_SHARE = 0.2  # hum that clips touches the rail for only part of each cycle
RAILED_MEMORY = 1.5  # times RAILED_S: the most that is counted, so that a mended lead recovers
REPEAT_DOUBT_S = 0.08  # real EEG in whole microvolts repeats a value for up to half of this
FROZEN_S = 0.2
BLOCK_S = 0.25  # amplitude is judged once a block
BAD_BLOCKS = 6  # a swallow or a clenched jaw is over sooner
FLAT_UV = 0.1  # a Cyton with its inputs shorted gives about half of this
AMPLITUDE_RATIO = 8.0  # one person's days differ by less than 3
LOUD_UV = 300.0  # for a model that stores no amplitudes
USUAL_S = 4.0  # blinks and spikes are measured against the signal of the last few seconds
BLINK_RATIO = 8.0
BLINK_UV = 50.0
SPIKE_RATIO = 30.0
SPIKE_UV = 200.0
NO_WEIGHT = 1e-9  # a channel with this share of the largest weight has none, but for rounding
UNUSED = -1.0  # in place of an amplitude, for a channel that cannot affect the decoder

GOOD, BLINK, DOUBTFUL, SPIKE, QUIET, LOUD, FLAT, FROZEN, RAILED, NOT_FINITE, CODES = range(11)
COUNT, RATE, RAIL, POLE = range(4)  # the settings
(
    REFERENCE,
    PREVIOUS,
    LEVEL,
    USUAL_STEP,
    USUAL_LEVEL,
    AT_RAIL,
    REPEATS,
    BLOCK_SUM,
    AMPLITUDE,
    FAULTY_BLOCKS,
    BLOCK_CODE,
    DELAYS,
) = range(12)  # each channel's state
SECTIONS = 4
STATE_SIZE = DELAYS + 2 * SECTIONS
_DENORMAL_GUARD = 1e-20  # a filter that decays toward zero would slow the processor down

SIGNATURE = "int64(float64[:, ::1], float64[::1], float64[:, ::1], float64[:, ::1])"


@kernel_helper
def _check_stuck(value: float, electrode: Array, rate: float, rail: float) -> int:
    railed = abs(value) >= rail
    leak = RAILED_SHARE / (1 - RAILED_SHARE)
    at_rail = electrode[AT_RAIL] + (1.0 if railed else -leak)
    electrode[AT_RAIL] = min(max(at_rail, 0.0), RAILED_MEMORY * RAILED_S * rate)
    electrode[REPEATS] = electrode[REPEATS] + 1 if value == electrode[PREVIOUS] else 0.0
    if electrode[AT_RAIL] >= RAILED_S * rate:
        return RAILED
    if electrode[REPEATS] >= FROZEN_S * rate:
        return FLAT if value == 0 else FROZEN
    return DOUBTFUL if railed or electrode[REPEATS] >= REPEAT_DOUBT_S * rate else GOOD


@kernel_helper
def _check_transient(step: float, electrode: Array, weight: float, pole: float) -> int:
    """Also advances LEVEL, the signal without its offset. A spike is clipped on the way in."""
    limit = max(SPIKE_UV, SPIKE_RATIO * electrode[USUAL_STEP])
    clipped = min(max(step, -limit), limit)
    electrode[LEVEL] = clipped + pole * electrode[LEVEL] + _DENORMAL_GUARD
    blink = abs(electrode[LEVEL]) > max(BLINK_UV, BLINK_RATIO * electrode[USUAL_LEVEL])
    electrode[USUAL_STEP] += weight * (abs(clipped) + _DENORMAL_GUARD - electrode[USUAL_STEP])
    electrode[USUAL_LEVEL] += weight * (abs(electrode[LEVEL]) - electrode[USUAL_LEVEL])
    if clipped != step:
        return SPIKE
    return BLINK if blink else GOOD


@kernel_helper
def _add_to_block(electrode: Array, sections: Array) -> None:
    value = electrode[LEVEL]
    for index in range(SECTIONS):
        first = DELAYS + 2 * index
        entering = value + _DENORMAL_GUARD
        value = sections[index, 0] * entering + electrode[first]
        electrode[first] = (
            sections[index, 1] * entering - sections[index, 3] * value + electrode[first + 1]
        )
        electrode[first + 1] = sections[index, 2] * entering - sections[index, 4] * value
    electrode[BLOCK_SUM] += abs(value)


@kernel_helper
def _end_block(electrode: Array, length: int) -> None:
    amplitude = electrode[BLOCK_SUM] / length
    reference = electrode[REFERENCE]
    electrode[AMPLITUDE] = amplitude
    electrode[BLOCK_SUM] = 0.0
    if reference < FLAT_UV:  # flat at calibration, so the decoder may magnify anything more
        electrode[BLOCK_CODE] = LOUD if amplitude > AMPLITUDE_RATIO * FLAT_UV else GOOD
    elif amplitude < FLAT_UV:
        electrode[BLOCK_CODE] = FLAT
    elif amplitude > (LOUD_UV if math.isnan(reference) else AMPLITUDE_RATIO * reference):
        electrode[BLOCK_CODE] = LOUD
    elif amplitude < reference / AMPLITUDE_RATIO:
        electrode[BLOCK_CODE] = QUIET
    else:
        electrode[BLOCK_CODE] = GOOD
    if electrode[BLOCK_CODE] == GOOD:
        electrode[FAULTY_BLOCKS] = 0.0
    else:
        electrode[FAULTY_BLOCKS] += 1


def watch(samples: Array, settings: Array, sections: Array, state: Array) -> int:
    """The worst code in `samples`, plus CODES times its channel."""
    rate = settings[RATE]
    worst = GOOD
    where = 0
    length = max(1, int(BLOCK_S * rate))
    for row in range(len(samples)):
        settings[COUNT] += 1
        count = int(settings[COUNT])
        weight = 1 / min(max(count, 1), USUAL_S * rate)
        for channel in range(len(state)):
            electrode = state[channel]
            value = samples[row, channel]
            code = GOOD
            if not math.isfinite(value):
                code = NOT_FINITE
            elif count <= 0:  # a board's first samples are junk
                electrode[PREVIOUS] = value
            elif electrode[REFERENCE] != UNUSED:
                step = value - electrode[PREVIOUS]
                code = _check_transient(step, electrode, weight, settings[POLE])
                if not electrode[REFERENCE] < FLAT_UV:
                    code = max(code, _check_stuck(value, electrode, rate, settings[RAIL]))
                electrode[PREVIOUS] = value
                _add_to_block(electrode, sections)
                if count % length == 0:
                    _end_block(electrode, length)
                if electrode[FAULTY_BLOCKS] >= BAD_BLOCKS:
                    code = max(code, int(electrode[BLOCK_CODE]))
                elif electrode[FAULTY_BLOCKS] > 0:
                    code = max(code, DOUBTFUL)
            if code > worst:
                worst = code
                where = channel
    return worst + CODES * where
