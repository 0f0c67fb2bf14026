from collections import Counter
from itertools import groupby, pairwise

import pytest

from mupilot_edge import MupilotError
from mupilot_edge.live.calibration.schedule import (
    HANDS,
    HANDS_AND_FEET,
    parse_movements,
    plan_cues,
    plan_refresh,
)


@pytest.mark.parametrize("movements", [HANDS, HANDS_AND_FEET])
@pytest.mark.parametrize("seed", range(10))
def test_default_plan_is_seven_balanced_minutes_with_two_of_scored_rest(movements, seed):
    cues = plan_cues(movements=movements, seed=seed)
    counts = Counter(cue.label for cue in cues)
    assert set(counts) == {*movements, "rest"}
    assert len(set(counts.values())) == 1
    assert cues[-1].onset + cues[-1].duration == pytest.approx(420, abs=20)
    assert min(cue.duration for cue in cues) >= 4
    assert sum(cue.duration - 1 for cue in cues if cue.label == "rest") >= 120


@pytest.mark.parametrize("seed", range(10))
def test_a_plan_cut_anywhere_is_nearly_balanced_and_has_no_long_streak(seed):
    labels = [cue.label for cue in plan_cues(20, seed=seed)]
    assert max(len(list(streak)) for _, streak in groupby(labels)) <= 3
    for end in range(len(labels)):
        assert abs(labels[:end].count("left") - labels[:end].count("right")) <= 2


def test_gaps_are_jittered():
    gaps = [b.onset - a.onset - a.duration for a, b in pairwise(plan_cues(seed=1))]
    assert 1.5 <= min(gaps) < 1.7 and 2.3 < max(gaps) <= 2.5


def test_the_order_is_new_each_time_unless_seeded():
    assert plan_cues() != plan_cues()
    assert plan_cues(seed=3) == plan_cues(seed=3)


@pytest.mark.parametrize("minutes", [0, -1, 61, float("nan"), float("inf")])
def test_a_senseless_length_is_refused(minutes):
    with pytest.raises(MupilotError, match="choose from 1 to 60"):
        plan_cues(minutes)


@pytest.mark.parametrize("text", ["right", "Both Hands, feet", "left,right,hands,feet,rest"])
def test_any_set_of_movements_gets_as_many_cues_of_each_for_a_refresh(text):
    movements = parse_movements(text)
    cues = plan_refresh(movements, seed=0)
    assert Counter(cue.label for cue in cues) == dict.fromkeys([*movements, "rest"], 11)
    assert min(cue.duration for cue in cues) >= 4


@pytest.mark.parametrize("text", ["", "rest", "left,tongue"])
def test_movements_that_cannot_be_cued_are_refused(text):
    with pytest.raises(MupilotError, match="left, right, hands, feet"):
        parse_movements(text)
