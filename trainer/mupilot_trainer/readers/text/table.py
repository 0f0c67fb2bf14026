"""From the columns of a table to samples, markers and times."""

import re
from collections.abc import Iterator
from itertools import chain
from pathlib import Path

import numpy as np

from mupilot_edge.base.arrays import Array
from mupilot_edge.base.errors import MupilotError
from mupilot_trainer.readers.channels import Role, role_of
from mupilot_trainer.readers.columns import holds_still
from mupilot_trainer.readers.cues import best_labels, markers_from_column
from mupilot_trainer.readers.labels import CLASS_WORDS, tidy_label
from mupilot_trainer.readers.options import ReadingOptions
from mupilot_trainer.readers.source import Marker, Source
from mupilot_trainer.readers.text import clock
from mupilot_trainer.readers.text.blocks import last_lines, read_blocks
from mupilot_trainer.readers.text.body import Body
from mupilot_trainer.readers.text.dialect import to_number
from mupilot_trainer.readers.text.head import HEAD_LINES, Head, read_head
from mupilot_trainer.readers.text.layout import OPENVIBE, Layout, find_layout
from mupilot_trainer.readers.text.reshaping import upright, with_unnamed_markers
from mupilot_trainer.readers.text.sd_card import is_sd_card, read_sd_card
from mupilot_trainer.readers.timing import fill_missing, rows_at, settle_timing

_CLASS_NAME = re.compile("label|class|target", re.IGNORECASE)
_OPENVIBE_EVENTS = ("event id", "event date", "event duration")


def read_text_file(path: Path, options: ReadingOptions) -> Source:
    """A table of any dialect and encoding, or the hexadecimal file of a Cyton's SD card."""
    blocks = upright(read_blocks(path))
    first = next(blocks, b"")
    lines = [line.decode(errors="replace") for line in first.split(b"\n", 5 * HEAD_LINES)[:-1]]
    blocks = chain([first], blocks)
    if is_sd_card(lines):
        return read_sd_card(blocks, options)
    return _read_table(with_unnamed_markers(read_head(lines), last_lines(path)), blocks, options)


def _read_table(head: Head, blocks: Iterator[bytes], options: ReadingOptions) -> Source:
    layout = find_layout(head, options)
    names = [name.lower() for name in head.names or ()]
    openvibe = layout.format == OPENVIBE and set(_OPENVIBE_EVENTS) <= set(names)
    worded = [names.index(name) for name in _OPENVIBE_EVENTS] if openvibe else layout.markers
    numeric = {c for c in (layout.counter, layout.time) if c is not None} - {*worded, *layout.eeg}
    body = Body(head, layout.eeg, sorted(numeric), [c for c in worded if c not in layout.eeg])
    body.read(blocks)
    if body.rows < 2:
        raise MupilotError("it holds fewer than two samples: check that the recording was saved")
    source = _source(head, layout, body)
    counter = body.column(layout.counter) if layout.counter in numeric else None
    settle_timing(source, options, counter)
    if openvibe:
        source.markers = _openvibe_markers(body, source)
    else:
        source.markers = _column_markers(head, body, source, options)
    _note_unused_columns(head, {*layout.eeg, *numeric, *worded}, source)
    return source


def _note_unused_columns(head: Head, used: set[int], source: Source) -> None:
    for column in (column for column in head.filled_columns() if column not in used):
        name = head.name(column)
        source.left_out.append(name or f"column {column + 1}")
        values = head.values(column)
        if name and not source.board and not np.any(values % 1) and holds_still(values):
            source.maybe_markers.append(name)


def _source(head: Head, layout: Layout, body: Body) -> Source:
    source = Source(layout.format, body.take_samples(), layout.rate or 0, layout.names, layout.unit)
    source.board = layout.board
    source.gaps = body.gaps
    source.notes = layout.notes
    source.pins = layout.pins
    if layout.board:
        source.unit = source.unit or "uV"
    if layout.time is not None and layout.time in body.numeric:
        source.stamps = _stamps(head, layout.time, body.column(layout.time))
    source.day = clock.find_day((cells[0] for cells in head.cells), source.stamps)
    if body.cut:
        source.notes.append("the last line was cut short and is left out")
    if body.damaged:
        more = f", and {body.damaged - 1:,} more are damaged" if body.damaged > 1 else ""
        source.warnings.append(f"{body.first_damage}{more}: treated as lost data")
    return source


def _stamps(head: Head, column: int, values: Array) -> Array | None:
    if (times := fill_missing(values)) is None:
        return None
    if head.is_clock(column):
        return clock.unwrap_clock(times)
    return clock.to_seconds(times, head.name(column))


def _column_markers(
    head: Head, body: Body, source: Source, options: ReadingOptions
) -> list[Marker]:
    found = {}
    for column in body.worded:
        words = [tidy_label(word) for word in body.words(column)]
        # Spellings of one label are merged first, so that they make one run.
        distinct, merged = np.unique(words, return_inverse=True)
        values = merged[body.column(column)]
        markers = markers_from_column(values, source.rate, distinct.tolist())
        if not markers and "0" in words and _CLASS_NAME.search(head.name(column)):
            markers = [Marker(0, len(values) / source.rate, "0")]  # one trial, of class 0
        labels = {marker.label for marker in markers}
        # A column of words with an unknown name may only give the person or the device.
        unsure = role_of(head.name(column)) != Role.MARKER and not options.marker_column
        constant = np.ptp(values) == 0
        if not (unsure and constant and labels.isdisjoint([*CLASS_WORDS, *(options.events or ())])):
            found[head.name(column) or str(column + 1)] = markers
    listed = {name: [marker.label for marker in markers] for name, markers in found.items()}
    chosen = best_labels(listed, options.events, source.notes)
    return found[chosen] if chosen else []


def _openvibe_markers(body: Body, source: Source) -> list[Marker]:
    """Events that share a row are joined by colons, and each has its own date."""
    columns: list[Array] = [body.column(column) for column in body.worded]
    words = [body.words(column) for column in body.worded]
    events = []
    for row in np.flatnonzero(columns[0]):
        codes, dates, lengths = (w[c[row]].split(":") for w, c in zip(words, columns, strict=True))
        for index, code in enumerate(codes):
            date, length = (to_number("".join(cells[index:][:1])) for cells in (dates, lengths))
            events.append((row, date, length if length > 0 else None, tidy_label(code)))
    rows, times = (np.array([event[part] for event in events], float) for part in (0, 1))
    if source.stamps is not None:
        rows = np.where(np.isfinite(times), rows_at(source, times), rows)
    return [Marker(row / source.rate, *event[2:]) for row, event in zip(rows, events, strict=True)]
