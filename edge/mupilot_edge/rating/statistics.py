"""Estimates from few trials. All intervals are two-sided at 95 %."""

import math
from statistics import NormalDist
from typing import TypedDict

import numpy as np

from mupilot_edge.base.arrays import Array

_TAIL = 0.025
_Z = NormalDist().inv_cdf(1 - _TAIL)


class Estimate(TypedDict):
    """A figure with the two ends of its 95 % interval."""

    value: float
    low: float
    high: float


def proportion(successes: float, trials: int) -> Estimate:
    """The share of `trials` that succeeded, with Wilson's interval, which holds near 0 and 1."""
    share, spread = successes / trials, _Z**2 / trials
    middle = (share + spread / 2) / (1 + spread)
    half = math.sqrt(share * (1 - share) * spread + spread**2 / 4) / (1 + spread)
    return Estimate(value=share, low=max(0.0, middle - half), high=min(1.0, middle + half))


def trials_to_show(share: float, trials: int, bound: float, most: int) -> int | None:
    """How many more trials at this share would lift the interval to `bound`, up to `most`."""
    enough = (
        n for n in range(most + 1) if proportion(share * (trials + n), trials + n)["low"] >= bound
    )
    return next(enough, None)


def _poisson_mean(most: int, probability: float) -> float:
    """The mean at which a Poisson count is `most` or fewer with this probability, by bisection."""
    counts = np.arange(most + 1)
    log_factorials = np.cumsum(np.log(np.maximum(counts, 1)))
    low = 0.0
    high = 2.0 * most + 20
    for _ in range(60):
        mean = (low + high) / 2
        if np.exp(counts * math.log(mean) - mean - log_factorials).sum() > probability:
            low = mean
        else:
            high = mean
    return low


def median_line(x: Array, y: Array) -> tuple[float, float]:
    """Siegel's slope and intercept, which ignore up to half of the points. No `x` may repeat."""
    others = ~np.eye(len(x), dtype=bool)
    slopes = (y - y[:, None])[others] / (x - x[:, None])[others]
    slope = float(np.median(np.median(slopes.reshape(len(x), -1), axis=1)))
    return slope, float(np.median(y - slope * x))


def event_rate(events: int, exposure: float) -> Estimate:
    """Events for each unit of exposure, with the exact Poisson interval."""
    low = _poisson_mean(events - 1, 1 - _TAIL) if events else 0.0
    high = _poisson_mean(events, _TAIL)
    return Estimate(value=events / exposure, low=low / exposure, high=high / exposure)


def kappa(confusion: Array, accuracy: Estimate) -> Estimate:
    """Cohen's kappa of `confusion`, which counts trials as [cued, decoded].

    Its interval is that of `accuracy`, put on kappa's scale.
    """
    by_luck = float(confusion.sum(axis=0) @ confusion.sum(axis=1) / confusion.sum() ** 2)

    def rescale(share: float) -> float:
        return max(-1.0, (share - by_luck) / (1 - by_luck)) if by_luck < 1 else 0.0

    return Estimate(
        value=rescale(accuracy["value"]),
        low=rescale(accuracy["low"]),
        high=rescale(accuracy["high"]),
    )


def agreement(scores: Array, truth: Array) -> float:
    """Student's t for the cued class scoring above the others; negative if it scores below.

    `scores` is [trials, classes]. A lean to one class does not count, for or against.
    """
    means = np.mean([scores[truth == each].mean(axis=0) for each in np.unique(truth)], axis=0)
    centred = scores - means
    margins = centred[np.arange(len(truth)), truth] - centred.mean(axis=1)
    return float(margins.mean() * np.sqrt(len(margins)) / (margins.std(ddof=1) + 1e-12))


def bits_per_decision(accuracy: float, choices: int) -> float:
    """Wolpaw's bits for one pick among `choices` equals, at this share right; 0 at chance."""
    if choices < 2 or accuracy <= 1 / choices:
        return 0.0
    bits = math.log2(choices) + accuracy * math.log2(accuracy)
    if accuracy < 1:
        bits += (1 - accuracy) * math.log2((1 - accuracy) / (choices - 1))
    return bits
