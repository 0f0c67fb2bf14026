"""How a table separates its columns and writes its numbers."""

import csv
import math
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

# In order of preference. The old GUI's ", " must win over "," when commas are decimal too.
_SEPARATORS = ("\t", ";", "|", ", ", ",", " ")
_GROUPING = "'\u2019 \u00a0\u202f"
_NUMERIC = re.compile(
    rf"[+\u2212-]?(\d+([.,]\d*)?|[.,]\d+|\d{{1,3}}([.,{_GROUPING}]\d{{3}})+([.,]\d+)?)(e[+-]?\d+)?",
    re.IGNORECASE,
)
_PLAIN = re.compile(r"-?\d+\.?\d*")
_GROUPED = re.compile(rf"[+-]?[1-9]\d{{0,2}}([,{_GROUPING}]\d{{3}})+(\.\d*)?")
_DECIMAL_COMMA = re.compile(rf"\W?[\d.{_GROUPING}]*\d,\d+(e[+-]?\d+)?", re.IGNORECASE)
_GROUPED_BY_POINTS = re.compile(rb"(?<![\d:.,])[1-9]\d{0,2}(\.\d{3})+(?![\d.])")
_TIME_OF_DAY = re.compile(
    r"(([\d./-]{8,10}|\d\d?[ -][A-Za-z]{3,9}[ -]\d{2,4})[ T_]+)?"
    r"\d\d?:\d\d(:\d\d)?([.,:]\d+)?( ?[AP]M|Z|[+-][\d:]+)?"
)
MISSING = ("", "nan", "NaN", "NAN", "-nan", "NA", "N/A", "n/a", "#N/A", "null", "NULL", "None")
_COMMENT = re.compile(r'[ "]*(%|//|#(?![A-Z/0]+[!?]|N/A))')  # but not a spreadsheet's #DIV/0!


@dataclass(frozen=True)
class Dialect:
    """A table's separator, and how it writes its numbers."""

    separator: str
    decimal_comma: bool = False
    grouping_point: bool = False  # 1.234,5

    def to_tabs(self, block: bytes) -> bytes:
        """The same lines with tabs between the columns and points in the numbers."""
        if b'"' in block or self.separator == " ":
            lines = block.decode(errors="replace").split("\n")
            block = "\n".join("\t".join(_split(line, self.separator)) for line in lines).encode()
        elif self.separator != "\t":
            block = _replace(block.replace(b"\t", b" "), self.separator.encode(), b"\t")
        if self.grouping_point:
            block = _GROUPED_BY_POINTS.sub(lambda number: number[0].replace(b".", b""), block)
        return _replace(block, b",", b".") if self.decimal_comma else block

    def fields(self, line: str) -> list[str]:
        """One line's cells, trimmed, with points for decimals."""
        cells = self.to_tabs(line.encode()).decode(errors="replace").split("\t")
        return [" ".join(cell.split()) for cell in cells]


def find_dialect(lines: Sequence[str], separators: Sequence[str] = _SEPARATORS) -> Dialect:
    """The separator that leaves the least text unexplained, judged on rows of data."""
    splits = {mark: [_split(line, mark) for line in lines] for mark in separators}
    usable = [mark for mark, rows in splits.items() if usual_width(rows) > 1]
    if not usable:
        return Dialect("\t")
    separator = min(usable, key=lambda mark: _unexplained(splits[mark]))
    cells = [cell.strip() for row in splits[separator] for cell in row]
    commas = [cell for cell in cells if _DECIMAL_COMMA.fullmatch(cell)]
    if separator == ", " and not commas:
        return Dialect(",")
    points = any("." in cell and math.isfinite(to_number(cell)) for cell in cells)
    # 1,234 alone could be either, so the file's other numbers decide.
    decimal_comma = any(not _GROUPED.fullmatch(cell) for cell in commas) or bool(
        commas and not points
    )
    return Dialect(separator, decimal_comma, decimal_comma and any("." in cell for cell in commas))


def usual_width(rows: Sequence[Sequence[str]]) -> int:
    """The commonest number of cells in a row, or 0 with no rows."""
    return Counter(map(len, rows)).most_common(1)[0][0] if rows else 0


def to_number(cell: str) -> float:
    """NaN for anything that is not a number."""
    if _PLAIN.fullmatch(cell):
        return float(cell)
    text = cell.strip().lstrip("'").replace("\u2212", "-")
    if _GROUPED.fullmatch(text):
        text = re.sub(f"[,{_GROUPING}]", "", text)
    try:
        return math.nan if "_" in text else float(text)
    except ValueError:
        return math.nan


def is_comment(line: str) -> bool:
    """Whether a line starts with %, # or //."""
    return _COMMENT.match(line) is not None


def is_blank(line: str) -> bool:
    """Bare separators and rules count as blank."""
    return re.search(r"\w", line) is None


def is_time_of_day(cell: str) -> bool:
    """Whether a cell is like 17:21:59.604, with or without a date."""
    return _TIME_OF_DAY.fullmatch(cell) is not None


def is_value(cell: str) -> bool:
    """Whether a cell is a number or a time, and so no name."""
    return bool(_PLAIN.fullmatch(cell) or _NUMERIC.fullmatch(cell.lstrip("'"))) or is_time_of_day(
        cell
    )


def _replace(block: bytes, old: bytes, new: bytes) -> bytes:
    """NumPy swaps one frequent character for another in under half the time."""
    if len(old) > 1 or len(block) < 10_000:
        return block.replace(old, new)
    characters = np.frombuffer(block, np.uint8)
    swapped = (characters == old[0]).view(np.uint8)
    swapped *= old[0] ^ new[0]
    swapped ^= characters
    return swapped.tobytes()


def _unexplained(rows: Sequence[Sequence[str]]) -> int:
    words = (cell for row in rows for cell in row if not is_value(cell.strip()))
    return len(re.sub(r"\W+", "", "".join(words)))


def _split(line: str, separator: str) -> list[str]:
    if '"' not in line:
        return line.split(None if separator == " " else separator)
    try:
        cells = next(csv.reader([line.strip(" ")], delimiter=separator[0], skipinitialspace=True))
    except csv.Error:
        return [line.replace("\t", " ")]
    if len(cells) == 1 and separator in cells[0] and not is_value(cells[0]):
        return cells[0].split(separator)  # a spreadsheet took the whole row for one cell
    return [cell.replace("\t", " ") for cell in cells]
