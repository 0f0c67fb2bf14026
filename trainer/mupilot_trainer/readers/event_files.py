"""Cues kept in a file of their own, such as a BIDS events.tsv."""

import math
import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from mupilot_edge.base.arrays import Array
from mupilot_edge.base.errors import MupilotError
from mupilot_edge.base.text import read_text
from mupilot_trainer.readers.channels import Role, role_of
from mupilot_trainer.readers.cues import best_labels
from mupilot_trainer.readers.joining import labels_at_cues, one_label_a_trial
from mupilot_trainer.readers.labels import tidy_label
from mupilot_trainer.readers.options import ReadingOptions
from mupilot_trainer.readers.source import Marker, Source
from mupilot_trainer.readers.text import clock
from mupilot_trainer.readers.text.blocks import read_blocks
from mupilot_trainer.readers.text.dialect import (
    MISSING,
    find_dialect,
    is_blank,
    is_comment,
    is_time_of_day,
    is_value,
    to_number,
    usual_width,
)
from mupilot_trainer.readers.timing import rows_at

_ONSET = re.compile(r"(cue |event |stim\w* )?(onset|start|begin|time|unix|latency|t\b).*")
_SAMPLE = re.compile(r"(.* )?(samples?|pos|position|row)( .*)?")
_DURATION = re.compile(r"(.* )?(dur|duration|length)( .*)?")
_END = re.compile(r"(end|stop|offset)( .*)?")
_LABEL = re.compile(r"value|type|code|name|description|identifier")
_FIX = "give it the columns onset and duration, in seconds, and trial_type"
_FEWEST_LISTED = 4  # fewer labels could fit the markers of some code by luck
_SIDE_WORDS = ("events", "markers", "labels")
_SIDE_NAMES = [joint + word for joint in "_.-" for word in _SIDE_WORDS]

Columns = dict[str, list[str]]


def find_event_file(path: Path) -> Path | None:
    """`run_events.tsv` beside `run.csv` or BIDS's `run_eeg.edf`, or `y.npy` beside `X.npy`."""
    stems = dict.fromkeys([path.stem, re.sub(r"[_-](eeg|raw)$", "", path.stem)])
    suffixes = (".tsv", ".csv", ".txt", ".npy")
    names = [stem + side + suffix for stem in stems for side in _SIDE_NAMES for suffix in suffixes]
    if path.stem.lower() in ("data", "eeg", "raw"):  # a folder for each run
        names += [word + suffix for word in _SIDE_WORDS for suffix in suffixes]
    if path.suffix == ".npy":
        names += [re.sub(r"(?<![a-zA-Z])[xX](?![a-zA-Z])", y, path.name) for y in "yY"]
    others = (path.with_name(name) for name in names if name != path.name)
    return next((other for other in others if other.is_file()), None)


def find_label_list(path: Path) -> Path | None:
    """`A01E.mat` beside `A01E.gdf`, or in the folder true_labels, as BCI Competition IV has it."""
    name = f"{path.stem}.mat"
    places = path.with_name(name), path.parent / "true_labels" / name
    return next((place for place in places if place != path and place.is_file()), None)


def is_event_file(path: Path) -> bool:
    """Whether its name is that of a file of cues."""
    return path.stem in _SIDE_WORDS or path.stem.endswith(tuple(_SIDE_NAMES))


def read_event_file(path: Path, source: Source, options: ReadingOptions) -> list[Marker]:
    """The markers that a table or an array file gives for this source."""
    if path.suffix.lower() in (".npy", ".npz", ".mat") and path.is_file():
        from mupilot_trainer.readers.binary.arrays import read_label_arrays

        return read_label_arrays(path, source, options)
    read_text(path)  # refuses what is missing, huge or not text, but cannot mend mixed encodings
    columns = _read_columns(b"".join(read_blocks(path)).decode().split("\n"))
    if not columns:
        return []
    onset = _named(columns, _ONSET) or _named(columns, _SAMPLE)
    length = _named(columns, _DURATION) or _named(columns, _END)
    labels = _labels(columns, {onset, length}, source, options)
    used = {onset, length, *(name for name in columns if _tidied(columns[name]) == labels)}
    source.left_out += [f"{name} of {path.name}" for name in columns if name not in used]
    if source.trials and (onset is None or len(labels) == source.trials):
        return one_label_a_trial(labels, source)
    if onset is None and source.markers and (len(labels) >= _FEWEST_LISTED or options.cue_marker):
        return labels_at_cues(labels, source, options)
    if onset is None:
        raise MupilotError(f"it has no column of times among {', '.join(columns)}: {_FIX}")
    starts = _seconds(columns, onset, source)
    lengths = np.full(len(starts), np.nan) if length is None else _seconds(columns, length, source)
    if length is not None and _END.fullmatch(length):
        lengths = lengths - starts
    if not _SAMPLE.fullmatch(onset):
        starts = _place(starts, source, is_time_of_day(columns[onset][0]))
    _check_inside(starts, source)
    if untimed := int(np.isnan(starts).sum()):
        source.warnings.append(
            f"{untimed} of the rows in {path.name} have no time and were left out"
        )
    return [
        Marker(start, length if length > 0 else None, label)
        for start, length, label in zip(starts, lengths, labels, strict=True)
    ]


def _read_columns(lines: Sequence[str]) -> Columns:
    kept = {n: line for n, line in enumerate(lines, start=1) if not is_blank(line)}
    plain = [line for line in kept.values() if not is_comment(line)]
    if not plain:
        return {}
    sniffed = plain[len(plain) // 2 :][:200]
    # Labels may hold commas and numbers, so a tab or semicolon in every line settles it.
    sure = [mark for mark in "\t;" if all(re.search(rf"[^,;\s]{mark}\S", line) for line in plain)]
    dialect = find_dialect(sniffed, sure) if sure else find_dialect(sniffed)
    rows = {
        number: dialect.fields(line.lstrip("#% ") if is_comment(line) else line)
        for number, line in kept.items()
    }
    data = {n: row for n, row in rows.items() if not is_comment(kept[n])}
    width = usual_width(list(data.values())[len(data) // 2 :])
    if width == 2 and not any(any(row[1:]) for row in rows.values()):
        width = 1  # a spreadsheet may end each line of a list with a separator
    heading = next((n for n, row in rows.items() if _is_header(row, width)), None)
    if heading is not None:
        names = [re.sub(r"[\W_]+", " ", name).lower().strip() for name in rows[heading]]
        names = [name or f"column {number}" for number, name in enumerate(names, start=1)]
        data = {n: row for n, row in data.items() if n > heading and row != rows[heading]}
    else:
        first = next((n for n, row in data.items() if len(row) == width and is_value(row[0])), 0)
        data = {n: row for n, row in data.items() if n >= first}
        names = _guess_names(list(data.values()), width)
    for number, row in data.items():
        if any(row[len(names) :]) or len(row) < min(width, len(names)):
            raise MupilotError(
                f"line {number} has {len(row)} columns, not {len(names)}: complete or delete it"
            )
    table = [row + [""] * len(names) for row in data.values()]
    return {name: [row[column] for row in table] for column, name in enumerate(names) if table}


def _is_header(row: Sequence[str], width: int) -> bool:
    words = [re.sub(r"[\W_]+", " ", cell).lower().strip() for cell in row if cell]
    known = [
        word
        for word in words
        if role_of(word) == Role.MARKER or any(p.fullmatch(word) for p in (_ONSET, _SAMPLE, _LABEL))
    ]
    return bool(known) and len(words) >= min(width, 2) and not any(map(is_value, row))


def _guess_names(rows: Sequence[Sequence[str]], width: int) -> list[str]:
    if width == 3:
        first, second = (np.array([to_number("".join(r[c : c + 1])) for r in rows]) for c in (0, 1))
        if len(rows) > 2 and np.all(second > first) and np.all(np.diff(second) > 0):
            return ["onset", "end", "label"]
        return ["onset", "duration", "label"]
    if width > 3:
        raise MupilotError(f"its {width} columns have no names: {_FIX}")
    return ["onset", "label"][-width:]


def _named(columns: Columns, pattern: re.Pattern[str]) -> str | None:
    matching = [name for name in columns if pattern.fullmatch(name)]
    return min(matching, key=lambda name: not name.startswith("onset"), default=None)


def _labels(
    columns: Columns, times: set[str | None], source: Source, options: ReadingOptions
) -> list[str]:
    others = [name for name in columns if name not in times and not _SAMPLE.fullmatch(name)]
    likely = [name for name in others if role_of(name) == Role.MARKER or _LABEL.fullmatch(name)]
    likely.sort(key=lambda name: name != "trial type")
    wanted = re.sub(r"[\W_]+", " ", options.marker_column or "").lower().strip()
    names = [wanted] if wanted in columns else likely or others
    if not names:
        raise MupilotError(f"it has no column of labels among {', '.join(columns)}: {_FIX}")
    labels = {name: _tidied(columns[name]) for name in names}
    return labels[best_labels(labels, options.events, source.notes) or names[0]]


def _tidied(cells: Sequence[str]) -> list[str]:
    return [tidy_label(cell) for cell in cells]


def _seconds(columns: Columns, name: str, source: Source) -> Array:
    cells = columns[name]
    if is_time_of_day(cells[0]):
        values = np.array([clock.seconds_of_day(cell) for cell in cells])
    else:
        values = np.array([to_number(re.sub(r"(?<=\d) ?s(ec)?$", "", cell)) for cell in cells])
    for cell, value in zip(cells, values, strict=True):
        if not math.isfinite(value) and cell not in (*MISSING, "-"):
            raise MupilotError(f"its {name} column has {cell[:30]!r} for a number: correct it")
        if _SAMPLE.fullmatch(name) and value % 1 > 0:
            raise MupilotError(
                f"its {name} column has {cell}, which is no sample's number: "
                "write whole numbers with no thousands separator"
            )
    if _SAMPLE.fullmatch(name):
        return values / source.rate
    in_ms = re.search(r"\b(ms|msec|millis\w*)\b", name)
    return values * (1e-3 if in_ms else clock.unix_scale(values[0]) or 1.0)


def _place(times: Array, source: Source, of_day: bool) -> Array:
    """From the event file's clock to time counted in samples."""
    stamps = source.stamps
    known = times[np.isfinite(times)]
    length = len(source.samples) / source.rate
    if stamps is not None and len(known):
        absolute = of_day or known[0] > length
        if (of_day or clock.unix_scale(known[0])) and abs(stamps[0] - known[0]) > 5e8:
            # One clock is UTC and the other the time of day: zones differ by whole half hours.
            times = times + round((stamps[0] - known[0]) / 1800) * 1800
        if absolute and stamps[0] <= np.nanmedian(times) <= stamps[-1]:
            return rows_at(source, times) / source.rate
    # Seconds from the start ran on while packets were lost, so later cues come sooner in the file.
    gaps = np.array(sorted(source.gaps), float).reshape(-1, 2) / source.rate
    lost = np.concatenate([[0], np.cumsum(gaps[:, 1])])
    passed = np.searchsorted(gaps[:, 0] + lost[:-1], times, side="right")
    return times - lost[passed]


def _check_inside(starts: Array, source: Source) -> None:
    length = len(source.samples) / source.rate
    if np.mean((starts >= -1) & (starts <= length)) < 0.25:
        raise MupilotError(
            f"its times, such as {starts[-1]:g}, lie outside the recording's {length:g} s: if they "
            "are not seconds from its start, head the column sample or onset_ms"
        )
