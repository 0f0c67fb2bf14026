import pytest

from mupilot_edge import Model
from mupilot_edge.model.facts import KEYS, Facts
from tests.support import ROOT, random_model


def test_a_model_with_no_info_has_every_default():
    assert random_model().facts == Facts()


def test_changing_a_fact_keeps_keys_that_this_release_does_not_know():
    model = random_model(info={"later": 1, "method": "default", "sensitivity": 2.0})
    changed = model.with_facts(advice=["Rest."]).without_facts("sensitivity")
    assert changed.info == {"later": 1, "method": "default", "advice": ["Rest."]}
    assert (changed.facts.sensitivity, model.facts.sensitivity) == (1.0, 2.0)


def test_a_misspelt_fact_is_refused():
    with pytest.raises(TypeError, match="break"):
        random_model().with_facts(**{"break": {}})
    with pytest.raises(TypeError, match="score_card"):
        random_model().without_facts("score_card")


def test_each_key_of_a_released_model_has_a_type():
    (path,) = (ROOT / "tests/edge/console/released-data").glob("*.mupilot")
    model = Model.load(path)
    assert set(model.info) <= KEYS
    assert model.facts.method == "default" and model.facts.trials["left"] > 0
