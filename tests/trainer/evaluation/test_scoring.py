from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import binomtest
from sklearn.metrics import cohen_kappa_score, confusion_matrix

from mupilot_edge import Accumulator, Command, Cue, Decoder, MupilotError, MupilotWarning, Verdict
from mupilot_edge.choice.trials import trial_features
from mupilot_edge.decoding.decoder import band_signals, decode_features
from mupilot_edge.rating import statistics
from mupilot_edge.rating.self_paced import Tally
from mupilot_edge.rating.verdict import judge
from mupilot_trainer import classify_trials, evaluate, replay
from tests.support import noise, random_model
from tests.trainer.people import physionet, physionet_model, relabelled

DRIVABLE = {
    "chance": 0.5,
    "accuracy": 0.95,
    "accuracy_interval": [0.85, 0.99],
    "hits": 0.8,
    "hits_interval": [0.6, 0.9],
    "wrong": 0.05,
    "wrong_interval": [0, 0.1],
    "false_per_minute": 0.5,
    "false_per_minute_interval": [0, 2],
}


def test_intervals_agree_with_the_textbook():
    wilson, ours = binomtest(31, 45).proportion_ci(method="wilson"), statistics.proportion(31, 45)
    assert (ours["low"], ours["high"]) == pytest.approx(wilson)
    assert statistics.event_rate(0, 2) == pytest.approx(
        {"value": 0, "low": 0, "high": 1.8444}, abs=1e-4
    )
    assert statistics.event_rate(5, 1)["low"] == pytest.approx(1.6235, abs=1e-4)
    assert [statistics.bits_per_decision(p, 4) for p in (1, 0.25, 0.1)] == [2, 0, 0]
    assert statistics.bits_per_decision(0.9, 2) == pytest.approx(0.531, abs=1e-3)


def test_kappa_agrees_with_scikit_learn():
    cued, decoded = [0, 0, 0, 1, 1, 2, 2, 2], [0, 0, 1, 1, 1, 2, 0, 0]
    found = statistics.kappa(confusion_matrix(cued, decoded), statistics.proportion(5, 8))
    assert found["low"] < found["value"] == pytest.approx(cohen_kappa_score(cued, decoded))


def test_only_a_cues_first_command_counts_and_rest_starts_a_second_late():
    labels = "left", "rest", "right", "rest", "left", "rest", "right"
    cues = [Cue(4 * index, 4, label) for index, label in enumerate(labels)]
    times = {2: "left", 3: "right", 4.9: "left", 9: "left", 10: "right", 13: "left", 20.5: "left"}
    tally = Tally()
    tally.add(cues, [Command(*pair) for pair in times.items()])
    assert (tally.cues, tally.hit_delays, tally.wrong) == (4, [2, 4.5], 1)
    assert (tally.false, tally.rest_s) == (1, 9)


@pytest.mark.parametrize(
    ("change", "verdict"),
    [
        ({}, Verdict.DRIVE),
        ({"accuracy_interval": [0.79, 1]}, Verdict.GAMES),
        ({"hits_interval": [0.49, 1]}, Verdict.GAMES),
        ({"wrong_interval": [0, 0.16]}, Verdict.GAMES),
        ({"false_per_minute_interval": [0, 3.1]}, Verdict.GAMES),
        ({"false_per_minute": None}, Verdict.GAMES),
        ({"accuracy_interval": [0.59, 1]}, Verdict.UNUSABLE),
        ({"chance": 0.85}, Verdict.UNUSABLE),
        ({"accuracy": None}, Verdict.UNRATED),
    ],
)
def test_each_rule_reads_the_cautious_end(change, verdict):
    assert judge(DRIVABLE | change, doubted=False, has_rest=True) == verdict


def test_a_doubted_score_or_a_model_without_rest_may_not_drive():
    assert judge(DRIVABLE, True, True) == judge(DRIVABLE, False, False) == Verdict.GAMES


@pytest.mark.parametrize("shape", [{}, {"segments": 3, "normalise": False}])
def test_a_trials_features_are_the_runtimes_with_the_trial_as_its_window(shape):
    form, samples = random_model(**shape).form, noise(5)
    signals = band_signals(form.sections, 250, samples)[0][:, -10 * form.span_hops :]
    expected = decode_features(form, 250, samples)[0][-1]
    np.testing.assert_allclose(
        trial_features(form, signals.swapaxes(1, 2)[None], 250)[0], expected, atol=1e-4
    )


@pytest.mark.slow
def test_replay_fires_what_a_device_fires_sample_by_sample():
    model, run = physionet_model(29), physionet(29, 12)
    decoder, accumulator = Decoder(model), Accumulator(model)
    live = [c for sample in run.samples for c in accumulator.push(decoder.push(sample[None]))]
    assert replay(model, run.pick(run.channels[::-1])) == live != []


def test_rest_is_never_an_answer_and_a_missing_trial_is_refused():
    model, run = physionet_model(29), physionet(29, 12)
    assert set(classify_trials(model, run, [cue.onset for cue in run.cues])) == {"left", "right"}
    assert classify_trials(model, run, []) == []
    for onset in -5, 500, np.nan:
        with pytest.raises(MupilotError, match="no trial at"):
            classify_trials(model, run, [onset])


def test_scoring_a_model_on_its_training_data_is_called_out():
    assert "trained on S029R04" in evaluate(physionet_model(29), physionet(29, 4))["warnings"][0]
    assert evaluate(physionet_model(29), physionet(29, 12))["warnings"] == []


def test_cues_that_the_model_does_not_know():
    model, run = physionet_model(29), physionet(29, 12)
    with pytest.warns(MupilotWarning, match="feet"):
        assert evaluate(model, relabelled(run, {"right": "feet"}))["verdict"] == Verdict.UNRATED
    with pytest.raises(MupilotError, match="knows left, right, rest"):
        evaluate(model, relabelled(run, {"right": "feet", "left": "tongue"}))


def test_a_scale_that_train_would_refuse_is_refused_when_scoring():
    run = physionet(29, 12)
    with pytest.raises(MupilotError, match=r"implausible.*--units"):
        evaluate(physionet_model(29), replace(run, samples=1000 * run.samples))
