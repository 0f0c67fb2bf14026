from dataclasses import replace

import numpy as np
import pytest

from mupilot_edge import Cue, Recording
from mupilot_trainer import train
from mupilot_trainer.methods.registry import find_method
from mupilot_trainer.training.pairs import pair_verdict
from mupilot_trainer.training.train import train_and_assess
from tests.support import noise

RATE, CHANNELS = 125, ("C3", "C4", "Cz")
MOVEMENTS = ("feet", "left", "right")


def run(seed, gains):
    """Simulated: each movement scales Cz by its gain."""
    labels = np.random.default_rng(seed).permutation(MOVEMENTS * 6)
    samples = noise(2 + 4 * len(labels), len(CHANNELS), RATE, seed)
    cues = [Cue(1 + 4 * index, 4, label) for index, label in enumerate(labels)]
    for onset, duration, label in cues:
        samples[onset * RATE : (onset + duration) * RATE, 2] *= gains.get(label, 1)
    return Recording(samples, RATE, CHANNELS, cues, day="2026-01-01")


@pytest.mark.slow
def test_the_pair_that_differs_most_is_kept():
    runs = [run(seed, {"feet": 0.88, "right": 1.12}) for seed in range(3)]
    model = train(runs, best_pair=True)
    best, *others = model.info["pairs"]
    assert model.classes == tuple(best["movements"]) == ("feet", "right")
    assert len(others) == 2 and all(best["accuracy"] > other["accuracy"] for other in others)
    assert model.info["scorecard"]["trials"] == 36
    assert model.info["trials"] == {"feet": 18, "right": 18}


@pytest.mark.slow
def test_a_held_out_run_has_no_say_in_the_pair_that_it_scores():
    runs = [run(seed, {"feet": 0.88, "right": 1.12}) for seed in range(3)]
    (model, one), (swayed, other) = (
        train_and_assess([*runs[:2], last], find_method("default"), best_pair=True)
        for last in (runs[2], run(2, {"feet": 1.3, "left": 1.6, "right": 0.6}))
    )
    assert model.movements != swayed.movements
    first, second = (each.playbacks[-1].model.form for each in (one, other))
    np.testing.assert_array_equal(first.weights, second.weights)


@pytest.mark.slow
def test_choosing_among_pairs_that_mean_nothing_does_not_flatter_the_scorecard():
    people = ([run(10 * person + seed, {}) for seed in range(3)] for person in range(6))
    models = [train(runs, best_pair=True) for runs in people]
    assert np.mean([model.info["scorecard"]["accuracy"] for model in models]) < 0.57
    assert any(model.info["pairs"][0]["folds"] < 3 for model in models)


@pytest.mark.slow
def test_movements_that_never_shared_a_run_do_not_win_a_tie():
    runs = [run(seed, {"left": 0.5, "right": 2}) for seed in range(4)]
    runs = [
        replace(each, cues=[cue for cue in each.cues if cue.label != ("feet", "left")[k % 2]])
        for k, each in enumerate(runs)
    ]
    last = train(runs, best_pair=True).info["pairs"][-1]
    assert last["movements"] == ["feet", "left"] and last["accuracy"] > 0.99


def test_two_movements_need_no_choosing():
    runs = [run(seed, {"left": 0.8}) for seed in range(2)]
    runs = [replace(each, cues=[c for c in each.cues if c.label != "feet"]) for each in runs]
    model = train(runs, best_pair=True)
    assert model.classes == ("left", "right") and "pairs" not in model.info


@pytest.mark.slow
def test_no_pair_is_called_best_when_none_beats_chance():
    telling, mute = ([run(seed, gains) for seed in range(2)] for gains in ({"feet": 0.7}, {}))
    assert pair_verdict(train(telling, best_pair=True)).startswith("Your best pair is feet and")
    assert pair_verdict(train(mute, best_pair=True)).startswith("No pair is clearly above chance")
