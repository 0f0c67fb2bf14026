"""From a file's markers to cues. What a code means is never guessed."""

import re
from bisect import bisect_left, bisect_right
from collections.abc import Mapping, Sequence
from itertools import accumulate, pairwise

import numpy as np

from mupilot_edge import Cue, Recording
from mupilot_edge.base.arrays import Array
from mupilot_edge.base.errors import MupilotError
from mupilot_trainer.readers.labels import count_labels, is_code, list_counts, tidy_label
from mupilot_trainer.readers.options import DEFAULT_CUE_DURATION_S
from mupilot_trainer.readers.source import MAX_MARKERS, Gap, Marker

PULSE_S = 0.5  # a marker held for less than this says when a cue began, not how long it ran
BRIEF_S = 1.5  # too short for imagery, so --cue-duration replaces it when given
GAP_S = 0.02  # a packet or two leaves a rhythm intact; a quarter of a 12 Hz cycle does not
MOST_LOST = 0.1  # of a trial, in shorter losses
BLOCK_S = 8.0  # a cue this long holds several trials
REPEAT_S = 0.05  # one label twice within this is one marker that came by two ways
_MOST_LABELS = 64
_NO_LABEL = ("", "nan", "n/a", "na", "null", "-")
# What programs note beside the cues.
_BREAK = re.compile(r"(bad|edge)([ _].*)?|boundary|new segment.*")
_REMARK = re.compile(r"(command|gate|event|board) ?:.*")
_START, _END = (
    re.compile(rf"(.+?)(?:[ _:/-]*(?:{long})|[ _:/-]+{short})|(?:{long})[ _:/-]*(.+)")
    for long, short in (
        ("start(?:ed|s)?|begins?|onset", "on"),
        ("end(?:ed|s)?|stop(?:ped|s)?|finish(?:ed)?|offset", "off"),
    )
)


def markers_from_column(values: Array, rate: float, words: Sequence[str] = ()) -> list[Marker]:
    """One marker for each run of equal values. With `words`, values are positions in it."""
    values = np.nan_to_num(values, nan=np.inf, posinf=np.inf)
    starts = np.flatnonzero(np.concatenate([[True], values[1:] != values[:-1]]))
    if len(starts) > len(values) / 2 and len(np.unique(values)) > _MOST_LABELS:
        return []  # a signal, whatever its name
    if len(starts) > MAX_MARKERS:
        raise MupilotError(
            f"its markers change {len(starts):,} times and the limit is {MAX_MARKERS:,}: "
            "name the right column with --marker-column"
        )
    lengths = np.diff(starts, append=len(values)) / rate
    spelling = {
        value: "" if np.isinf(value) else words[int(value)] if words else tidy_label(value)
        for value in np.unique(values[starts])
    }
    runs = [
        Marker(start / rate, length, spelling[value])
        for start, length, value in zip(starts, lengths, values[starts], strict=True)
        if spelling[value] not in _NO_LABEL
    ]
    held = dict.fromkeys(spelling.values(), 0.0)
    for start, length in zip(starts, lengths, strict=True):
        held[spelling[values[start]]] += length
    # Between pulses a column rests at 0, or at whatever value it nearly always has.
    idle = {"0", *(label for label, time in held.items() if time > 0.9 * lengths.sum() > 0)}
    others = [run.duration or 0 for run in runs if run.label not in idle]
    if others and np.median(others) < PULSE_S:
        return [run._replace(duration=None) for run in runs if run.label not in idle]
    # A label on each row, where 0 may be a class.
    return runs if any(run.label != "0" for run in runs) else []


def looks_like_markers(values: Array) -> bool:
    """A few whole numbers that seldom change."""
    if np.mean(values[1:] != values[:-1]) > 0.05 or np.any(np.nan_to_num(values) % 1):
        return False
    return 1 < len(np.unique(values)) <= _MOST_LABELS and np.nanmax(np.abs(values)) < 2**16


def best_labels(
    columns: Mapping[str, Sequence[str]], events: Mapping[str, str] | None, notes: list[str]
) -> str | None:
    """Of the columns that could hold the cues, the one that --events fits, or that has words."""

    def merit(name: str) -> tuple[int, ...]:
        given = [label for label in columns[name] if not is_remark(label)]
        labels = set(given)
        return (
            len(labels & set(events or ())),
            len(labels) <= _MOST_LABELS,
            not re.search("index|count", name, re.IGNORECASE),  # it only numbers the markers
            len(labels) > 1,
            not all(map(is_code, labels)),
            len(labels) < len(given),
            "value" in name.lower(),
        )

    filled = [name for name, labels in columns.items() if not all(map(is_remark, set(labels)))]
    chosen = max(filled, key=merit, default=None)
    if len(filled) > 1:
        others = ", ".join(name for name in filled if name != chosen)
        notes.append(f"the markers are from {chosen}: --marker-column can choose {others}")
    return chosen


def breaks_over(start: float, stop: float, rate: float) -> list[Gap]:
    """Breaks close enough together that every trial which touches the span meets one."""
    first, last = round(start * rate), round(stop * rate)
    rows = {*range(first + 1, last, max(1, round(PULSE_S * rate / 2))), max(first, last - 1)}
    return [Gap(row, 0) for row in sorted(rows)]


def is_remark(label: str) -> bool:
    """Whether a label is no cue: a blank, a break, or one of mupilot's own notes."""
    return label in _NO_LABEL or marks_a_break(label) or _REMARK.fullmatch(label) is not None


def marks_a_break(label: str) -> bool:
    """Whether a label says that the EEG is bad or interrupted there, as MNE's and EEGLAB's do."""
    return _BREAK.fullmatch(label) is not None


def make_cues(
    markers: Sequence[Marker], events: Mapping[str, str] | None, cue_duration: float | None
) -> list[Cue]:
    """Name the markers, and give a length to those that have none."""
    named = without_repeats(_name(markers, events))
    onsets = [marker.onset for marker in named if not is_code(marker.label)]
    shortest = PULSE_S if cue_duration is None else BRIEF_S
    cues = []
    for onset, duration, label in named:
        if duration is None or duration < shortest:
            duration = cue_duration or DEFAULT_CUE_DURATION_S
            following = bisect_right(onsets, onset + PULSE_S)
            if following < len(onsets):
                duration = min(duration, onsets[following] - onset)
        cues.append(Cue(onset, duration, label))
    return cues


def without_repeats(markers: Sequence[Marker]) -> list[Marker]:
    """In time order. Of two that are the same marker, one that has a length is kept."""
    kept: list[Marker] = []
    latest: dict[str, int] = {}
    for marker in sorted(markers, key=lambda marker: marker.onset):
        at = latest.get(marker.label)
        if at is None or marker.onset - kept[at].onset > REPEAT_S or is_remark(marker.label):
            latest[marker.label] = len(kept)
            kept.append(marker)
        elif (marker.duration or 0) > (kept[at].duration or 0):
            kept[at] = kept[at]._replace(duration=marker.duration)
    return kept


def _name(markers: Sequence[Marker], events: Mapping[str, str] | None) -> list[Marker]:
    labels = {marker.label for marker in markers}
    starts, ends = _starts_and_ends({label for label in labels if not is_remark(label)})
    markers = _until_their_ends(markers, starts, ends) if ends else markers
    names: dict[str, str | None]
    if events is None:
        names = {x: starts.get(x, x) for x in labels if not is_remark(x) and x not in ends}
    else:
        # A marker that already bears a class's name needs no entry of its own.
        entries = [*((name, name) for name in events.values()), *events.items()]
        table = {_squeezed(key): name for key, name in entries}
        names = {x: _look_up(x, table) or _look_up(starts.get(x, x), table) for x in labels}
    return [m._replace(label=name) for m in markers if (name := names.get(m.label)) is not None]


def _starts_and_ends(labels: set[str]) -> tuple[dict[str, str], dict[str, str]]:
    """The labels that come in pairs, such as left_start and left_end, and what each pair is of."""

    def subject(label: str, pattern: re.Pattern[str]) -> str:
        return tidy_label(match[1] or match[2]) if (match := pattern.fullmatch(label)) else label

    ends = {label: subject(label, _END) for label in labels if _END.fullmatch(label)}
    starts = {label: subject(label, _START) for label in labels - set(ends)}
    paired = set(starts.values()) & set(ends.values())
    return (
        {label: name for label, name in starts.items() if name in paired},
        {label: name for label, name in ends.items() if name in paired},
    )


def _until_their_ends(
    markers: Sequence[Marker], starts: Mapping[str, str], ends: Mapping[str, str]
) -> list[Marker]:
    ordered = sorted(markers, key=lambda marker: (marker.onset, marker.label not in ends))
    opened: dict[str, int] = {}
    for index, (onset, _, label) in enumerate(ordered):
        if label in starts:
            opened[starts[label]] = index
        elif label in ends and (at := opened.pop(ends[label], None)) is not None:
            ordered[at] = ordered[at]._replace(duration=onset - ordered[at].onset)
    return ordered


def events_fault(markers: Sequence[Marker], events: Mapping[str, str] | None) -> str | None:
    """What to tell the user if a file has markers, but none that --events names."""
    if events is None or _name(markers, events):
        return None
    found = list_counts(marker.label for marker in _name(markers, None))
    return f"it has no marker {', '.join(events)}, only {found}" if found else None


def _squeezed(label: str) -> str:
    """A semicolon can stand for a comma, which would end an entry of --events."""
    return label.lower().replace(" ", "").replace(";", ",")


def _look_up(label: str, table: Mapping[str, str]) -> str | None:
    """BrainVision's `Stimulus/S  1` also answers to `S1` and to `1`."""
    whole = _squeezed(label)
    last = whole if is_remark(label) else whole.rpartition("/")[2]
    number = last.removeprefix("s") if whole.startswith("stimulus/") else last
    return next((table[key] for key in (whole, last, number) if key in table), None)


def without_gaps(cues: Sequence[Cue], gaps: Sequence[Gap], rate: float) -> tuple[list[Cue], int]:
    """The cues whose samples arrived, but for a stray packet, and how many were left out.

    A long block is several trials, so the stretches between its gaps are kept.
    """
    gaps = sorted(gaps)
    rows = [gap.row for gap in gaps]
    lost = [0, *accumulate(gap.lost for gap in gaps)]
    breaks = [gap.row for gap in gaps if gap.lost == 0 or gap.lost >= GAP_S * rate]

    def is_whole(start: int, stop: int) -> bool:
        missing = lost[bisect_left(rows, stop)] - lost[bisect_right(rows, start)]
        return missing <= MOST_LOST * (stop - start)

    kept = []
    spoiled = 0
    usual = max(1.0, np.percentile([cue.duration for cue in cues] or [0], 25))
    for cue in cues:
        start, stop = round(cue.onset * rate), round((cue.onset + cue.duration) * rate)
        inside = breaks[bisect_right(breaks, start) : bisect_left(breaks, stop)]
        if not inside and is_whole(start, stop):
            kept.append(cue)
            continue
        pieces = [
            Cue(first / rate, (last - first) / rate, cue.label)
            for first, last in pairwise([start, *inside, stop])
            if is_whole(first, last)
        ]
        if pieces and min(piece.duration for piece in pieces) >= 0.9 * usual:
            kept += pieces  # trials of one class, saved without the pause between them
            continue
        long = [piece for piece in pieces if piece.duration >= DEFAULT_CUE_DURATION_S]
        if cue.duration >= BLOCK_S and long:
            kept += long
        else:
            spoiled += 1
    return kept, spoiled


def require_named_cues(recordings: Sequence[Recording]) -> None:
    """Refuse cues that are only codes, such as 1 or T2, and list them with their counts."""
    labels = [cue.label for recording in recordings for cue in recording.cues]
    codes = [label for label in count_labels(labels) if is_code(label)]
    if codes:
        raise MupilotError(
            f"the markers are {list_counts(labels)}, and mupilot does not guess what a code "
            "means: name the ones to use with --events CODE=CLASS,..., where a class is a "
            "movement such as left, or rest"
        )
