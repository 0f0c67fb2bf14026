"""Faults in the samples that would ring or ruin every filter after them."""

import numpy as np

from mupilot_edge.base.arrays import Samples
from mupilot_trainer.readers.cues import GAP_S, breaks_over
from mupilot_trainer.readers.source import Gap, Source
from mupilot_trainer.readers.timing import LEFT_OVER_S

_LARGEST_UV = 1e12  # beyond any amplifier in any unit, and safe to square
_JUNK_STEP_UV = 500.0
_JUNK_STEPS = 20  # times a large step among the samples that follow
_LOOKED_AT = 50


def fill_holes(samples: Samples, source: Source) -> None:
    """Hold the last value through missing ones, in place, and mark those rows as gaps."""
    if samples.min() > -_LARGEST_UV and samples.max() < _LARGEST_UV:
        return
    spoiled = np.zeros(len(samples), bool)
    for channel in samples.T:
        known = np.abs(channel) < _LARGEST_UV
        if not known.any():
            channel[:] = 0  # an unused channel, which spoils no trial
        elif not known.all():
            rows = np.where(known, np.arange(len(known)), known.argmax())
            channel[:] = channel[np.maximum.accumulate(rows)]
            spoiled |= ~known
    edges = np.flatnonzero(np.diff(spoiled, prepend=False, append=False))
    for start, stop in edges.reshape(-1, 2).tolist():
        if stop - start < GAP_S * source.rate:
            source.gaps.append(Gap(start, stop - start))
        else:
            source.gaps += breaks_over(start / source.rate, stop / source.rate, source.rate)
    if spoiled.any():
        source.warnings.append(
            f"values are missing in {spoiled.sum():,} of its rows, first at "
            f"{edges[0] / source.rate:.2f} s: the value before each was repeated"
        )


def left_over_rows(rows: int, source: Source) -> int:
    """How many of a trial file's first rows lie before a break, and so are of the trial before."""
    early = min(LEFT_OVER_S * source.rate, rows / 3)
    breaks = [gap.row for gap in source.gaps if not 0 < gap.lost < GAP_S * source.rate]
    return max((row for row in breaks if row <= early), default=0)


def drop_first_rows(samples: Samples, old: int, source: Source) -> Samples:
    """[n, channels] without its first `old` rows. The source's gaps and loss follow."""
    source.lost = source.lost and source.lost - sum(n for row, n in source.gaps if row <= old)
    source.gaps = [Gap(row - old, lost) for row, lost in source.gaps if row > old]
    source.notes.append(f"{old} rows from before a break at the file's start were dropped")
    return samples[old:]


def mend_first_sample(samples: Samples, source: Source) -> None:
    """Boards often start with zeros or a half value. Replacing it keeps every cue in place."""
    steps = np.abs(np.diff(samples[:_LOOKED_AT], axis=0))
    if len(steps) < 5:
        return
    usual = np.percentile(steps[1:], 90, axis=0)
    jumps = steps[0] > _JUNK_STEP_UV + _JUNK_STEPS * usual
    if jumps.any():
        samples[0] = samples[1]
        source.notes.append("the first sample was junk, and was replaced by the second")
