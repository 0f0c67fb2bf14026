"""One compiled pass over tab-separated lines. Whatever is not a plain number is left to Python.

pandas cannot count each row's fields while it skips columns, and counting them in a second pass
costs half as much again as the reading.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mupilot_edge.base.arrays import Array
from mupilot_edge.base.compiling import compile_kernel

NUMBER, CLOCK, WORD = 0, 1, 2  # how a column is read
_TAB, _LINE_FEED, _SPACE, _PLUS, _MINUS, _POINT, _ZERO, _NINE, _COLON = b"\t\n +-.09:"
_LOWER_E, _UPPER_E = b"eE"
_FULL = 10**17  # one more digit still fits in 63 bits
_POWERS = np.array([float(10**exponent) for exponent in range(64)])
_SIGNATURE = "i8(u1[::1], i8[::1], i8[::1], i8, f8[::1], f8[:,::1], i4[:,::1], i4[:,::1])"


class Scan(NamedTuple):
    """A row for each line that has enough fields, and a slot for each column asked for."""

    values: Array  # [rows, slots]; seconds for a clock, and for a word its hash
    unread: Array  # [rows, slots]; where a word or an unusual cell starts in the text, else -1
    lines: Array  # [rows]; which line of the text
    widths: Array  # [rows]; its fields
    filled: Array  # [rows]; its fields, less any empty ones at the end
    line_count: int


def scan(text: bytes, columns: Sequence[int], kinds: Sequence[int], least_width: int) -> Scan:
    """`text` ends with a line feed."""
    assert text.endswith(b"\n")
    characters = np.frombuffer(text, np.uint8)
    line_count = int(np.count_nonzero(characters == _LINE_FEED))
    most = min(line_count, len(text) // least_width) + 1
    slots = np.full(max(columns) + 1, -1, np.int64)
    slots[list(columns)] = range(len(columns))
    values, unread = np.empty((most, len(columns))), np.empty((most, len(columns)), np.int32)
    shapes = np.empty((most, 3), np.int32)
    rows = compile_kernel(_scan, _SIGNATURE)(
        characters, slots, np.array(kinds, np.int64), least_width, _POWERS, values, unread, shapes
    )
    lines, widths, filled = shapes[:rows].T
    return Scan(values[:rows], unread[:rows], lines, widths, filled, line_count)


def _scan(
    text: Array,
    slots: Array,
    kinds: Array,
    least_width: int,
    powers: Array,
    values: Array,
    unread: Array,
    shapes: Array,
) -> int:
    # The helpers are nested because numba's cache does not notice edits to other functions.
    def byte(at: int) -> int:
        return int(text[np.uint64(at)])  # an unsigned index is not checked for being negative

    def ends_cell(at: int) -> bool:
        return byte(at) == _TAB or byte(at) == _LINE_FEED

    def past_spaces(at: int) -> int:
        while byte(at) == _SPACE:
            at += 1
        return at

    def digits(at: int, whole: int) -> tuple[int, int, int]:
        """Append digits to `whole` while they fit. Gives the end, the result and how many fit."""
        taken = 0
        while _ZERO <= byte(at) <= _NINE:
            if whole < _FULL:
                whole = whole * 10 + (byte(at) - _ZERO)
                taken += 1
            at += 1
        return at, whole, taken

    def scaled(whole: int, exponent: int) -> float:
        if abs(exponent) >= len(powers):
            return np.nan
        if exponent >= 0:
            return float(whole * powers[exponent])
        # Dividing the remainder too gives the float that was written, to its last bit.
        high, power = float(whole), powers[-exponent]
        quotient = high / power
        return float(quotient + (high - quotient * power + (whole - int(high))) / power)

    def number(start: int) -> tuple[int, float]:
        first = start + (byte(start) == _MINUS)
        at, whole, taken = digits(first, 0)
        exponent = at - first - taken
        places = 0
        if byte(at) == _POINT:
            at, whole, places = digits(at + 1, whole)
        if byte(at) == _LOWER_E or byte(at) == _UPPER_E:
            sign = byte(at + 1)
            at, power, size = digits(at + 1 + (sign in (_MINUS, _PLUS)), 0)
            exponent += (-power if sign == _MINUS else power) if size else len(powers) ** 2
        value = scaled(whole, exponent - places) if taken + places else np.nan
        return at, -value if first > start else value

    def past_date(start: int) -> int:
        at = start
        while byte(at) != _COLON and not ends_cell(at):
            at += 1
        return max(start, at - 2) if byte(at) == _COLON else at

    def number_or_clock(at: int, parts: int) -> tuple[int, float]:
        at = at - 1
        total = 0.0
        for _ in range(parts):
            at, part = number(at + 1)
            total = 60 * total + part
            if byte(at) != _COLON:
                break
        return at, total

    def word(at: int) -> tuple[int, float]:
        code = 0
        while not ends_cell(at):
            code = (code * 1_000_003 + byte(at)) & (2**52 - 1)
            at += 1
        return at, float(code)

    at = row = line = 0
    while at < len(text):
        for slot in range(len(kinds)):
            values[row, slot], unread[row, slot] = np.nan, -1
        column = filled = 0
        while column == 0 or byte(at - 1) == _TAB:
            start = at = past_spaces(at)
            slot = slots[column] if column < len(slots) else -1
            column += 1
            if not ends_cell(at):
                filled = column
            if slot >= 0 and filled == column:
                kind = kinds[slot]
                if kind == WORD:
                    at, value = word(at)
                else:
                    at, parts = (past_date(at), 3) if kind == CLOCK else (at, 1)
                    at, value = number_or_clock(at, parts)
                at = past_spaces(at)
                values[row, slot] = value
                if kind == WORD or np.isnan(value) or not ends_cell(at):
                    unread[row, slot] = start
            while not ends_cell(at):
                at += 1
            at += 1
        if column >= least_width:
            shapes[row, 0], shapes[row, 1], shapes[row, 2] = line, column, filled
            row += 1
        line += 1
    return row
