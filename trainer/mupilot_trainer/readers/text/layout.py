"""Which column of a table holds what, told by the titles, the names and the numbers."""

import re
from dataclasses import dataclass, field

import numpy as np

from mupilot_edge.base.arrays import Array
from mupilot_edge.base.errors import MupilotError
from mupilot_edge.base.recording import channel_key
from mupilot_trainer.readers.channels import Role, refuse_features, role_of, split_unit
from mupilot_trainer.readers.columns import holds_still, only_climbs
from mupilot_trainer.readers.counter import is_counter
from mupilot_trainer.readers.options import ReadingOptions
from mupilot_trainer.readers.source import BOARDS
from mupilot_trainer.readers.text.clock import to_seconds, unix_scale
from mupilot_trainer.readers.text.head import NOT_A_RECORDING, Head

GUI = "OpenBCI GUI text"
OPENVIBE = "OpenViBE CSV"
# BrainFlow's rows, which the GUI has used since v5: the time stamp's column gives the channels.
BRAINFLOW_CHANNELS = {13: 4, 22: 8, 23: 4, 30: 16}
_ACCELEROMETER_COLUMNS = 3
_FEWEST_ROWS = 20  # to tell a counter from EEG in whole numbers
_RATE = re.compile(
    r"(?:sampl\w*[ _]*(?:rate|freq\w*)|\b(?:fs|srate|sfreq|rate)\b)[^\d\n]{0,12}(\d+(?:[.,]\d+)?)"
    r"|Time:(\d+(?:\.\d+)?)Hz",
    re.IGNORECASE,
)
_CHANNEL_COUNT = re.compile(r"number of channels\W{0,5}(\d{1,6})", re.IGNORECASE)
_RATE_NAME = re.compile(r"sampl\w*[ _]*(rate|freq\w*)|fs|srate|sfreq", re.IGNORECASE)


@dataclass
class Layout:
    """What each column of a table holds. Columns count from 0."""

    format: str
    eeg: list[int]
    names: list[str] | None = None
    counter: int | None = None
    time: int | None = None
    markers: list[int] = field(default_factory=list)  # the columns that may hold the cues
    board: str | None = None
    pins: list[int] | None = None
    rate: float | None = None  # as the file states it
    unit: str | None = None
    notes: list[str] = field(default_factory=list)


def find_layout(head: Head, options: ReadingOptions) -> Layout:
    """Sort a table's columns, by their names if it has some, and else by their numbers."""
    layout = _by_names(head, head.names, options) if head.names else _by_numbers(head)
    if head.names and any(_is_stamp(head, column) for column in layout.eeg):
        layout = _by_numbers(head)  # a script called each of BrainFlow's rows a channel
    if "%openbci" in head.titles.lower():
        layout.format = GUI
    stated = _CHANNEL_COUNT.search(head.titles)
    complete = layout.board or (
        layout.format == GUI and stated and int(stated[1]) == len(layout.eeg)
    )
    if complete and not layout.pins:
        layout.pins = list(range(1, len(layout.eeg) + 1))
    layout.rate = _stated_rate(head) or layout.rate
    layout.unit = layout.unit or head.unit
    if options.marker_column and not options.events_file:
        _choose_marker_column(layout, head, options)
    if not layout.eeg:
        raise MupilotError(NOT_A_RECORDING)
    return layout


def _stated_rate(head: Head) -> float | None:
    stated = _RATE.search(head.titles)
    return float((stated[1] or stated[2]).replace(",", ".")) if stated else None


def _choose_marker_column(layout: Layout, head: Head, options: ReadingOptions) -> None:
    wanted = str(options.marker_column)
    names = head.names or []
    keys = [channel_key(name) for name in names]
    if channel_key(wanted) in keys:
        column = keys.index(channel_key(wanted))
    elif wanted.isdecimal() and 1 <= int(wanted) <= len(head.cells):
        column = int(wanted) - 1
    elif "marker_column" in options.remembered:
        return
    else:
        raise MupilotError(
            f"it has no column {wanted}: give --marker-column a number from 1 to {len(head.cells)}"
            + (f", or one of {', '.join(names)}" if names else "")
        )
    layout.markers = [column]
    if column in layout.eeg:
        if layout.names:
            del layout.names[layout.eeg.index(column)]
        if layout.pins:
            del layout.pins[layout.eeg.index(column)]
        layout.eeg.remove(column)


def _by_names(head: Head, names: list[str], options: ReadingOptions) -> Layout:
    names = _align_names(head, names)
    roles = [role_of(name) for name in names]

    def having(*wanted: Role) -> list[int]:
        return [column for column, role in enumerate(roles) if role in wanted]

    asked = {channel_key(name) for name in options.channels or ()}
    if asked.isdisjoint(map(channel_key, names)):
        refuse_features(names, _rows_a_second(head, having(Role.TIME)))
    unknown = [column for column in having(Role.UNKNOWN) if head.is_numeric(column)]
    unknown = [column for column in unknown if not _keeps_time(head, column)]
    unknown = [column for column in unknown if not is_counter(head.values(column))]
    eeg = having(Role.EEG)
    if len(unknown) > len(eeg) and not any("exg" in name.lower() for name in names):
        eeg += unknown
    eeg = sorted({*eeg, *(c for c, name in enumerate(names) if channel_key(name) in asked)})
    layout = Layout("table", eeg, [split_unit(names[column])[0] for column in eeg])
    layout.unit = split_unit(names[eeg[0]])[1] if eeg else None
    if skipped := [names[column] for column in unknown if column not in eeg]:
        layout.notes.append(f"not taken for EEG, unless --channels asks: {', '.join(skipped)}")
    counters = [c for c in having(Role.COUNTER, Role.UNKNOWN) if is_counter(head.values(c))]
    counters = [column for column in counters if not _is_stamp(head, column)]
    layout.counter = max(counters, key=lambda c: (bool(names[c]), -c), default=None)
    layout.time = _best_time(head, having(Role.TIME), having(Role.UNKNOWN))
    layout.markers = having(Role.MARKER) + _worded(head, having(Role.UNKNOWN))
    for column, name in enumerate(names):
        if _RATE_NAME.fullmatch(name) and len(head.values(column)):
            layout.rate = float(head.values(column)[0]) or None
    _recognise_program(layout, names)
    return layout


def _rows_a_second(head: Head, times: list[int]) -> float | None:
    for column in (column for column in times if len(head.values(column)) > 1):
        seconds = to_seconds(head.values(column), head.name(column))
        if seconds is not None and seconds[-1] > seconds[0]:
            return float((len(seconds) - 1) / (seconds[-1] - seconds[0]))
    return None


def _recognise_program(layout: Layout, names: list[str]) -> None:
    lower = [name.lower() for name in names]
    if "epoch" in lower and any(name.startswith("time:") for name in lower):
        layout.format = OPENVIBE
    elif layout.names and all(re.fullmatch(r"(?i)exg channel \d+", name) for name in layout.names):
        layout.format, layout.pins = GUI, [int(name.split()[-1]) + 1 for name in layout.names]
        if layout.pins == list(range(1, len(layout.pins) + 1)):
            layout.names, layout.board = None, BOARDS.get(len(layout.eeg))
        elif len(set(layout.pins)) < len(layout.pins):
            layout.names = layout.pins = None
        else:  # some columns were deleted or moved
            layout.names = [f"Channel {pin}" for pin in layout.pins]
    # Version 5 calls its marker column Other, like many more, and puts it after the time.
    after = lower.index("timestamp") + 1 if "timestamp" in lower else len(lower)
    if after < len(lower) and lower[after].startswith("other"):
        layout.markers.append(after)


def _align_names(head: Head, names: list[str]) -> list[str]:
    """Refuse names that do not fit the rows, since each column might then be its neighbour."""
    used = head.filled_columns()[-1] + 1
    if used == len(names) + 1 and is_counter(head.values(0)) and role_of(names[0]) != Role.COUNTER:
        return ["", *names]  # R leaves the row numbers unnamed
    spare = {role_of(name) for name in names[head.width :]}
    gui = any("exg" in name.lower() for name in names) and not _has_split_decimals(head)
    if (used > len(names) and not gui) or Role.EEG in spare:
        _refuse_split_decimals(head)
        raise MupilotError(
            f"its header names {len(names)} columns but line {head.usual_line + 1} has "
            f"{head.width}: give each column one name, so that none is taken for another"
        )
    return names


def _has_split_decimals(head: Head) -> bool:
    """Decimals cut off by a comma show as columns of whole numbers such as 07."""
    if head.dialect.separator != "," or np.any(np.nan_to_num(head.numbers, posinf=0, neginf=0) % 1):
        return False
    return any(re.fullmatch(r"0\d+", cell) for column in head.cells[1:] for cell in column)


def _refuse_split_decimals(head: Head) -> None:
    if _has_split_decimals(head):
        raise MupilotError(
            "commas both separate its columns and mark its decimals, so the columns cannot be "
            "told apart: save it with decimal points, or with semicolons or tabs between columns"
        )


def _by_numbers(head: Head) -> Layout:
    _refuse_split_decimals(head)
    columns = head.filled_columns()
    first, second = (head.values(column) for column in (columns * 2)[:2])
    if len(columns) > 2 and _numbers_rows(first) and is_counter(second):
        columns, first = columns[1:], second  # pandas put its row numbers before the counter
    whole = not np.any(first % 1) and not _is_stamp(head, columns[0])
    declared = (
        whole and re.search(r"%openbci|first column = sample", head.titles.lower()) is not None
    )
    stamped = any(_is_stamp(head, column) for column in columns[1:])
    # Heavy loss hides a counter's steps, but not that it is one byte.
    one_byte = stamped and len(first) > 0 and 0 <= first.min() < first.max() <= 255
    counter = columns.pop(0) if declared or (whole and (is_counter(first) or one_byte)) else None
    ends = [] if declared else columns[:1] + columns[-2:]
    times = [c for c in columns if (_keeps_time if c in ends else _is_stamp)(head, c)]
    numeric = [column for column in columns if head.is_numeric(column) and column not in times]
    layout = Layout("table", numeric, counter=counter, time=_best_time(head, times, []))
    layout.markers = _worded(head, [c for c in range(len(head.cells)) if c not in times])
    count = 0
    if counter is not None:
        count = _recognise_board(
            layout, head, counter, [c for c in times if c > counter + 1], declared
        )
    elif times and is_brainflow_without_counter(head.numbers):
        count = BRAINFLOW_CHANNELS[head.numbers.shape[1] - 2]
        layout.format = "BrainFlow"
        layout.eeg = list(range(1, count + 1))
        layout.markers.append(head.numbers.shape[1] - 1)
        layout.notes.append("its first column, BrainFlow's counter, was overwritten or filtered")
    elif len(head.numbers) > _FEWEST_ROWS and len(numeric) > 1:
        layout.counter = next((c for c in numeric if is_counter(head.values(c))), None)
        layout.eeg = [column for column in numeric if column != layout.counter]
    _keep_channels(layout, head, count)
    return layout


def is_brainflow_without_counter(rows: Array) -> bool:
    """Whether [rows, columns] are BrainFlow's, told by its time stamps and auxiliary columns.

    Scripts often filter a board's first columns in place, and ruin the counter among them.
    """
    count = BRAINFLOW_CHANNELS.get(rows.shape[1] - 2)
    if count is None or unix_scale(np.median(rows[:, -2])) is None:
        return False
    return holds_still(rows[:1000, count + 1 : -2])


def _recognise_board(
    layout: Layout, head: Head, counter: int, times: list[int], declared: bool
) -> int:
    """The channel count that the layout implies, or 0 if it is no board's."""
    stamp = times[0] if times else head.width - 2
    before = [column for column in layout.eeg if not times or column < stamp]
    clock = bool(times) and head.is_clock(stamp)
    brainflow = stamp - counter in BRAINFLOW_CHANNELS and not clock
    if brainflow and (times or _idle(head, before[-6:-2])):
        layout.format = GUI if len(times) > 1 else "BrainFlow"
        layout.markers += [column for column in layout.eeg if column > stamp]
        return BRAINFLOW_CHANNELS[stamp - counter]
    auxiliary = len(before) - _ACCELEROMETER_COLUMNS in BOARDS and (
        clock or _idle(head, before[-3:])
    )
    if declared or auxiliary:
        layout.format = GUI
        layout.markers += [column for column in layout.eeg if times and column > times[-1]]
        return _old_gui_channels(len(before), _stated_rate(head) == 200)
    return 0


def _keep_channels(layout: Layout, head: Head, implied: int) -> None:
    stated = _CHANNEL_COUNT.search(head.titles)
    count = int(stated[1]) if stated else implied
    if count > len(layout.eeg):
        raise MupilotError(
            f"it should have {count} channels, but line {head.usual_line + 1} holds only "
            f"{len(layout.eeg)}: correct its header"
        )
    if count:
        layout.eeg, layout.board = layout.eeg[:count], BOARDS.get(count) if implied else None


def _old_gui_channels(columns: int, ganglion_rate: bool) -> int:
    """Before v4 the header had no count, and up to five auxiliary columns followed the EEG."""
    if ganglion_rate and 7 <= columns < 11:
        return 4
    for count in (16, 8):
        if count <= columns <= count + 5:
            return count
    return columns - _ACCELEROMETER_COLUMNS if columns >= 7 else columns


def _idle(head: Head, columns: list[int]) -> bool:
    return holds_still(head.numbers[:, columns])


def _numbers_rows(values: Array) -> bool:
    return len(values) > 1 and bool(np.all(np.diff(values) == 1))


def _is_stamp(head: Head, column: int) -> bool:
    values = head.values(column)
    return head.is_clock(column) or (len(values) > 0 and unix_scale(np.median(values)) is not None)


def _keeps_time(head: Head, column: int) -> bool:
    return _is_stamp(head, column) or only_climbs(head.values(column))


def _best_time(head: Head, named: list[int], others: list[int]) -> int | None:
    """Numbers are faster to read than a time of day, unless a spreadsheet rounded them flat."""
    others = [c for c in others if _keeps_time(head, c) and not is_counter(head.values(c))]
    numeric = [c for c in named + others if head.is_numeric(c)]
    moving = [c for c in numeric if len(np.unique(head.values(c))) > 1]
    clocks = [c for c in named + others if head.is_clock(c)]
    return next(iter(moving + clocks + numeric), None)


def _worded(head: Head, columns: list[int]) -> list[int]:
    """Columns of words, or so far empty, which may hold labels."""
    return [c for c in columns if not head.is_numeric(c) and not head.is_clock(c)]
