import numpy as np
import pytest

from mupilot_edge import Choice, Cue, Recording
from mupilot_edge.choice.rider import Rider
from mupilot_edge.choice.scoring import fit_for_prompts, prompt_seconds, score_choices
from tests.edge.choice.support import calibrated, made_up_evidence
from tests.support import noise, random_model


def scored(model, evidence):
    return score_choices(model, [evidence], 8.0, refit=True)


def test_the_rider_never_draws_a_trial_twice_and_stops_when_they_run_out():
    model, evidence = calibrated()
    choice, heard = Choice(model, ["a", "b"], confidence=0.9999), []
    choice.hear = heard.append
    assert Rider({"rest": evidence["rest"][:4]}).answer(choice, None) is None
    assert sorted(map(tuple, heard)) == sorted(map(tuple, evidence["rest"][:4]))


def test_the_scorecard_agrees_with_a_rider_who_plays_each_question():
    model, evidence = calibrated(gap=1.5)
    rider, choices = Rider(evidence), [Choice(model, [0, 1]) for _ in range(100)]
    right = np.mean([rider.answer(choice, n % 2) == n % 2 for n, choice in enumerate(choices)])
    figures = score_choices(model, [evidence], 8.0)
    assert 0.3 < right < 0.98
    assert figures["right"] == pytest.approx(right, abs=0.12)
    assert figures["seconds"] == 2 + 8 * figures["prompts"]
    assert figures["prompts"] == pytest.approx(np.mean([c.prompts for c in choices]), abs=1)
    assert figures["right"] + figures["wrong"] + figures["unanswered"] == pytest.approx(1)


@pytest.mark.slow
@pytest.mark.parametrize("classes", [("left", "right", "rest"), ("grasp", "rest")])
def test_a_clear_signal_is_fit_and_none_is_not(classes):
    model = random_model(classes=classes)
    assert fit_for_prompts(scored(model, made_up_evidence(model, gap=4.0)))
    for seed in range(3):
        assert not fit_for_prompts(scored(model, made_up_evidence(model, 0.0, 15, seed)))


def test_shuffled_hands_are_not_fit_however_well_rest_answers():
    model = random_model()
    evidence = made_up_evidence(model, gap=3.0)
    evidence["rest"][:, 2] += 2
    hands = np.concatenate([evidence["left"], evidence["right"]])
    figures = scored(model, evidence | {"left": hands[::2], "right": hands[1::2]})
    assert figures["right"] > 0.8
    assert not fit_for_prompts(figures)


def test_without_rest_trials_nothing_is_known_of_rest_and_it_is_not_fit():
    model = random_model()
    evidence = made_up_evidence(model, gap=5.0)
    figures = scored(model, {label: evidence[label] for label in model.movements})
    assert figures["right"] > 0.9
    assert figures["answered_at_rest"] is None
    assert not fit_for_prompts(figures)


def test_as_many_more_trials_as_it_says_do_settle_it():
    model = random_model()
    few = made_up_evidence(model, gap=0.8, trials=6)
    repeats = 1 + -(-scored(model, few)["more_trials"] // 12)
    settled = scored(model, {label: np.tile(rows, (repeats, 1)) for label, rows in few.items()})
    assert settled["more_trials"] is None
    assert settled["separation"] >= 2.5


def test_no_usable_trial_gives_figures_and_no_error():
    for evidence in {}, {"left": np.full((3, 3), np.nan)}:
        assert scored(random_model(), evidence)["unanswered"] == 1


def test_a_prompt_lasts_as_long_as_a_cue_and_its_pause():
    cues = [Cue(4.1 * n, 4.1, "left" if n % 2 else "rest") for n in range(9)]
    assert prompt_seconds([Recording(noise(1, 1), 250, ["C3"], cues)]) == pytest.approx(8.2)
