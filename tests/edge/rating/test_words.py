from dataclasses import replace
from itertools import product

import pytest

from mupilot_edge import Accumulator, Decoder, MupilotError, Verdict
from mupilot_edge.choice.asker import CUE_S
from mupilot_edge.choice.question import Asking, Prompt, Question
from mupilot_edge.rating import statistics
from mupilot_edge.rating.advice import advise
from mupilot_edge.rating.ladder import Level, Rating
from mupilot_edge.rating.text import rating_text
from mupilot_edge.rating.thresholds import with_sensitivity
from mupilot_edge.rating.verdict import PromptedRating, judge, judge_prompted, prompted_rating
from mupilot_edge.refresh.rating_check import confirmed
from mupilot_edge.safety.motors import unfitness
from mupilot_edge.safety.profile import load_profile
from tests.support import noise, random_model

ANSWERS_WELL = {
    "right": 0.96,
    "wrong": 0.01,
    "unanswered": 0.03,
    "answered_at_rest": 0.02,
    "prompts": 4.0,
    "seconds": 26.0,
    "separation": 4.0,
    "more_trials": None,
}
YES_NO = Question("Ready?", ["yes", "no"])
NEVER_ANSWERS = ANSWERS_WELL | {"right": 0.0, "unanswered": 1.0, "separation": 0.0}


def rating(right, each, choices=NEVER_ANSWERS, doubted=False, hits=0.2, **more):
    """`right` holds the trials decoded rightly of `each` of left and of right."""
    trials = 2 * each
    estimates = {
        "accuracy": statistics.proportion(sum(right), trials),
        "kappa": statistics.proportion(0, trials),
        "hits": statistics.proportion(hits * trials, trials),
        "wrong": statistics.proportion(0, trials),
        "false_per_minute": statistics.event_rate(1, each / 10),
    }
    card = {
        "movements": ["left", "right"],
        "trials": trials,
        "cues": trials,
        "chance": 0.5,
        "confusion": [[right[0], each - right[0]], [each - right[1], right[1]]],
        "rest_minutes": each / 10,
        "time_to_command_s": 2.0,
        "bits_per_minute": 1.0,
        "choices": choices,
        "doubted": doubted,
        **{name: estimate["value"] for name, estimate in estimates.items()},
        **{f"{name}_interval": [e["low"], e["high"]] for name, e in estimates.items()},
        **more,
    }
    verdict, prompted = judge(card, doubted, True), judge_prompted(card, doubted, True)
    advice = advise(card, verdict, prompted, doubted, True)
    ratings = {"verdict": verdict, "prompted": prompted}
    return {**ratings, "scorecard": card, "warnings": [], "advice": advice}


def text(found, details=True):
    return " ".join(rating_text(Rating.from_json(found), details).split())


def reached(found):
    return [rung.level for rung in Rating.from_json(found).ladder if rung.reached]


def test_four_right_of_four_reads_as_too_few_trials_and_keeps_its_stored_verdict():
    found = rating((2, 2), 2)
    assert found["verdict"] is Verdict.UNUSABLE
    assert "too few trials" in text(found) and "unusable" not in text(found)
    assert "About 20 more trials" in text(found)


def test_a_person_at_chance_and_a_promising_one_get_different_advice():
    chance, promising = rating((10, 11), 22), rating((16, 15), 22)
    assert "unusable" in text(chance) and "no better than guessing" in text(chance)
    assert "unusable" not in text(promising) and "more trials like these" in text(promising)
    assert not set(chance["advice"]) & set(promising["advice"])


def test_advice_names_the_weak_movement_and_a_clear_rest():
    assert "Give right the most practice" in text(rating((40, 24), 40))
    assert "one movement against rest" in text(rating((10, 11), 22, rest_auc=0.9))
    assert "one movement against rest" not in text(rating((10, 11), 22, rest_auc=0.55))


def test_advice_says_which_rule_for_prompted_control_is_missed():
    for change, words in [
        ({"answered_at_rest": 0.3}, "answers at rest, and you have 30 %"),
        ({"wrong": 0.08}, "wrong answers, and you have 8 %"),
        ({"separation": 2.0, "more_trials": 23}, "About 25 more trials"),
    ]:
        assert words in text(rating((20, 20), 22, ANSWERS_WELL | change))


@pytest.mark.parametrize(
    ("found", "standing", "lead"),
    [
        (rating((10, 11), 22), Level.PRACTISE, "You can practise."),
        (rating((16, 15), 22, ANSWERS_WELL | {"wrong": 0.08}), Level.ANSWER, "You can probably"),
        (rating((40, 30), 40), Level.PLAY, "You can play."),
        (rating((16, 15), 22, ANSWERS_WELL), Level.GUIDE, "You can guide a chair"),
        (rating((60, 60), 60, ANSWERS_WELL, hits=0.9), Level.STEER, "You can steer directly."),
    ],
)
def test_the_result_leads_with_where_the_person_stands_and_one_step(found, standing, lead):
    shown = text(found, details=False)
    assert Rating.from_json(found).standing is standing and shown.startswith(lead)
    assert f"-> {list(Level).index(standing) + 1}. {standing.capitalize()} yes" in shown
    assert shown.endswith(f"Next: {found['advice'][0]}")
    assert "Kappa" not in shown and "Kappa" in text(found)


def test_the_ladder_promises_a_chair_exactly_when_a_motor_is_allowed():
    for verdict, prompted in product(Verdict, PromptedRating):
        model = replace(random_model(), verdict=verdict).with_facts(prompted=prompted)
        allowed = {rung.level: rung.reached for rung in Rating.of(model).ladder}
        assert allowed[Level.GUIDE] == (unfitness(model, load_profile("guided")) is None)
        assert allowed[Level.STEER] == (unfitness(model, load_profile("wheelchair")) is None)


def test_someone_who_answers_well_is_never_called_unusable_or_a_guesser():
    for choices in ANSWERS_WELL, ANSWERS_WELL | {"wrong": 0.08}:
        found = rating((10, 11), 22, choices, rest_auc=0.9)
        assert found["verdict"] is Verdict.UNUSABLE and Level.ANSWER in reached(found)
        assert "unusable" not in text(found, details=False) and "guessing" not in text(found)


def test_the_time_for_a_right_answer_is_a_live_one_and_counts_failed_questions():
    quick_file = ANSWERS_WELL | {"seconds": 4.0, "prompts": 4.0, "right": 0.8}
    first, later = (
        Prompt(0.0, YES_NO, number, "read", 0.0, {"yes": "left", "no": "right"}, {}, 0.95)
        for number in (1, 2)
    )
    live_s = Asking().pause_s(first) + 3 * Asking().pause_s(later) + 4 * CUE_S
    assert Rating.from_json(rating((20, 20), 22, quick_file)).right_answer_s == live_s / 0.8
    assert Rating.from_json(rating((10, 11), 22)).right_answer_s is None


def test_a_poor_signal_is_named_before_imagery_unless_the_person_rides_anyway():
    poor = {"rhythm_uv": 35.0, "hum_uv": 400.0, "mains_hz": 50}
    first = rating((10, 11), 22, signal=poor)["advice"][0]
    assert first.startswith("The signal is the likely cause") and "400 uV of mains" in first
    assert rating((20, 20), 22, ANSWERS_WELL, signal=poor)["advice"][0].startswith("Ride")
    ordinary = poor | {"rhythm_uv": 22.0, "hum_uv": 70.0}
    assert "signal" not in " ".join(rating((10, 11), 22, signal=ordinary)["advice"])


def test_a_doubted_score_may_not_steer_by_questions():
    found = rating((20, 20), 22, ANSWERS_WELL, doubted=True)
    assert found["prompted"] is PromptedRating.UNFIT and reached(found) == [Level.PRACTISE]


def test_a_handful_of_trials_may_not_steer_by_questions():
    assert rating((4, 4), 4, ANSWERS_WELL)["prompted"] is PromptedRating.UNFIT
    assert rating((6, 6), 6, ANSWERS_WELL)["prompted"] is PromptedRating.FIT


def test_a_doubted_score_promises_nothing():
    found = rating((20, 20), 22, ANSWERS_WELL, doubted=True)
    assert text(found).startswith("You can practise. Anything more is in doubt")


def test_questions_that_luck_could_explain_are_not_promised():
    lucky = ANSWERS_WELL | {"separation": -0.2}
    assert text(rating((10, 11), 22, lucky, rest_auc=0.5)).startswith("You can practise")
    assert text(rating((10, 11), 22, lucky, rest_auc=0.9)).startswith("You can probably answer")


def test_too_few_trials_for_games_does_not_deny_a_rating_for_questions():
    assert reached(rating((16, 15), 22, ANSWERS_WELL)) == list(Level)[:4]


def test_sentences_are_wrapped_to_a_narrow_terminal(monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    found = rating((16, 15), 22, ANSWERS_WELL)
    assert max(map(len, rating_text(Rating.from_json(found), True).splitlines())) <= 80


@pytest.mark.parametrize(
    ("verdict", "info", "expected"),
    [
        (Verdict.DRIVE, {}, PromptedRating.FIT),
        (Verdict.GAMES, {}, PromptedRating.UNRATED),
        (Verdict.UNUSABLE, {"prompted": "fit for prompted control"}, PromptedRating.FIT),
        (Verdict.DRIVE, {"prompted": "not yet fit for prompted control"}, PromptedRating.UNFIT),
        (Verdict.GAMES, {"prompted": ["junk"]}, PromptedRating.UNRATED),
    ],
)
def test_the_prompted_rating_of_old_and_new_models(verdict, info, expected):
    assert prompted_rating(replace(random_model(), verdict=verdict, info=info)) is expected


def test_a_short_run_confirms_an_earlier_rating_but_never_grants_one():
    today = rating((9, 9), 10, ANSWERS_WELL | {"separation": 2.2}, hits=0.8)
    assert (today["verdict"], today["prompted"]) == (Verdict.GAMES, PromptedRating.UNFIT)
    kept = confirmed(today, {"verdict": Verdict.DRIVE, "prompted": PromptedRating.FIT}, True)
    assert (kept["verdict"], kept["prompted"]) == (Verdict.DRIVE, PromptedRating.FIT)
    assert (
        confirmed(today, {"verdict": Verdict.GAMES, "prompted": PromptedRating.UNFIT}, True)
        == today
    )


def test_a_poor_day_does_not_confirm_an_earlier_rating():
    today = rating((9, 9), 10, ANSWERS_WELL | {"wrong": 0.1}, hits=0.3)
    assert (
        confirmed(today, {"verdict": Verdict.DRIVE, "prompted": PromptedRating.FIT}, True) == today
    )


def test_sensitivity_orders_the_commands_and_only_more_of_it_costs_the_verdict():
    model = replace(random_model(), verdict=Verdict.DRIVE)
    probabilities = Decoder(model).push(noise(120))
    usual = probabilities[100:, :2].mean(axis=0).max() + 0.02
    model = replace(model, accumulator=replace(model.accumulator, thresholds=(usual,) * 3))
    models = [with_sensitivity(model, each) for each in (0.1, 1, 10)]
    fewer, same, more = (len(Accumulator(each).push(probabilities)) for each in models)
    assert fewer < same < more
    assert [each.verdict for each in models] == [Verdict.DRIVE, Verdict.DRIVE, Verdict.GAMES]


def test_the_highest_sensitivity_never_fires_with_no_signal():
    model = random_model(classes=("left", "right"))
    model = replace(model, accumulator=replace(model.accumulator, thresholds=(0.53, 0.53), floor=0))
    assert 0.5 < min(with_sensitivity(model, 10).accumulator.thresholds) < 0.53


@pytest.mark.parametrize("sensitivity", [0, -1, 11, float("nan")])
def test_a_senseless_sensitivity_is_refused(sensitivity):
    with pytest.raises(MupilotError, match=r"give 0\.1 to 10"):
        with_sensitivity(random_model(), sensitivity)
