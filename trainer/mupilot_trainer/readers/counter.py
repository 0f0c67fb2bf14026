"""Lost packets, from the counter that a board sends with each sample.

A Cyton counts 0 to 255. With a Daisy each sample takes two packets, so the count goes up by 2.
A Ganglion counts 0 to 200, or in BrainFlow gives each of 100 values twice.
"""

import numpy as np

from mupilot_edge.base.arrays import Array
from mupilot_trainer.readers.source import Gap

_TURNS = (100, 101, 128, 200, 201, 256)
_RESTART_STEPS = 16  # a longer jump that lands on 0 is a new stream, not a loss


def is_counter(values: Array) -> bool:
    """Whether values go up by 1 or 2, or by 1 on every other row, as packet counters do."""
    if len(values) < 2 or np.any(values % 1) or values.min() < 0:
        return False
    steps = np.diff(values)
    ones, twos, repeats = (np.mean(steps == step) for step in (1, 2, 0))
    return bool(max(ones, twos) > 0.6 or (ones > 0.35 and ones + repeats > 0.85))


def counter_gaps(counter: Array, stamps: Array | None, rate: float) -> list[Gap] | None:
    """None if the column does not behave like a counter."""
    steps = np.diff(counter)
    forward = steps[steps > 0]
    if not len(forward):
        return None
    step = _commonest(forward)
    twice = bool(0.35 < np.mean(steps == 0) < 0.65)
    if np.mean(steps == step) < (0.3 if twice else 0.5):
        return None
    turn = _turn(counter, steps, step)
    advances = (steps % turn if turn else steps) / step
    per_step = 2 if twice else 1
    restarts = (counter[1:] == 0) & (advances > _RESTART_STEPS) | (advances < 0)
    backward = np.zeros(len(steps), bool)
    if turn and stamps is not None:
        # Nearly a whole turn lost in no time at all is a packet out of order.
        too_soon = np.diff(stamps) < advances * per_step / rate / 2
        backward = (advances > turn / step / 2) & too_soon & ~restarts
        advances[backward] -= turn / step
    advances[restarts] = 1
    if twice:
        lost = np.maximum(advances - 1, 0) * 2
    else:
        behind = np.maximum.accumulate(np.cumsum(advances - 1).clip(0))
        lost = np.diff(behind, prepend=0)
    lost = np.round(np.minimum(lost, 1e9))
    rows = np.flatnonzero((lost > 0) | restarts | backward)
    return [Gap(int(row) + 1, int(lost[row])) for row in rows]


def _turn(counter: Array, steps: Array, step: float) -> float:
    """After how many counts it starts again, or 0 if it never does."""
    drops = step - steps[steps < -counter.max() / 4]
    if not len(drops):
        return 0
    usual = _commonest(drops)
    if np.sum(drops == usual) > max(1, len(drops) / 2):
        return usual
    return next((turn for turn in _TURNS if turn > np.ptp(counter)), 0)


def _commonest(values: Array) -> float:
    distinct, counts = np.unique(values, return_counts=True)
    return float(distinct[counts.argmax()])
