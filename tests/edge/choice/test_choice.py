from dataclasses import replace

import numpy as np
import pytest

from mupilot_edge import Choice, Model, ModelError, ModelMismatch, MupilotError
from mupilot_edge.choice.confidence import calibrate_confidence, likelihood_of
from mupilot_edge.choice.question import EXTRA_PROMPTS
from mupilot_edge.choice.rider import Rider
from tests.edge.choice.support import calibrated, made_up_evidence
from tests.support import ROOT

YES_NO = ("yes", "no")


def ends(model, evidence, options=YES_NO, wanted="yes", count=30, **settings):
    """The share of questions that end with each answer, and the mean number of prompts."""
    rider, choices = Rider(evidence), [Choice(model, options, **settings) for _ in range(count)]
    answers = [rider.answer(choice, wanted) for choice in choices]
    shares = {each: answers.count(each) / count for each in (*options, None)}
    return shares, np.mean([choice.prompts for choice in choices])


@pytest.mark.parametrize(
    "classes",
    [
        ("left", "right", "rest"),
        ("rest", "right", "left"),
        ("left", "right"),
        ("grasp", "rest"),
        ("feet", "hands", "left", "right", "rest"),
    ],
    ids="-".join,
)
@pytest.mark.parametrize("count", [2, 3, 8])
def test_any_classes_answer_any_number_of_options(classes, count):
    model, evidence = calibrated(classes, gap=4.0)
    options = list("abcdefgh"[:count])
    for wanted in options[0], options[-1]:
        assert ends(model, evidence, options, wanted, 5)[0][wanted] == 1
    assert set(Choice(model, options).prompt.values()) <= set(classes)


@pytest.mark.slow
@pytest.mark.parametrize("classes", [("left", "right", "rest"), ("left", "right"), ("a", "rest")])
def test_a_resting_person_seldom_gets_an_answer(classes):
    assert ends(*calibrated(classes, gap=3.0), wanted=None, count=50)[0][None] >= 0.9


@pytest.mark.slow
def test_a_person_right_on_seven_trials_in_ten_is_mostly_answered():
    model, evidence = calibrated(gap=1.0)
    shares, _ = ends(model, evidence, count=100, extra_prompts=EXTRA_PROMPTS)
    assert shares["yes"] >= 0.58
    assert shares["yes"] / (1 - shares[None]) >= Choice(model, YES_NO).confidence
    assert (
        ends(model, evidence, wanted=None, count=100, extra_prompts=EXTRA_PROMPTS)[0][None] >= 0.9
    )


@pytest.mark.parametrize("label", ["left", "right", "rest"])
def test_a_signal_that_always_reads_as_one_class_gives_no_answer(label):
    model, evidence = calibrated(gap=3.0)
    choice = Choice(model, YES_NO)
    while not choice.done:
        choice.hear(evidence[label].mean(axis=0))
    assert choice.answer is None
    assert choice.reason


def test_a_new_days_lean_and_shift_toward_rest_cancel():
    model, evidence = calibrated(gap=3.0)
    shift = evidence["left"].mean(axis=0) + evidence["rest"].mean(axis=0)
    shifted = {label: rows + shift for label, rows in evidence.items()}
    for wanted in YES_NO:
        assert ends(model, shifted, wanted=wanted)[0][wanted] >= 0.9


def test_hands_that_cannot_be_told_apart_answer_through_rest():
    model, _ = calibrated()
    evidence = made_up_evidence(model, gap=4.0, trials=80)
    either = np.concatenate([evidence["left"], evidence["right"]])
    evidence = {"left": either[::2], "right": either[1::2], "rest": evidence["rest"]}
    model = calibrate_confidence(model, [evidence])
    assert ends(model, evidence, wanted="no")[0]["no"] >= 0.8


def test_mirrored_leads_are_named():
    model, evidence = calibrated(gap=4.0)
    means = {label: rows.mean(axis=0) for label, rows in evidence.items()}
    choice = Choice(model, list("abc"))
    while not choice.done:
        label = choice.prompt["a"]
        choice.hear(means[{"left": "right", "right": "left"}.get(label, label)])
    assert choice.answer is None
    assert "check the leads" in choice.reason


@pytest.mark.parametrize("value", [np.nan, np.inf])
def test_a_spoiled_trial_changes_nothing_but_cannot_go_on_for_ever(value):
    model, evidence = calibrated()
    choice = Choice(model, YES_NO, max_prompts=5)
    choice.hear(evidence["left"][0])
    before = choice.prompt, choice.belief
    for _ in range(4):
        choice.hear([1.0, value, 0.0])
        assert (choice.prompt, choice.belief) == before
    assert choice.done
    assert choice.answer is None
    assert "spoiled" in choice.reason


def test_one_wild_trial_is_no_answer():
    choice = Choice(calibrated()[0], YES_NO)
    choice.hear([500.0, -500.0, -500.0])
    assert choice.answer is None


def test_more_confidence_takes_more_prompts_and_a_prior_takes_fewer():
    model, evidence = calibrated()
    usual = ends(model, evidence, list("abcd"), "a")[1]
    assert ends(model, evidence, list("abcd"), "a", confidence=0.995)[1] > usual + 1
    assert ends(model, evidence, list("abcd"), "a", priors={"a": 10})[1] < usual - 0.5


def test_a_model_of_the_first_release_can_be_asked():
    model = Model.load(ROOT / "tests" / "edge" / "format-1.mupilot")
    assert "confidence" not in model.info
    assert ends(model, made_up_evidence(model, gap=4.0))[0]["yes"] >= 0.9


def test_the_confidence_is_kept_in_the_model_file(tmp_path):
    model, _ = calibrated()
    model.save(tmp_path / "me.mupilot")
    loaded = likelihood_of(Model.load(tmp_path / "me.mupilot"))
    np.testing.assert_allclose(loaded.means, likelihood_of(model).means)


def test_a_head_that_learnt_nothing_gives_no_answer():
    model, _ = calibrated()
    model = replace(model, form=replace(model.form, weights=0 * model.form.weights))
    flat = {label: np.zeros((20, 3)) for label in model.classes}
    for each in replace(model, info={}), calibrate_confidence(model, [flat]):
        assert ends(each, flat, count=1)[0][None] == 1


@pytest.mark.parametrize("damage", [{"noise": [1.0]}, {"noise": [0, 0]}, {"means": {}}])
def test_a_confidence_that_does_not_fit_is_refused(damage):
    model, _ = calibrated()
    damaged = replace(model, info={"confidence": model.info["confidence"] | damage})
    with pytest.raises(ModelError, match="train it again"):
        Choice(damaged, YES_NO)


@pytest.mark.parametrize(
    ("options", "settings", "saying"),
    [
        (["yes"], {}, "add another"),
        (list("abcdefghi"), {}, "takes 2 to 8"),
        ("no", {}, "give a list"),
        (["yes", "yes"], {}, "repeats"),
        (YES_NO, {"confidence": 95}, "from 0.6 to"),
        (YES_NO, {"confidence": np.nan}, "from 0.6 to"),
        (YES_NO, {"max_prompts": 0}, "1 or more"),
        (YES_NO, {"extra_prompts": -1}, "0 or more"),
        (YES_NO, {"priors": [1]}, "each option a number"),
        (YES_NO, {"priors": [1, 0]}, "above 0"),
        (YES_NO, {"priors": {"maybe": 2}}, "not an option"),
    ],
)
def test_a_question_that_cannot_be_asked_is_refused(options, settings, saying):
    with pytest.raises(MupilotError, match=saying):
        Choice(calibrated()[0], options, **settings)


def test_evidence_of_another_shape_or_after_the_end_is_refused():
    choice = Choice(calibrated()[0], YES_NO, max_prompts=1)
    with pytest.raises(ModelMismatch, match="3 classes"):
        choice.hear([[0.0, 0.0, 0.0]])
    choice.hear([0.0, 0.0, 0.0])
    with pytest.raises(MupilotError, match="has ended"):
        choice.hear([0.0, 0.0, 0.0])
