"""The rate and the gaps. Time is counted in samples; time stamps only check the count.

Most stamps are arrival times: rows come in bursts, up to half a second late, with nothing lost.
"""

from itertools import pairwise

import numpy as np

from mupilot_edge.base.arrays import Array
from mupilot_edge.base.errors import MupilotError
from mupilot_trainer.readers.counter import counter_gaps
from mupilot_trainer.readers.options import ReadingOptions
from mupilot_trainer.readers.source import Gap, Source

BOARD_RATES = {"Cyton": 250.0, "Cyton + Daisy": 125.0, "Ganglion": 200.0}
MIN_RATE_HZ = 60.0  # below twice 30 Hz, the rhythms of movement are not in the file
PAUSE_S = 1.0  # longer than any burst
MOST_UNSEEN_LOSS = 0.15  # more, at unknown places, shifts every frequency too far
LEFT_OVER_S = 2.0  # of rows: a new stream can open with this much of the one before
_CLOCK_ERROR = 0.03
_WITHIN_BURST_S = 1e-3
_OPENBCI_RATES = (125, 200, 250, 500, 1000, 1600, 2000)
_OTHER_RATES = (100, 128, 160, 256, 300, 512, 1024, 2048)
_SHORTEST_TICK_S = 1 / 8500
_STUB_ROWS = 50
_CATCH_UP_ROWS = 1000
_REPEAT_ROWS = 20  # how far back a repeated row is looked for
_REPEATS_LOOKED_AT = 2000  # rows


def settle_timing(
    source: Source, options: ReadingOptions, counter: Array | None = None, usual: float = 0
) -> None:
    """Set the source's rate, gaps and loss. On entry its rate is what the file states, or 0."""
    given = options.file_rate if not ("file_rate" in options.remembered and source.rate) else None
    stated = given or source.rate
    usual = usual or BOARD_RATES.get(source.board or "", 0)
    if source.stamps is not None and np.count_nonzero(np.diff(source.stamps) > 0) < 2:
        source.stamps = None
    counter = None if counter is None else fill_missing(counter)
    counted = (
        None if counter is None else counter_gaps(counter, source.stamps, stated or usual or 250)
    )
    if counted is not None:
        source.gaps = [gap for gap in source.gaps if gap.lost == 0] + counted
    if source.stamps is None:
        source.rate = stated or _assume_rate(source, usual)
    else:
        _use_stamps(source, source.stamps, stated, usual, counted is not None, bool(given))
    if counted is not None or source.gaps:
        source.lost = (source.lost or 0) + sum(gap.lost for gap in source.gaps)


def _assume_rate(source: Source, usual: float) -> float:
    if not usual:
        raise MupilotError(
            "it has neither a rate nor time stamps: give its samples a second with --file-rate "
            "(250 for a Cyton, 125 with a Daisy, 200 for a Ganglion)"
        )
    source.warnings.append(
        f"the rate is not stored, so the board's default of {usual:g} Hz was assumed: "
        "if it was changed, give --file-rate"
    )
    return usual


def _use_stamps(
    source: Source, stamps: Array, stated: float, usual: float, counted: bool, insisted: bool
) -> None:
    steps = np.diff(stamps)
    lost = np.zeros(len(steps))
    for gap in source.gaps:
        if 0 < gap.row <= len(steps):
            lost[gap.row - 1] += gap.lost
    tick = _exact_tick(steps)
    first = 0 if tick else _past_opening_burst(source, stamps, lost, stated or usual)
    measured = [1 / tick] if tick else _arrival_rates(steps[first:], lost[first:])
    # A burst at either end of a short file blurs the count.
    blur = 0 if tick else 2 * steps[steps <= PAUSE_S].max(initial=0) / np.ptp(stamps)
    channels = source.samples.shape[1]
    _check_repeats(source, measured[0])
    source.rate = stated or _infer_rate(measured, usual, channels, None if tick else blur)
    if not insisted and stated == 2 * usual > 0 and abs(measured[0] / usual - 1) < _CLOCK_ERROR:
        source.rate = usual  # a Daisy halves the rate, and some programs still write the Cyton's
        source.warnings.append(f"its header says {stated:g} Hz, but its time stamps show {usual:g}")
    nearest = min(measured, key=lambda rate: abs(np.log(rate / source.rate)))
    if not _check_rate(source, nearest, blur, insisted):
        source.stamps = None
        return
    if not stated:
        source.notes.append(
            f"the rate was worked out from the time stamps ({nearest:.1f} rows a second)"
        )
    if tick and not counted:
        rows = np.flatnonzero((steps > 1.75 * tick) | (steps < 0)).tolist()
        found = {row + 1: max(0, round(min(steps[row] / tick, 1e9)) - 1) for row in rows}
        source.lost = source.lost or 0
    else:
        found = _pauses(stamps, lost, source.rate)
    source.gaps = [gap for gap in source.gaps if gap.row not in found]
    source.gaps += [Gap(int(row), count) for row, count in found.items()]


def _check_repeats(source: Source, measured: float) -> None:
    """A script that polls a buffer can go back and write rows again. No rate mends that."""
    samples = source.samples[:_REPEATS_LOOKED_AT]
    # Coarse or flat channels repeat by chance.
    fine = samples[:, [len(np.unique(column)) > len(samples) / 4 for column in samples.T]]
    if fine.shape[1] < 2 or len(fine) < _STUB_ROWS:
        return
    same = np.zeros((_REPEAT_ROWS, len(fine)), bool)
    for back in range(1, _REPEAT_ROWS + 1):
        same[back - 1, back:] = np.all(fine[back:] == fine[:-back], axis=1)
    share = np.mean(same.any(axis=0) & ~same[0])  # a value that is only held keeps its order
    if share > MOST_UNSEEN_LOSS:
        raise MupilotError(
            f"{share:.0%} of its rows repeat earlier ones ({measured:.3g} rows came a "
            "second), so it is not the signal that the board sent: use the OpenBCI GUI's own file "
            "of this run, or record again and write each sample once"
        )


def _past_opening_burst(source: Source, stamps: Array, lost: Array, rate: float) -> int:
    """The step from which rows came as they were sampled, and not out of a full buffer.

    Where the counter jumps among rows that came far too soon, those before it are left over from
    an earlier stream. That gap becomes a break, in the source and in `lost`.
    """
    first = 0
    for index, (row, count) in enumerate(source.gaps):
        early = 0 < row <= min(LEFT_OVER_S * rate, len(lost) / 2)
        if early and (row + count) / rate - (stamps[row] - stamps[0]) > 0.75 * PAUSE_S:
            source.gaps[index], lost[row - 1], first = Gap(row, 0), 0, max(first, row)
    waits = np.diff(stamps[first : len(stamps) // 2]) > _WITHIN_BURST_S
    return first + int(waits.argmax()) if waits.any() else first


def _exact_tick(steps: Array) -> float:
    """The time between rows if a sample clock wrote the stamps, or 0 if they are arrival times."""
    usual = np.median(steps)
    even = np.abs(steps - usual) <= 0.3 * usual
    if usual < _SHORTEST_TICK_S or even.mean() < 0.9 or _stalls(steps):
        return 0
    if steps[even].sum() < steps[(steps > 0) & (steps <= PAUSE_S)].sum() / 2:
        return 0  # evenly stamped within each burst
    # Rows that come late and then catch up were delayed, not lost.
    if np.sum((steps < 0.3 * usual) & (steps > -PAUSE_S / 4)) > np.sum(steps > 1.75 * usual) / 10:
        return 0
    return float(steps[(steps > 0) & (steps <= 1.75 * usual)].mean())


def _stalls(steps: Array) -> bool:
    """Whether the stream keeps stopping after a few rows, which no person's pauses explain."""
    return bool(np.sum(np.diff(np.flatnonzero(steps > PAUSE_S)) < _STUB_ROWS) >= 3)


def _arrival_rates(steps: Array, lost: Array) -> list[float]:
    """Samples a second with the pauses left out, if they are pauses, and with them counted."""
    running = (steps >= -PAUSE_S) if _stalls(steps) else (np.abs(steps) <= PAUSE_S)
    spans = [(kept, steps[kept].sum()) for kept in (running, steps >= -PAUSE_S)]
    return [float((1 + lost[kept]).sum() / span) for kept, span in spans if span > 0] or [1e9]


def _infer_rate(measured: list[float], usual: float, channels: int, blur: float | None) -> float:
    """The board's rate that explains the rows a second. `blur` is None for a sample clock."""
    own = [usual * 2**doublings for doublings in range(4) if usual]
    for rate in measured:
        if fitting := [known for known in own if abs(rate / known - 1) <= MOST_UNSEEN_LOSS]:
            return fitting[0]
    base = 200 if channels == 4 else 125 if channels > 8 else 250
    # A short file's count is too rough to tell a board that loses rows from a slower device.
    if blur is not None and blur > _CLOCK_ERROR / 2 and channels in (8, 16):
        error = measured[0] / base - 1
        if not usual and -MOST_UNSEEN_LOSS - blur <= error <= _CLOCK_ERROR + blur:
            return base
    for rate in measured if blur is None or not usual else ():
        slack = 0.005 if blur is None else 0.012 + blur
        boards = sorted(_OPENBCI_RATES, key=lambda known: abs(known / rate - 1))
        close = [known for known in boards if abs(rate / known - 1) <= slack]
        close += [known for known in _OTHER_RATES if abs(rate / known - 1) <= slack]
        if close:
            return close[0]
        if blur is None and rate >= MIN_RATE_HZ:
            return round(rate) if abs(rate - round(rate)) < 0.05 else round(rate, 3)
        # With rows missing, only a rate that suits the board or the channels is believed.
        for known in (known for known in boards if known % base == 0 or known == 250):
            if -MOST_UNSEEN_LOSS <= rate / known - 1 <= _CLOCK_ERROR:
                return known
    if usual:
        return usual
    raise MupilotError(_rate_fault(measured[0], "which fits no board's rate"))


def _check_rate(source: Source, measured: float, blur: float, insisted: bool) -> bool:
    """Whether the stamps can be trusted. Raises if they show that the rate is wrong."""
    error = measured / source.rate - 1
    if error > 8:
        source.notes.append("the time stamps are those of writing the file, and were not used")
        return False
    if abs(error) > MOST_UNSEEN_LOSS + blur:
        fault = _rate_fault(measured, f"but its rate should be {source.rate:g} Hz")
        if not insisted:
            raise MupilotError(fault)
        source.warnings.append(f"read at {source.rate:g} Hz, but {measured:.0f} rows came a second")
        return False
    if error < -_CLOCK_ERROR - blur:
        source.lost = round(len(source.samples) * -error / (1 + error))
        source.warnings.append(
            f"only {measured:.0f} rows came a second from a {source.rate:g} Hz board, so about "
            f"{-error:.0%} of the samples were lost at unknown places"
        )
    elif error > _CLOCK_ERROR + blur:
        source.warnings.append(
            f"{measured:.0f} rows came a second, but the rate is {source.rate:g} Hz"
        )
    return True


def _rate_fault(measured: float, contrast: str) -> str:
    fix = (
        "most of the samples are missing, or these are band powers, so record the raw EEG again"
        if measured < MIN_RATE_HZ
        else "if you know the true rate, give --file-rate; otherwise record again"
    )
    return f"its time stamps show a rate of {measured:.3g} rows a second, {contrast}: {fix}"


def _pauses(stamps: Array, lost: Array, rate: float) -> dict[int, int]:
    """Silences that the stream never made up for. A counter cannot size these, as it wraps."""
    steps = np.diff(stamps)
    late = stamps - np.concatenate([[0], np.cumsum(1 + lost)]) / rate
    found = {}
    for row in (np.flatnonzero(np.abs(steps) > PAUSE_S) + 1).tolist():
        before, after = late[max(0, row - _CATCH_UP_ROWS) : row], late[row : row + _CATCH_UP_ROWS]
        slip = min(after.min() - before.min(), steps[row - 1])
        if slip > PAUSE_S / 2:
            found[row] = round(min(slip * rate, 1e9) + lost[row - 1])
        elif slip < -PAUSE_S:
            found[row] = 0
    return found


def fill_missing(values: Array) -> Array | None:
    """Bridge the holes in a counter or a clock, or give None if it is mostly holes."""
    known = np.abs(values) < 1e19
    if known.all():
        return values
    if known.mean() < 0.5:
        return None
    rows = np.arange(len(values))
    return np.interp(rows, rows[known], values[known])


def rows_at(source: Source, times: Array) -> Array:
    """The row, with its fraction, at each time on the clock of the source's stamps."""
    assert source.stamps is not None
    stamps = source.stamps.copy()
    edges = sorted({0, len(stamps), *(min(gap.row, len(stamps)) for gap in source.gaps)})
    for start, stop in pairwise(edges):
        _smooth(stamps[start:stop])
    stamps = np.maximum.accumulate(stamps)
    outside = (times - times.clip(stamps[0], stamps[-1])) * source.rate
    return np.interp(times, stamps, np.arange(len(stamps))) + outside


def _smooth(stamps: Array) -> None:
    """Replace bursts by a straight line, unless hidden losses bend it."""
    if len(stamps) > _STUB_ROWS:
        rows = np.arange(len(stamps)) - (len(stamps) - 1) / 2
        centred = stamps - stamps.mean()
        line = rows * (rows @ centred) / (rows @ rows)
        if np.abs(line - centred).max() < PAUSE_S / 2:
            stamps[:] = stamps.mean() + line
