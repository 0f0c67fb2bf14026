"""Whether two methods differ by more than luck. Every test is two-sided."""

from collections.abc import Sequence

import numpy as np
from scipy import stats

from mupilot_edge.base.arrays import Array

MIN_PEOPLE = 6  # with fewer, Wilcoxon's test cannot reach 0.05


def mcnemar_mid_p(first: Array, second: Array) -> float:
    """From whether each method got each of the same trials right."""
    wins, losses = int(np.sum(first & ~second)), int(np.sum(second & ~first))
    luck = stats.binom(wins + losses, 0.5)
    fewer = min(wins, losses)
    return float(min(1.0, 2 * luck.cdf(fewer) - luck.pmf(fewer)))


def wilcoxon_p(differences: Array) -> float | None:
    """From each person's difference in accuracy."""
    if len(differences) < MIN_PEOPLE:
        return None
    rounded = np.round(differences, 9)  # so that equal differences tie
    return float(stats.wilcoxon(rounded).pvalue) if rounded.any() else 1.0


def holm(p_values: Sequence[float]) -> list[float]:
    """Adjusted for having tried several methods against one."""
    order = np.argsort(p_values)
    adjusted = np.maximum.accumulate(np.asarray(p_values)[order] * np.arange(len(order), 0, -1))
    return np.minimum(adjusted, 1.0)[np.argsort(order)].tolist()


def mean_interval(values: Array) -> tuple[float, float]:
    """Student's 95 % interval of the mean over people."""
    half = stats.t.ppf(0.975, len(values) - 1) * np.std(values, ddof=1) / np.sqrt(len(values))
    return float(np.mean(values) - half), float(np.mean(values) + half)
