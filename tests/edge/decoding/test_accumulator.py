import numpy as np
import pytest

from mupilot_edge import Accumulator, Command, ModelError, ModelMismatch
from mupilot_edge.model import AccumulatorSettings
from tests.support import random_model

LEFT, RIGHT, RESTING = np.eye(3)


def accumulator(**rule):
    settings = {"thresholds": (0.8, 0.8, 0.1), "decay": 0.5, "pause_hops": 5} | rule
    return Accumulator(random_model(accumulator=AccumulatorSettings(**settings)))


def test_a_command_needs_enough_evidence_and_is_followed_by_a_pause():
    assert accumulator().push([RIGHT] * 12) == [Command(0.12, "right"), Command(0.44, "right")]


def test_rest_never_fires_and_evidence_leaks_away_in_it():
    counter = accumulator()
    assert counter.push([LEFT, LEFT, RESTING, RESTING] * 5 + [RESTING] * 10) == []
    assert counter.evidence.max() < 1e-3


def test_the_movement_furthest_past_its_threshold_wins():
    assert accumulator(thresholds=(0.25, 0.1, 1)).push([[0.6, 0.4, 0]]) == [Command(0.04, "right")]


def test_probability_below_the_floor_counts_against_a_movement():
    counter = accumulator(floor=0.3)
    counter.push([[0.2, 0.7, 0.1]])
    np.testing.assert_allclose(counter.evidence, [0, 0.2, 0])


def test_chunking_changes_neither_commands_nor_times():
    rows = np.random.default_rng(0).dirichlet([0.2] * 3, 500)
    counter = accumulator()
    one_by_one = [command for row in rows for command in counter.push(row[None])]
    assert one_by_one == accumulator().push(rows) != []


def test_clear_drops_the_evidence():
    counter = accumulator()
    counter.push([LEFT, LEFT])
    counter.clear()
    assert counter.push([LEFT, LEFT]) == []


def test_rows_of_another_model_are_refused():
    with pytest.raises(ModelMismatch):
        accumulator().push([[0.5, 0.5]])


def test_no_model_may_fire_on_silence():
    with pytest.raises(ModelError, match="no signal"):
        random_model(classes=("left", "right"), accumulator=AccumulatorSettings((0.5, 0.5)))
