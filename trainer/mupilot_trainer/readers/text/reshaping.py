"""Tables that scripts write in another shape than a named column for each thing."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import chain

import numpy as np

from mupilot_edge.base.errors import MupilotError
from mupilot_trainer.readers.channels import Role, role_of
from mupilot_trainer.readers.counter import is_counter
from mupilot_trainer.readers.text.dialect import find_dialect, is_blank, is_comment
from mupilot_trainer.readers.text.head import Head

_MOST_ROWS = 33  # BrainFlow's 32 for a Daisy, under pandas' column numbers
_FEWEST_SAMPLES = 100
_FEWEST_TRIALS = 8
_FEWEST_VALUES = 5  # in a row that is a signal
_SNIFFED_CHARACTERS = 2000


def upright(blocks: Iterator[bytes]) -> Iterator[bytes]:
    """The same table with a column for each channel, if it has a few very long rows."""
    opening: list[bytes] = []
    for block in blocks:
        opening.append(block)
        if sum(each.count(b"\n") for each in opening) > 3 * _MOST_ROWS:
            return chain(opening, blocks)
    lines = b"".join(opening).decode(errors="replace").split("\n")
    rows = [line for line in lines if not is_blank(line) and not is_comment(line)]
    if not 0 < len(rows) <= _MOST_ROWS or len(rows[-1]) < 2 * _FEWEST_SAMPLES:
        return iter(opening)
    dialect = find_dialect([row[:_SNIFFED_CHARACTERS] for row in rows])
    table = [dialect.fields(row) for row in rows]
    long = [row for row in table if sum(map(bool, row)) >= _FEWEST_SAMPLES]
    if len({len(row) for row in long}) != 1 or all(len(set(row)) < _FEWEST_VALUES for row in long):
        return iter(opening)
    if len(long) >= _FEWEST_TRIALS and any(_are_labels([r[end] for r in long]) for end in (0, -1)):
        raise MupilotError(
            "each of its rows seems to be a trial with its label: save the trials with "
            "numpy.savez, as X [trials, channels, samples], y and rate"
        )
    titles = [line for line in lines if is_comment(line)]
    titles += [f"# {row}" for row, cells in zip(rows, table, strict=True) if cells not in long]
    return iter(["\n".join([*titles, *map("\t".join, zip(*long, strict=True)), ""]).encode()])


def _are_labels(cells: Sequence[str]) -> bool:
    """A few small whole numbers, each of which comes several times."""
    counts = Counter(cells)
    small = all(re.fullmatch(r"\d(\.0*(e\+00)?)?", cell) for cell in counts)
    return small and len(counts) > 1 and min(counts.values()) >= _FEWEST_TRIALS / 2


def with_unnamed_markers(head: Head, last_lines: Sequence[str]) -> Head:
    """Name a last column of codes that a script began to write after it had written the header."""
    names = head.names or []
    rows = [head.dialect.fields(line.rstrip(",;\t ")) for line in last_lines if not is_blank(line)]
    if not names or not rows or Role.MARKER in map(role_of, names):
        return head
    codes = [row[-1] for row in rows if len(row) == len(names) + 1]
    if len(codes) < len(rows) or len(set(codes)) > 3 or head.filled_columns()[-1] > len(names):
        return head
    # The name that is missing may be the first one instead, and then every other would be wrong.
    first_fits = role_of(names[0]) == Role.TIME and not is_counter(head.values(0))
    if not (first_fits or head.width == len(names)):
        return head
    if not all(re.fullmatch(r"-?\d{1,5}(\.0*)?", code) for code in codes):
        return head
    missing = max(0, len(names) + 1 - len(head.cells))
    return replace(
        head,
        names=[*names, "marker"],
        widths=head.widths | {len(names) + 1},
        cells=head.cells + [[""] * len(head.numbers)] * missing,
        numbers=np.pad(head.numbers, ((0, 0), (0, missing)), constant_values=np.nan),
    )
