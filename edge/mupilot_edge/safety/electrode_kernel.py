"""The per-sample checks on raw microvolts. Limits live here because numba's cache freezes them."""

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
BLINK_RATIO, BLINK_UV = 8.0, 50.0
SPIKE_RATIO, SPIKE_UV = 30.0, 200.0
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
    ODD_BLOCKS,
    ODDITY,
    DELAYS,
) = range(12)  # each channel's state
SECTIONS = 4
STATE_SIZE = DELAYS + 2 * SECTIONS
_DENORMAL_GUARD = 1e-20  # a filter that decays toward zero would slow the processor down

SIGNATURE = "int64(float64[:, ::1], float64[::1], float64[:, ::1], float64[:, ::1])"


@kernel_helper
def _stuck(value: float, own: Array, rate: float, rail: float) -> int:
    railed = abs(value) >= rail
    leak = RAILED_SHARE / (1 - RAILED_SHARE)
    at_rail = own[AT_RAIL] + (1.0 if railed else -leak)
    own[AT_RAIL] = min(max(at_rail, 0.0), RAILED_MEMORY * RAILED_S * rate)
    own[REPEATS] = own[REPEATS] + 1 if value == own[PREVIOUS] else 0.0
    if own[AT_RAIL] >= RAILED_S * rate:
        return RAILED
    if own[REPEATS] >= FROZEN_S * rate:
        return FLAT if value == 0 else FROZEN
    return DOUBTFUL if railed or own[REPEATS] >= REPEAT_DOUBT_S * rate else GOOD


@kernel_helper
def _transient(step: float, own: Array, weight: float, pole: float) -> int:
    """Also advances LEVEL, the signal without its offset. A spike is clipped on the way in."""
    limit = max(SPIKE_UV, SPIKE_RATIO * own[USUAL_STEP])
    clipped = min(max(step, -limit), limit)
    own[LEVEL] = clipped + pole * own[LEVEL] + _DENORMAL_GUARD
    blink = abs(own[LEVEL]) > max(BLINK_UV, BLINK_RATIO * own[USUAL_LEVEL])
    own[USUAL_STEP] += weight * (abs(clipped) + _DENORMAL_GUARD - own[USUAL_STEP])
    own[USUAL_LEVEL] += weight * (abs(own[LEVEL]) - own[USUAL_LEVEL])
    return SPIKE if clipped != step else BLINK if blink else GOOD


@kernel_helper
def _add_to_block(own: Array, sections: Array) -> None:
    value = own[LEVEL]
    for index in range(SECTIONS):
        first = DELAYS + 2 * index
        entering = value + _DENORMAL_GUARD
        value = sections[index, 0] * entering + own[first]
        own[first] = sections[index, 1] * entering - sections[index, 3] * value + own[first + 1]
        own[first + 1] = sections[index, 2] * entering - sections[index, 4] * value
    own[BLOCK_SUM] += abs(value)


@kernel_helper
def _end_block(own: Array, length: int) -> None:
    amplitude, reference = own[BLOCK_SUM] / length, own[REFERENCE]
    own[AMPLITUDE], own[BLOCK_SUM] = amplitude, 0.0
    if reference < FLAT_UV:  # flat at calibration, so the decoder may magnify anything more
        own[ODDITY] = LOUD if amplitude > AMPLITUDE_RATIO * FLAT_UV else GOOD
    elif amplitude < FLAT_UV:
        own[ODDITY] = FLAT
    elif amplitude > (LOUD_UV if math.isnan(reference) else AMPLITUDE_RATIO * reference):
        own[ODDITY] = LOUD
    elif amplitude < reference / AMPLITUDE_RATIO:
        own[ODDITY] = QUIET
    else:
        own[ODDITY] = GOOD
    own[ODD_BLOCKS] = 0.0 if own[ODDITY] == GOOD else own[ODD_BLOCKS] + 1


def watch(samples: Array, settings: Array, sections: Array, state: Array) -> int:
    """The worst code in `samples`, plus CODES times its channel."""
    rate, worst, where = settings[RATE], GOOD, 0
    length = max(1, int(BLOCK_S * rate))
    for row in range(len(samples)):
        settings[COUNT] += 1
        count = int(settings[COUNT])
        weight = 1 / min(max(count, 1), USUAL_S * rate)
        for channel in range(len(state)):
            own, value, code = state[channel], samples[row, channel], GOOD
            if not math.isfinite(value):
                code = NOT_FINITE
            elif count <= 0:  # a board's first samples are junk
                own[PREVIOUS] = value
            elif own[REFERENCE] != UNUSED:
                code = _transient(value - own[PREVIOUS], own, weight, settings[POLE])
                if not own[REFERENCE] < FLAT_UV:
                    code = max(code, _stuck(value, own, rate, settings[RAIL]))
                own[PREVIOUS] = value
                _add_to_block(own, sections)
                if count % length == 0:
                    _end_block(own, length)
                if own[ODD_BLOCKS] > 0:
                    code = max(code, DOUBTFUL if own[ODD_BLOCKS] < BAD_BLOCKS else int(own[ODDITY]))
            if code > worst:
                worst, where = code, channel
    return worst + CODES * where
