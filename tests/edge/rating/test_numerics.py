"""What replaces scipy on the device is checked against scipy."""

import numpy as np
import pytest
from scipy import optimize, signal, special, stats

from mupilot_edge.rating import statistics
from mupilot_edge.rating.logistic import fit_softmax
from mupilot_edge.rating.pitfalls import _periodogram


@pytest.mark.parametrize("events", [1, 2, 17, 900])
def test_the_poisson_interval(events):
    found = statistics.event_rate(events, 1)
    expected = special.gammaincinv([events, events + 1], [0.025, 0.975])
    assert [found["low"], found["high"]] == pytest.approx(expected)


@pytest.mark.parametrize("count", [2, 3, 8])
def test_the_median_line(count):
    x, y = np.random.default_rng(count).normal(size=(2, count))
    assert statistics.median_line(x, y) == pytest.approx(tuple(stats.siegelslopes(y, x)))


def test_the_periodogram():
    trials = np.random.default_rng(0).normal(5, 1, (3, 375, 2))
    for ours, theirs in zip(
        _periodogram(trials, 125), signal.periodogram(trials, 125, "hann", axis=1), strict=True
    ):
        np.testing.assert_allclose(
            *(np.moveaxis(e, -min(2, e.ndim), 0)[1:] for e in (ours, theirs))
        )


@pytest.mark.parametrize("floor", [-np.inf, 0.2])
def test_the_logistic_fit_with_and_without_a_bound_in_its_way(floor):
    random = np.random.default_rng(1)
    terms = random.normal(size=(200, 3, 3))
    wanted = np.eye(3)[(terms @ [2, -1, 0] + random.gumbel(size=(200, 3))).argmax(axis=1)]
    typical, lean = np.full(3, 0.5), np.array([1.0, 2.0, 3.0])

    def loss(parameters):
        logs = special.log_softmax(terms @ parameters, axis=1)
        return lean @ (parameters - typical) ** 2 / 2 - (wanted * logs).sum()

    expected = optimize.minimize(loss, typical, bounds=[(floor, None)] * 3, tol=1e-12).x
    found = fit_softmax(terms, wanted, typical, lean, np.full(3, floor))
    np.testing.assert_allclose(found, expected, atol=1e-4)


def test_the_trials_that_would_settle_a_share_are_the_fewest_that_do():
    more = statistics.trials_to_show(0.71, 45, 0.6, 200)
    lows = [statistics.proportion(0.71 * n, n)["low"] for n in (44 + more, 45 + more)]
    assert lows[0] < 0.6 <= lows[1]
    assert statistics.trials_to_show(0.61, 45, 0.6, 200) is None
