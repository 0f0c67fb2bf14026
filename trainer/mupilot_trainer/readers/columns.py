"""Which of a source's columns are EEG, and which pin of the board each came from."""

import re
from collections.abc import Sequence

import numpy as np

from mupilot_edge.base.arrays import Array
from mupilot_edge.base.errors import MupilotError
from mupilot_edge.base.wiring import recommended_wiring
from mupilot_trainer.readers.channels import Role, is_electrode, refuse_features, role_of
from mupilot_trainer.readers.counter import is_counter
from mupilot_trainer.readers.cues import looks_like_markers, markers_from_column
from mupilot_trainer.readers.options import ReadingOptions
from mupilot_trainer.readers.source import BOARDS, Source
from mupilot_trainer.readers.timing import BOARD_RATES

_LOOKED_AT = 2000  # rows
_FEWEST_STEPS = 20
_POWERS_STEP = 0.25  # from row to row, as a part of the level
_POWERS_SKEW = 2.0  # how much further they reach above their median than below it
_FAINT = 0.01  # of the EEG's steps: an accelerometer's, in g beside microvolts
_MOST_ACCELERATION = 16  # in g, or in m/s² at rest
_NUMBERED = re.compile(r"(?:(?:eeg|exg|ch|chan|channel)[ _.-]*)*(\d+)", re.IGNORECASE)


def holds_still(values: Array) -> bool:
    """Whether most rows repeat the one before, as auxiliary columns do and EEG never does."""
    steps = np.diff(values, axis=0)
    return steps.size > 0 and bool(np.mean(np.nan_to_num(steps) == 0) > 0.5)


def only_climbs(values: Array) -> bool:
    """As a clock does. EEG never climbs for long without one step down."""
    steps = np.diff(values)
    return len(steps) >= _FEWEST_STEPS and bool(np.all(steps >= 0) and np.mean(steps > 0) > 0.3)


def find_eeg(source: Source, names: Sequence[str], options: ReadingOptions) -> list[int]:
    """The columns that neither their name nor their numbers show to be something else.

    A source with no markers gets those of a column of labels.
    """
    every = list(range(len(names)))
    if source.board:
        return every
    if options.channels is None and options.montage is None:
        refuse_features(names)
    with np.errstate(all="ignore"):
        roles = [_role(name, source.samples[:, column]) for column, name in enumerate(names)]
        eeg = [column for column in every if roles[column] in (Role.EEG, Role.UNKNOWN)]
        if all(map(_NUMBERED.fullmatch, source.names or ())) and len(eeg) not in BOARDS:
            eeg = _without_auxiliaries(source.samples[:_LOOKED_AT], eeg)
    if not eeg:
        return every
    labels = [column for column in every if roles[column] == Role.MARKER]
    if labels and not source.markers and not source.trials:
        asked = [c for c in labels if options.marker_column in (names[c], str(c + 1))]
        column = (asked or labels)[-1]
        source.markers = markers_from_column(source.samples[:, column], source.rate)
        if source.markers:
            source.notes.append(f"{names[column]} was taken for markers")
            every.remove(column)
    if others := [names[column] for column in every if column not in eeg]:
        source.notes.append(f"not taken for EEG, unless --channels asks: {', '.join(others)}")
    _check_for_powers(source, source.samples[:_LOOKED_AT, eeg], options)
    return eeg


def _check_for_powers(source: Source, samples: Array, options: ReadingOptions) -> None:
    """EEG that is never negative rides on an offset, and moves by a small part of it."""
    if len(samples) <= _FEWEST_STEPS or not 0 <= samples.min() <= samples.max() < np.inf:
        return
    low, middle, high = np.percentile(samples, [5, 50, 95], axis=0)
    if np.mean(_usual_steps(samples) > _POWERS_STEP * middle) <= 0.5:
        return
    # Mains hum can swing a converter's counts as far, but it swings them evenly.
    lopsided = np.mean(high - middle > _POWERS_SKEW * (middle - low)) > 0.5
    if lopsided and options.channels is None and options.montage is None:
        raise MupilotError(
            "its numbers are band powers or spectra, not raw EEG, as they leap about and are never "
            "negative: record the raw signal. If this is it, name its channels with --channels"
        )
    source.doubt(
        "the numbers look like band powers or spectra, not raw EEG: if they are, no score "
        "means anything, so record the raw signal"
    )


def _usual_steps(samples: Array) -> Array:
    return np.median(np.abs(np.diff(samples, axis=0)), axis=0)


def _role(name: str, values: Array) -> Role:
    role = role_of(name)
    opening = values[:_LOOKED_AT]
    if is_electrode(name) or role not in (Role.EEG, Role.UNKNOWN):
        return role
    if only_climbs(opening) or (len(opening) > _FEWEST_STEPS and is_counter(opening)):
        return Role.COUNTER
    return Role.MARKER if holds_still(opening) and looks_like_markers(values) else role


def _without_auxiliaries(samples: Array, columns: list[int]) -> list[int]:
    """Still or faint columns after a board's worth of EEG are its accelerometer and spare inputs.

    A single constant before it is the label of a file that holds one trial.
    """
    steps = _usual_steps(samples)
    small = np.abs(samples).max(axis=0) < _MOST_ACCELERATION
    for count in sorted((count for count in BOARDS if count < len(columns)), reverse=True):
        faint = small & (steps < _FAINT * np.median(steps[columns[:count]]))
        if all(holds_still(samples[:, c]) or faint[c] for c in columns[count:]):
            return columns[:count]
    if len(columns) - 1 in BOARDS and np.ptp(samples[:, columns[0]]) == 0:
        return columns[1:]
    return columns


def find_pins(
    source: Source, names: Sequence[str], eeg: Sequence[int], montage: Sequence[str] | None
) -> dict[int, int]:
    """The pin behind each column. It is empty unless they are known: a wrong pin swaps sides."""
    if source.pins:
        return dict(enumerate(source.pins))
    kept = [names[column] for column in eeg]
    numbers = [int(number[1]) if (number := _NUMBERED.fullmatch(name)) else -1 for name in kept]
    in_turn = source.names is None or numbers in ([*range(n, n + len(kept))] for n in (0, 1))
    # Four columns at another rate than a Ganglion's were picked from a larger board.
    whole_board = len(kept) in BOARDS and (len(kept) > 4 or source.rate == BOARD_RATES["Ganglion"])
    by_number = bool(montage) and all("=" in entry for entry in montage or ())
    # A board's own format would have stated its pins, had it still a column for each.
    known = not source.board and in_turn and (whole_board or by_number)
    side_by_side = eeg[-1] - eeg[0] + 1 == len(eeg)
    if (known and side_by_side) or recommended_wiring(kept):
        return {column: pin for pin, column in enumerate(eeg, start=1)}
    return {}
