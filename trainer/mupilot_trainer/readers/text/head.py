"""The top of a table: its titles, its column names, and enough rows to tell the columns apart."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import median

import numpy as np

from mupilot_edge.base.arrays import Array
from mupilot_edge.base.errors import MupilotError
from mupilot_trainer.readers.source import check_size
from mupilot_trainer.readers.text.dialect import (
    MISSING,
    Dialect,
    find_dialect,
    is_blank,
    is_comment,
    is_time_of_day,
    is_value,
    to_number,
    usual_width,
)
from mupilot_trainer.readers.units import find_unit

HEAD_LINES = 300  # more than one turn of any board's counter
_SNIFFED_LINES = 30
_BARE_SD_WIDTHS = (9, 17)  # converted SD files add three auxiliary columns to some rows only
_BOARD_CHANNELS = 8  # of a Cyton, and of the Daisy on it
_MOST_SEPARATORS = 5_000
NOT_A_RECORDING = (
    "it is not a recording in any format that mupilot reads: give a file from the OpenBCI GUI or "
    "BrainFlow, a table with a column for each channel, or EDF, BDF, GDF, FIF, XDF, BrainVision, "
    "EEGLAB, .npz, .npy or .mat"
)


@dataclass(frozen=True)
class Head:
    """The first rows of a table. Lines and columns count from 0."""

    dialect: Dialect
    titles: str  # all the text above the data
    names: list[str] | None
    unit: str | None  # from a row of units under the names
    first_line: int  # of the data, counted from 0
    usual_line: int  # the first that has the usual width
    widths: frozenset[int]  # how many fields a sound row can have
    width: int  # how many most rows have
    cells: list[list[str]]  # [columns][rows]
    numbers: Array  # [rows, columns], NaN where a cell is not a number

    def name(self, column: int) -> str:
        """A column's name, which is empty if it has none."""
        return "".join((self.names or [])[column : column + 1])

    def filled_columns(self) -> list[int]:
        """The columns that hold anything in these rows."""
        return [column for column, cells in enumerate(self.cells) if not set(cells) <= set(MISSING)]

    def is_numeric(self, column: int) -> bool:
        """Whether most of a column's filled cells are numbers."""
        filled = len(self.numbers) - sum(map(self.cells[column].count, MISSING))
        return bool(np.isfinite(self.numbers[:, column]).sum() > filled / 2)

    def is_clock(self, column: int) -> bool:
        """Whether a column holds times of day."""
        return sum(map(is_time_of_day, self.cells[column][:20])) > len(self.numbers[:20]) / 2

    def values(self, column: int) -> Array:
        """A column's finite numbers."""
        values = self.numbers[:, column]
        return values[np.isfinite(values)]


def read_head(lines: Sequence[str]) -> Head:
    """Find the dialect, the names and the first rows of data among a file's first lines."""
    filled = {number: line for number, line in enumerate(lines) if not is_blank(line)}
    plain = [number for number, line in filled.items() if not is_comment(line)][:HEAD_LINES]
    if not plain:
        raise MupilotError("it holds no rows of samples: check that the recording was saved")
    sniffed = [filled[number] for number in plain[len(plain) // 2 :][:_SNIFFED_LINES]]
    if (separators := max(map(sniffed[0].count, ",;\t"))) > _MOST_SEPARATORS:
        check_size(0, separators + 1)
    dialect = find_dialect(sniffed)
    rows = {number: dialect.fields(filled[number]) for number in plain}
    data = _data_rows(rows)
    first_line = min(data)
    width = usual_width(list(data.values()))
    above = [line for number, line in filled.items() if number < first_line]
    used = int(median(sum(map(bool, row)) for row in data.values()))
    names, unit = _find_names(above, dialect, used)
    counts = Counter(map(len, data.values()))
    widths = {width, len(names or ()) or width}
    widths |= {size for size, count in counts.items() if count >= max(3, len(data) / 25)}
    _refuse_mixed_boards([len(row) for row in data.values()])
    table = [row + [""] * (max(widths) - len(row)) for row in data.values() if len(row) in widths]
    numbers = np.array([[to_number(cell) for cell in row] for row in table])
    cells = [list(column) for column in zip(*table, strict=True)]
    if names is None and width in _BARE_SD_WIDTHS:
        widths.add(width + 3)
    titles = "\n".join(above)
    usual_line = next(number for number, row in data.items() if len(row) == width)
    shape = first_line, usual_line, frozenset(widths), width
    return Head(dialect, titles, names, unit, *shape, cells, numbers)


def _refuse_mixed_boards(widths: Sequence[int]) -> None:
    """Over WiFi, some versions of the GUI wrote the Daisy's eight channels to only some rows."""
    counts = Counter(widths).most_common(2)
    if len(counts) < 2 or counts[1][1] < max(3, len(widths) / 20):
        return
    narrow, wide = sorted(width for width, _ in counts)
    if wide - narrow != _BOARD_CHANNELS or not _BOARD_CHANNELS <= narrow < 2 * _BOARD_CHANNELS:
        return
    steps = set(np.diff(np.flatnonzero(np.array(widths) == wide)).tolist())
    nth = {2: "second", 3: "third", 4: "fourth"}.get(steps.pop()) if len(steps) == 1 else None
    share = (
        f"every {nth} row has" if nth else f"{widths.count(wide) / len(widths):.0%} of rows have"
    )
    raise MupilotError(
        f"{share} 16 channels and the rest 8, so the Daisy's samples were not all saved: "
        "record again, with the USB dongle or a newer GUI"
    )


def _data_rows(rows: dict[int, list[str]]) -> dict[int, list[str]]:
    """The rows that are mostly numbers, less any that only number the columns or are all zeros."""
    counts = {number: sum(map(is_value, row)) for number, row in rows.items()}
    usual = median(list(counts.values())[len(counts) // 2 :])
    data = {number: rows[number] for number, count in counts.items() if count > 0.6 * usual > 0}
    if not data:
        raise MupilotError(f"it holds no rows of numbers, so {NOT_A_RECORDING}")
    while len(data) > 2:
        first, second = list(data.values())[:2]
        if not (_numbers_the_columns(first) or (_is_zeros(first) and _jumps(second))):
            break
        del data[min(data)]
    return data


def _numbers_the_columns(row: Sequence[str]) -> bool:
    """pandas heads a table that has no names with 0, 1, 2..., and users append names to that."""
    numbered = [cell for cell in row if is_value(cell)]
    counts = ([str(start + step) for step in range(len(numbered))] for start in (0, 1))
    return len(numbered) > 2 and numbered in counts


def _is_zeros(row: Sequence[str]) -> bool:
    return all(to_number(cell) == 0 for cell in row if cell)


def _jumps(row: Sequence[str]) -> bool:
    """Whether a row has offsets or a date, so that zeros before it cannot be a sample."""
    return any(abs(to_number(cell)) > 1000 or is_time_of_day(cell) for cell in row)


def _find_names(
    above: Sequence[str], dialect: Dialect, used: int
) -> tuple[list[str] | None, str | None]:
    unit = None
    for line in reversed(above):
        text = line.lstrip("%#/ ")
        cells = dialect.fields(text)
        if len(cells) < used and dialect.separator == ", ":
            cells = [cell.strip() for cell in text.split(",")]
        filled = [cell for cell in cells if cell]
        remark = "=" in line or not 0 <= len(filled) - used <= 1
        units = [found for cell in filled if (found := find_unit(cell.strip("()[]")))]
        if len(units) >= max(1, len(filled) / 2):
            unit = units[0]
        elif _numbers_the_columns(cells) or _is_zeros(cells) or (remark and is_comment(line)):
            continue
        elif len(filled) > 0.6 * used and not all(map(is_value, filled[1:] or filled)):
            while not cells[-1]:
                cells.pop()
            return cells, unit
    return None, unit
