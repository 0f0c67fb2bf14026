from dataclasses import replace

import numpy as np
import pytest

from mupilot_edge import Cue, MupilotError, Question, Recording
from mupilot_edge.choice.asker import Asker
from mupilot_edge.choice.evidence import cued_evidence, trial_evidence
from mupilot_edge.choice.question import Answer, Asking, Prompt
from mupilot_edge.choice.trials import trial_features
from mupilot_edge.decoding.decoder import band_signals
from tests.support import EIGHT_CHANNELS, noise, random_model


def recorded(samples, rate=250, cues=()):
    return Recording(samples, rate, EIGHT_CHANNELS, cues)


def test_a_row_is_the_heads_scores_on_the_continuously_filtered_trial():
    model, samples = random_model(), noise(20) + 30_000
    signals = band_signals(model.form.sections, 250, samples)[0][:, 2625:3375]
    features = trial_features(model.form, signals.swapaxes(1, 2)[None], 250)
    rows = trial_evidence(model, recorded(samples), [10.0])
    np.testing.assert_allclose(rows, features @ model.form.weights.T, atol=1e-3)


@pytest.mark.parametrize(
    ("where", "value"),
    [
        (np.s_[1500, 2], np.nan),
        (np.s_[1500, 2], 2000.0),
        (np.s_[1500:1600], 0.0),
        (np.s_[1000:2400, 5], 187_500.0),
    ],
    ids=["not a number", "spike", "flat", "one railed"],
)
def test_a_fault_spoils_its_own_trial_and_no_other(where, value):
    samples = noise(20)
    samples[where] = value
    rows = trial_evidence(random_model(), recorded(samples), [0.0, 5.0, 12.0, 18.0])
    assert np.isnan(rows).all(axis=1).tolist() == [False, True, False, True]


def test_a_dead_electrode_that_the_model_ignores_spoils_nothing():
    model, samples = random_model(), noise(10) * (np.arange(8) != 3)
    form = replace(model.form, filters=model.form.filters * (np.arange(8) != 3))
    assert np.isfinite(trial_evidence(replace(model, form=form), recorded(samples), [3])).all()


@pytest.mark.parametrize("onset", [-3, 2500, np.nan])
def test_an_onset_outside_the_recording_is_refused(onset):
    with pytest.raises(MupilotError, match="in seconds"):
        trial_evidence(random_model(), recorded(noise(10)), [onset])


def test_cued_evidence_keeps_rest_for_a_model_without_it_and_drops_unknown_cues():
    cues = [Cue(1, 4, "left"), Cue(6, 4, "rest"), Cue(11, 4, "feet"), Cue(16, 4, "left")]
    evidence = cued_evidence(
        random_model(classes=("left", "right")), recorded(noise(21), 250, cues)
    )
    assert {label: len(rows) for label, rows in evidence.items()} == {"left": 2, "rest": 1}


@pytest.mark.parametrize(
    ("rate", "window", "chunk"), [(250, (0.5, 3.5), 1), (125, (0.5, 4.0), 7), (160, (0.5, 2), 333)]
)
def test_the_asker_hears_what_trial_evidence_gives_however_samples_come(rate, window, chunk):
    model, samples = random_model(rate=rate, trial_window=window), noise(45, rate=rate)
    asker, news = Asker(model, Asking(confidence=0.9999, max_prompts=3)), []
    asker.ask(Question("Tea?", ["yes", "no"]))
    for start in range(0, len(samples), chunk):
        news += asker.push(samples[start : start + chunk])
    *prompts, answer = news
    assert [prompt.phase for prompt in prompts] == ["read", "imagine"] * 3
    assert [prompt.seconds for prompt in prompts] == [4.5, 4, 2.5, 4, 2.5, 4]
    assert all(a.imagine == b.imagine for a, b in zip(prompts[::2], prompts[1::2], strict=True))
    rows = trial_evidence(model, recorded(samples, rate), [cue.time for cue in prompts[1::2]])
    assert [each.heard for each in (prompts[2], prompts[4], answer)] == rows.tolist()
    assert (answer.option, answer.prompts, asker.prompt) == (None, 3, None)


def test_a_new_question_ends_the_open_one_and_a_spoken_one_waits_for_its_words():
    asker = Asker(random_model(), Asking(spoken=True))
    asker.ask(Question("", ["a", "b"]))
    asker.ask(Question("Which way?", ["the kitchen door", "the bedroom door", "back"]))
    first, ended, second = asker.push(noise(0.1))
    assert (type(first), type(ended), ended.option) == (Prompt, Answer, None)
    assert second.seconds > first.seconds + 3
    assert second.speech.startswith("Which way? for the kitchen door, ")
