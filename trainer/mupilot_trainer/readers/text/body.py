"""The rows of a table, read a block at a time. A row of the wrong width is never used."""

import csv
import io
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from mupilot_edge.arrays import Array
from mupilot_edge.errors import MupilotError
from mupilot_trainer.readers.source import MAX_MARKERS, Gap, check_size
from mupilot_trainer.readers.text.clock import seconds_of_day
from mupilot_trainer.readers.text.dialect import MISSING, is_blank, is_comment, is_value, to_number
from mupilot_trainer.readers.text.head import Head

MOST_DAMAGED = 0.05  # of the rows; beyond this the layout itself is in doubt
_ALWAYS_TOLERATED = 3
_TOTALS = re.compile(rb"(grand )?(total|sum|mean|average)", re.IGNORECASE)  # a spreadsheet's
_TAB, _LINE_FEED = 9, 10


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
        line = self.head.first_line
        for block in self._whole_lines(blocks):
            line += self._read_block(block, line)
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
        return list(self._words[column])

    def _whole_lines(self, blocks: Iterable[bytes]) -> Iterator[bytes]:
        skip, before = self.head.first_line, b""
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

    def _read_block(self, block: bytes, first_line: int) -> int:
        widths = _widths(block)
        kept = np.arange(len(widths))
        sound = block
        if np.any(widths != self.head.width):
            kept, sound = self._even_out(block)
        usable = np.zeros(len(widths), bool)
        if len(kept):
            usable[kept[self._parse(sound, first_line + kept)]] = True
        if not usable.all():
            lines, rows = block.split(b"\n"), self.rows + np.cumsum(usable)
            for index in np.flatnonzero(~usable).tolist():
                self._skip(lines[index].decode(errors="replace"), first_line + index, rows[index])
        self.rows += int(usable.sum())
        return len(widths)

    def _even_out(self, block: bytes) -> tuple[Array, bytes]:
        """The rows of a known width, all padded to the widest."""
        widest = max(self.head.widths)
        kept, lines = [], []
        for index, line in enumerate(block.split(b"\n")[:-1]):
            cells = line.split(b"\t")
            while len(cells) not in self.head.widths and cells and not cells[-1].strip():
                cells.pop()
            if len(cells) in self.head.widths:
                kept.append(index)
                lines.append(b"\t".join(cells + [b""] * (widest - len(cells))) + b"\n")
        return np.array(kept, int), b"".join(lines)

    def _parse(self, block: bytes, lines: Array) -> Array:
        """Store a block's columns, and say which of its rows held any number."""
        frame = self._numbers(block, lines)
        vectors = {
            column: seconds_of_day(frame[column].to_numpy())
            if self.head.is_clock(column)
            else frame[column].to_numpy(float)
            for column in self.numeric
        }
        samples = np.column_stack([frame[column].to_numpy(float) for column in self.eeg])
        usable = np.any(
            [~np.isnan(samples).all(axis=1), *map(np.isfinite, vectors.values())], axis=0
        )
        vectors |= {column: self._encode(column, frame[column]) for column in self.worded}
        self._samples.append(samples if usable.all() else samples[usable])
        for column, values in vectors.items():
            self._columns.setdefault(column, []).append(values[usable])
        return usable

    def _numbers(self, block: bytes, lines: Array) -> pd.DataFrame:
        """By the fastest of three ways that the block allows."""
        for holes in (False, True):
            with suppress(ValueError):
                return self._frame(block, np.float64, holes)
        frame = self._frame(block, object, holes=True)
        self._convert(frame, lines)
        return frame

    def _frame(self, block: bytes, number_type: type, holes: bool) -> pd.DataFrame:
        types: dict[int, object] = dict.fromkeys([*self.eeg, *self.numeric], number_type)
        types |= {column: object for column in self.numeric if self.head.is_clock(column)}
        types |= dict.fromkeys(self.worded, "category")
        width = block.count(b"\t", 0, block.index(b"\n")) + 1
        frame = pd.read_csv(
            io.BytesIO(block),
            sep="\t",
            names=range(width),
            usecols=[column for column in types if column < width],
            dtype=types,
            quoting=csv.QUOTE_NONE,
            skipinitialspace=True,
            skip_blank_lines=False,
            keep_default_na=False,
            na_filter=holes,
            na_values={c: [""] if c in self.worded else MISSING for c in types} if holes else None,
            encoding_errors="replace",
            low_memory=False,
        )
        return frame if max(types) < width else frame.reindex(columns=list(types))

    def _convert(self, frame: pd.DataFrame, lines: Array) -> None:
        """The slow way, for numbers with thousands separators and for cells that are no number."""
        columns = [*self.eeg, *(c for c in self.numeric if not self.head.is_clock(c))]
        cells = frame[columns].fillna("").to_numpy(object)
        numbers = np.vectorize(to_number, otypes=[float])(cells)
        wrong = np.isnan(numbers) & (cells != "")
        for row in np.flatnonzero(wrong.any(axis=1) & np.isfinite(numbers).any(axis=1)):
            cell = cells[row, wrong[row].argmax()]
            if cell.strip() not in MISSING:
                self._note_damage(f"line {lines[row] + 1} has {cell[:30]!r} for a number")
        frame[columns] = numbers

    def _encode(self, column: int, cells: pd.Series) -> Array:
        known = self._words.setdefault(column, {"": 0})
        cells = cells.astype("category")
        if len(known) > MAX_MARKERS:
            return np.zeros(len(cells), np.int32)  # not markers, and not worth the memory
        codes = [known.setdefault(str(word), len(known)) for word in cells.cat.categories]
        return np.array([*codes, 0], np.int32)[cells.cat.codes.to_numpy()]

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


def _widths(block: bytes) -> Array:
    characters = np.frombuffer(block, np.uint8)
    ends = np.flatnonzero(characters == _LINE_FEED)
    return np.diff(np.searchsorted(np.flatnonzero(characters == _TAB), ends), prepend=0) + 1
