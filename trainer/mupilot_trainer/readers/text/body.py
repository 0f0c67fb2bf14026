"""The rows of a table, read a block at a time. A row of the wrong width is never used."""

import math
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from mupilot_edge.base.arrays import Array
from mupilot_edge.base.errors import MupilotError
from mupilot_trainer.readers.source import MAX_MARKERS, Gap, check_size
from mupilot_trainer.readers.text.clock import seconds_of_day
from mupilot_trainer.readers.text.dialect import MISSING, is_blank, is_comment, is_value, to_number
from mupilot_trainer.readers.text.head import Head
from mupilot_trainer.readers.text.scanner import CLOCK, NUMBER, WORD, Scan, scan

MOST_DAMAGED = 0.05  # of the rows; beyond this the layout itself is in doubt
_ALWAYS_TOLERATED = 3
_TOTALS = re.compile(rb"(grand )?(total|sum|mean|average)", re.IGNORECASE)  # a spreadsheet's
_CELL = re.compile(rb"[^\t\n]+")


@dataclass
class Body:
    """Reads the `eeg` columns as a matrix, `numeric` ones as vectors, `worded` ones as words."""

    head: Head
    eeg: Sequence[int]
    numeric: Sequence[int]
    worded: Sequence[int]
    rows: int = 0
    gaps: list[Gap] = field(default_factory=list)
    damaged: int = 0
    first_damage: str = ""
    cut: bool = False
    _samples: list[Array] = field(default_factory=list)
    _columns: dict[int, list[Array]] = field(default_factory=dict)
    _words: dict[int, dict[str, int]] = field(default_factory=dict)

    def read(self, blocks: Iterable[bytes]) -> None:
        """Take in the whole table, from blocks of UTF-8 lines."""
        line = self.head.first_line
        clocks = [column for column in self.numeric if self.head.is_clock(column)]
        columns = [*self.eeg, *self.numeric, *self.worded]
        kinds = [WORD if c in self.worded else CLOCK if c in clocks else NUMBER for c in columns]
        for block in self._whole_lines(blocks):
            line += self._read_block(block, line, columns, kinds)
            check_size(self.rows, len(self.eeg))
            if self.rows > 1000:
                self._refuse_if_ruined()
        self._refuse_if_ruined()

    def take_samples(self) -> Array:
        """Each block is freed as it is copied, so the samples are never in memory twice."""
        samples = np.empty((self.rows, len(self.eeg)))
        end = self.rows
        while self._samples:
            block = self._samples.pop()
            samples[end - len(block) : end] = block
            end -= len(block)
        return samples

    def column(self, column: int) -> Array:
        """Numbers, or for a worded column each row's position in `words`."""
        return np.concatenate(self._columns[column])

    def words(self, column: int) -> list[str]:
        """The distinct cells of a worded column, which `column` gives positions in."""
        return list(self._words[column])

    def _whole_lines(self, blocks: Iterable[bytes]) -> Iterator[bytes]:
        skip = self.head.first_line
        before = b""
        for block in blocks:
            block = self.head.dialect.to_tabs(block.split(b"\n", skip)[-1])
            skip = 0
            last = block.rfind(b"\n", 0, -1) + 1
            if _TOTALS.match(block, last):
                block = block[:last]
            if not block:
                continue
            if block.endswith(b"\n"):
                before = block
                yield block
            elif self._is_cut(block, before):
                self.cut = True
            else:
                yield block + b"\n"

    def _is_cut(self, line: bytes, before: bytes) -> bool:
        """Whether a last line with no line ending stops short of where the others do."""
        *cells, last = line.split(b"\t")
        if len(cells) + 1 < min(self.head.widths):
            return bool(line.strip())
        others = [row.rpartition(b"\t")[2] for row in before.rsplit(b"\n", 51)[1:-1]]
        if (
            not others
            or last in others
            or len(cells) not in (*self.eeg, *self.numeric, *self.worded)
        ):
            return False
        if not re.search(rb"\d", last):
            return any(other.startswith(last) for other in others) or last.strip() == b"-"
        decimals = {len(other.partition(b".")[2]) for other in others}
        if len(decimals) == 1 and len(last.partition(b".")[2]) < decimals.pop():
            return True
        return len(last) < min(map(len, others)) - 3

    def _read_block(
        self, block: bytes, first_line: int, columns: list[int], kinds: list[int]
    ) -> int:
        found = scan(block, columns, kinds, min(self.head.widths))
        sound = np.any(
            [(found.filled <= w) & (w <= found.widths) for w in self.head.widths], axis=0
        )
        numbers = found.values[:, : len(columns) - len(self.worded)]
        self._read_unusual_cells(block, found, sound, kinds, first_line)
        sound &= ~np.isnan(numbers).all(axis=1)
        kept = slice(None) if sound.all() else sound
        self._samples.append(found.values[kept, : len(self.eeg)].copy())
        for slot, column in list(enumerate(columns))[len(self.eeg) :]:
            values = found.values[kept, slot].copy()
            if column in self.worded:
                values = self._encode(column, values, found.unread[kept, slot], block)
            self._columns.setdefault(column, []).append(values)
        usable = np.zeros(found.line_count, bool)
        usable[found.lines[kept]] = True
        if not usable.all():
            lines = block.split(b"\n")
            rows = self.rows + np.cumsum(usable)
            for index in np.flatnonzero(~usable).tolist():
                self._skip(lines[index].decode(errors="replace"), first_line + index, rows[index])
        self.rows += int(sound.sum())
        return found.line_count

    def _read_unusual_cells(
        self, block: bytes, found: Scan, sound: Array, kinds: list[int], first_line: int
    ) -> None:
        """Numbers with thousands separators, other notations of time, and what is no number."""
        count = len(kinds) - len(self.worded)
        if found.unread[:, :count].max(initial=-1) < 0:
            return
        faults: dict[int, str] = {}
        for row, slot in np.argwhere((found.unread[:, :count] >= 0) & sound[:, None]).tolist():
            cell = _cell_at(block, found.unread[row, slot])
            value = seconds_of_day(cell) if kinds[slot] == CLOCK else to_number(cell)
            found.values[row, slot] = value
            if math.isnan(value) and cell not in MISSING:
                faults.setdefault(row, cell)
        for row, cell in faults.items():
            if not np.isnan(found.values[row, :count]).all():
                line = first_line + found.lines[row] + 1
                self._note_damage(f"line {line} has {cell[:30]!r} for a number")

    def _encode(self, column: int, hashes: Array, starts: Array, block: bytes) -> Array:
        known = self._words.setdefault(column, {"": 0})
        if len(known) > MAX_MARKERS:
            return np.zeros(len(hashes), np.int32)  # not markers, and not worth the memory
        _, firsts, which = np.unique(np.nan_to_num(hashes), return_index=True, return_inverse=True)
        words = (_cell_at(block, start) if start >= 0 else "" for start in starts[firsts])
        return np.array([known.setdefault(word, len(known)) for word in words], np.int32)[which]

    def _skip(self, text: str, line: int, row: int) -> None:
        cells = [cell.strip() for cell in text.split("\t")]
        if is_blank(text) or is_comment(text):
            return
        if all(cell in MISSING for cell in cells):
            self.gaps.append(Gap(int(row), 1))
        elif not any(map(is_value, cells)) and len(cells) in self.head.widths:
            self.gaps.append(Gap(int(row), 0))  # names again: another run was pasted on
        else:
            self.gaps.append(Gap(int(row), 1))
            fault = f"{len(cells)} columns, not {self.head.width}"
            fits = len(cells) in self.head.widths
            self._note_damage(f"line {line + 1} has {'no readable sample' if fits else fault}")

    def _note_damage(self, description: str) -> None:
        self.damaged += 1
        self.first_damage = self.first_damage or description

    def _refuse_if_ruined(self) -> None:
        if self.damaged > max(_ALWAYS_TOLERATED, MOST_DAMAGED * self.rows):
            raise MupilotError(
                f"{self.first_damage}, and {self.damaged - 1:,} more lines are damaged too: "
                "save it again with plain numbers, and the same columns in every row"
            )


def _cell_at(block: bytes, start: int) -> str:
    cell = _CELL.match(block, start)
    return cell[0].decode(errors="replace").strip() if cell else ""
