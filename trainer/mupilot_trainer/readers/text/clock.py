"""Time columns, in whatever unit or notation, as seconds."""

import re
from collections.abc import Iterable
from datetime import UTC, date, datetime

import numpy as np

from mupilot_edge.base.arrays import Array

DAY_S = 86_400
_UNIX_SECONDS = (5e8, 5e9)  # 1985 to 2128
_ROWS_A_SECOND = (8, 8000)  # spans a factor of 1,000, so that one unit fits
_TIME = re.compile(r"(?:(\d{1,2}):)?(\d{1,2}):(\d\d(?:[.:]\d+)?)( ?PM)?")


def seconds_of_day(text: str) -> float:
    """`17:21:59.604`, with or without a date before it. NaN if there is no time."""
    if (match := _TIME.search(text)) is None:
        return np.nan
    hours = int(match[1] or 0)
    if text.endswith("M"):
        hours = hours % 12 + (12 if match[4] else 0)
    return hours * 3600 + int(match[2]) * 60 + float(match[3].replace(":", "."))


def unwrap_clock(seconds: Array) -> Array:
    """Carry on past midnight, or past the hour where a spreadsheet kept only minutes."""
    period = 3600 if np.max(seconds) < 3600 else DAY_S
    return np.unwrap(seconds, period=period)


def unix_scale(value: float) -> float | None:
    """Seconds per unit, if the value is a date in seconds, ms, us or ns since 1970."""
    scales = (1.0, 1e-3, 1e-6, 1e-9)
    return next((s for s in scales if _UNIX_SECONDS[0] < value * s < _UNIX_SECONDS[1]), None)


def to_seconds(values: Array, name: str) -> Array | None:
    """A numeric time column in seconds, or None if it only numbers the rows."""
    steps = np.diff(values)
    if re.search(r"(\b|_)(ms|msec|millis\w*)\b", name.lower()):
        return values * 1e-3
    if (scale := unix_scale(float(np.median(values)))) is not None:
        return values * scale
    if len(steps) == 0 or np.mean(steps == 1) > 0.95 or not np.any(steps > 0):
        return None
    stride = min(len(steps), 200)
    step = np.median(values[stride:] - values[:-stride]) / stride
    if step < 2 and np.ptp(values) < 1000 and np.any(values % 1):
        return values  # slow rows in seconds: as milliseconds the whole file would last under 1 s
    scales = (1.0, 1e-3, 1e-6, 1e-9)
    return values * next(
        (s for s in scales if step * s * _ROWS_A_SECOND[0] <= 1 < step * s * _ROWS_A_SECOND[1]), 1.0
    )


def find_day(cells: Iterable[str], stamps: Array | None) -> str | None:
    """A written date is local, so it comes before one worked out from the stamps."""
    for cell in cells:
        try:
            if re.match(r"\d{4}-\d\d-\d\d", cell):
                return date.fromisoformat(cell[:10]).isoformat()
        except ValueError:
            continue
    if stamps is not None and unix_scale(stamps[0]) == 1.0:
        return datetime.fromtimestamp(stamps[0], UTC).date().isoformat()
    return None
