"""From the Cyton's bytes to microvolts, compiled.

Packets have no checksum, so a damaged one can only be told by how it fits those around it. A
packet with the next counter and no large step is passed on at once. Any other waits until the
next packet is seen to be in its place. After garbage, two more must be in place.
"""

import numpy as np

from mupilot_edge.base.arrays import Array, Samples
from mupilot_edge.base.compiling import compile_kernel
from mupilot_edge.boards.cyton.protocol import (
    FIRST_FOOTER,
    HEADER,
    LAST_FOOTER,
    PACKET_BYTES,
    PACKET_PINS,
    UV_PER_COUNT,
)

BUFFER_BYTES = 1 << 16  # 8 s of packets
LARGEST_COUNTER_STEP = 8  # while in step, a witness may follow a few lost packets
SURPRISING_STEP = 1 << 16  # counts, or 1.5 mV: more than a scalp moves between two samples

# Slots of the state array. The last values of the even and the odd packets follow them.
HELD, LOST, PARSED, COUNTER, FOOTER, IN_STEP, HALF_READY, VALUES = range(8)
_SIGNATURE = "int64(uint8[::1], int64, int64[::1], float64[:, ::1])"


def _parse(data: Array, arrived: int, state: Array, samples: Array) -> int:
    # The helpers are nested because numba's cache misses edits to other functions.
    def framed(at: int) -> bool:
        return data[at] == HEADER and FIRST_FOOTER <= data[at + PACKET_BYTES - 1] <= LAST_FOOTER

    def value(at: int, pin: int) -> int:
        first = at + 2 + 3 * pin
        bits = np.int64(data[first]) << 16 | np.int64(data[first + 1]) << 8 | data[first + 2]
        return (bits ^ 0x800000) - 0x800000

    def expected(at: int, last: int) -> bool:
        counter = data[at + 1]
        usual = counter == (state[COUNTER] + 1) & 0xFF
        usual &= data[at + PACKET_BYTES - 1] == state[FOOTER]
        for inside in range(at + 2, at + PACKET_BYTES - 1):  # the start of the next, if cut short
            usual &= data[inside] != HEADER or data[inside + 1] != (counter + 1) & 0xFF
        for pin in range(PACKET_PINS):
            usual &= abs(value(at, pin) - state[last + pin]) < SURPRISING_STEP
        return usual

    def vouched_for(at: int, witnesses: int) -> bool:
        valid = True
        largest = LARGEST_COUNTER_STEP if state[IN_STEP] else 1
        for witness in range(at + PACKET_BYTES, at + (witnesses + 1) * PACKET_BYTES, PACKET_BYTES):
            step = (np.int64(data[witness + 1]) - data[witness + 1 - PACKET_BYTES]) & 0xFF
            valid &= framed(witness) and 1 <= step <= largest
        return valid

    daisy = samples.shape[1] > PACKET_PINS
    end = state[HELD] + arrived
    at = 0
    rows = 0
    while at + PACKET_BYTES <= end:
        counter = np.int64(data[at + 1])
        upper = daisy and counter & 1 == 0
        last = VALUES + (PACKET_PINS if upper else 0)
        valid = framed(at)
        if valid:
            witnesses = 2 if state[IN_STEP] == 0 else 0 if expected(at, last) else 1
            if at + (witnesses + 1) * PACKET_BYTES > end:
                break
            valid = vouched_for(at, witnesses)
        if not valid:
            state[IN_STEP] = 0
            at += 1
            continue
        if counter != state[COUNTER]:  # a repeat is dropped
            first = state[COUNTER] < 0
            missed = 0 if first else (counter - state[COUNTER] - 1) & 0xFF
            state[LOST] += missed
            for pin in range(PACKET_PINS):
                state[last + pin] = value(at, pin)
            if not daisy or (not upper and state[HALF_READY] == 1 and missed == 0):
                for pin in range(samples.shape[1]):
                    samples[rows, pin] = state[VALUES + pin] * UV_PER_COUNT
                rows += 1
            state[HALF_READY] = upper and not first  # a Daisy's first packet is invalid
        state[COUNTER], state[FOOTER], state[IN_STEP] = counter, data[at + PACKET_BYTES - 1], 1
        at += PACKET_BYTES
    for index in range(end - at):
        data[index] = data[at + index]
    state[HELD] = end - at
    state[PARSED] += rows
    return rows


class PacketParser:
    """Write bytes to the start of `space`, then call `parse`. Any chunking gives the same rows."""

    def __init__(self, pin_count: int) -> None:
        self._kernel = compile_kernel(_parse, _SIGNATURE)
        self._data = np.zeros(BUFFER_BYTES, np.uint8)
        self._samples = np.zeros((BUFFER_BYTES // PACKET_BYTES, pin_count))
        self._state = np.zeros(VALUES + 2 * PACKET_PINS, np.int64)
        self._state[COUNTER] = -1
        self._slots = self._state.data  # reads as plain ints, faster than through numpy
        self._whole = self.space = self._data.data
        self.lost_packets = 0  # by the counter, which wraps: a gap of over a second counts short

    @property
    def sample_count(self) -> int:
        """How many samples have been parsed so far."""
        return self._slots[PARSED]

    def parse(self, arrived: int) -> Samples:
        """Microvolts, [n, pins], once `arrived` more bytes have been written into `space`."""
        rows = self._kernel(self._data, arrived, self._state, self._samples)
        held = self._slots[HELD]
        self.lost_packets = self._slots[LOST]
        self.space = self._whole[held:] if held else self._whole
        return self._samples[:rows].copy()
