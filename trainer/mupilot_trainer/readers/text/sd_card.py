"""What a Cyton writes to its SD card: a counter and 24-bit counts, in hexadecimal."""

import re
from collections.abc import Iterable, Sequence

import numpy as np

from mupilot_edge.base.arrays import Array
from mupilot_trainer.readers.options import ReadingOptions
from mupilot_trainer.readers.source import Gap, Source, check_size
from mupilot_trainer.readers.timing import settle_timing

_DEFAULT_RATE = 250.0  # with a Daisy too: only the radio halves it
_RATES = (250, 500, 1000, 2000, 4000, 8000, 16000)
_ROW = re.compile(r"[0-9A-F]{2}((,[0-9A-F]{6}){8}){1,2}(,[0-9A-F]{4}){0,3},*", re.IGNORECASE)
_STATED_RATE = re.compile(rb"%SamplingFreq:\s+([0-9A-F]{1,8})\s")
_PLAIN = bytes.maketrans(b";\t", b",,"), b' "'


def is_sd_card(lines: Sequence[str]) -> bool:
    """Whether a file's first lines are the hexadecimal rows that a Cyton writes to its card."""
    rows = [line.encode().translate(*_PLAIN).decode() for line in lines[:200] if line.strip()]
    matching = [row for row in rows if _ROW.fullmatch(row)]
    return len(matching) > len(rows) / 3


def read_sd_card(blocks: Iterable[bytes], options: ReadingOptions) -> Source:
    """The samples of a Cyton's SD card, from blocks of UTF-8 lines."""
    parts: list[Array] = []
    gaps = []
    rate = rows = channels = 0
    for block in blocks:
        if stated := _STATED_RATE.search(block):
            rate = int(stated[1], 16)
        digits = []
        for line in block.translate(*_PLAIN).decode(errors="replace").split("\n"):
            if _ROW.fullmatch(line):
                count = 16 if len(line.rstrip(",")) >= 2 + 7 * 16 else 8
                if count == (channels := channels or count):
                    digits.append(line[: 2 + 7 * count])
            elif line.startswith("%ST") and rows + len(digits):  # stopped, or started again
                gaps.append(Gap(rows + len(digits), 0))
        rows += len(digits)
        check_size(rows, channels)
        if digits:
            packed = bytes.fromhex("".join(digits).replace(",", ""))
            parts.append(np.frombuffer(packed, np.uint8).reshape(len(digits), -1))
    packets = np.concatenate(parts)
    source = Source("Cyton SD card", _counts(packets[:, 1:]), 0, unit="counts")
    source.board = "Cyton + Daisy" if channels == 16 else "Cyton"
    source.pins = list(range(1, channels + 1))
    source.gaps = [gap for gap in gaps if gap.row < rows]
    source.rate = rate if rate in _RATES else 0
    source.notes.append("the card does not store the gain: the default of 24 was assumed")
    settle_timing(source, options, packets[:, 0].astype(float), _DEFAULT_RATE)
    return source


def _counts(octets: Array) -> Array:
    """Big-endian and signed."""
    high, middle, low = (octets[:, start::3] for start in range(3))
    return high.astype(np.int8) * 65536.0 + middle * 256.0 + low
