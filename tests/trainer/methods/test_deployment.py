"""Every method, from trials to the matrices that the device runs."""

from dataclasses import replace

import numpy as np
import pytest

from mupilot_edge import Decoder, Model, MupilotError
from mupilot_edge.choice.trials import trial_features
from mupilot_edge.decoding.decoder import band_signals
from mupilot_edge.decoding.onnx_head import softmax
from mupilot_edge.model import AccumulatorSettings
from mupilot_trainer.base.trials import trial_scores
from mupilot_trainer.methods.base import COMPARE_ONLY, NATIVE
from mupilot_trainer.methods.catalogue import HEADS, PRESETS, SPATIALS
from mupilot_trainer.methods.heads import conversion
from mupilot_trainer.methods.registry import find_method, where_it_runs
from mupilot_trainer.methods.selection import Selection
from tests.support import noise
from tests.trainer.methods.planted import as_trials, planted

FEW_BANDS = ":bands=8-12/12-16"
LINEAR = [
    *(f"ncsp+{n}" for n, head in HEADS.items() if head.runs == NATIVE and not head.on_covariances),
    *(f"{name}+glda" for name in SPATIALS),
    *(name + FEW_BANDS for name in PRESETS),
    "csp+lda:features=log-power:prefilter=car",
    "ncsp-block+lda:trend:features=log-variance" + FEW_BANDS,
    "ncsp+lda:trend:features=log-difference:electrodes=5:prefilter=small-laplacian",
    "csp+slda:covariance=oas:mean=riemannian:filters=auto",
]
NON_LINEAR = [f"ncsp+{name}" for name, head in HEADS.items() if head.runs == "onnxruntime"]


def fitted_and_test(name, classes=2, spoil=lambda epochs: epochs, **options):
    method = find_method(name)
    train, test = (planted(classes, each=8, seed=seed, **options) for seed in (0, 1))
    fitted = method.learn(as_trials(spoil(train[0]), train[1], method))
    return fitted, as_trials(spoil(test[0]), test[1], method)


def accuracy(form, trials):
    return np.mean(trial_scores(form, trials).argmax(axis=1) == trials.labels)


def centred(scores):
    return scores - scores.mean(axis=1, keepdims=True)


@pytest.mark.slow
@pytest.mark.parametrize("classes", [2, 3])
@pytest.mark.parametrize("name", LINEAR)
def test_a_linear_method_folds_exactly(name, classes):
    fitted, test = fitted_and_test(name, classes)
    form, scores = fitted.form(), fitted.scores(test)
    assert form.onnx_head is None
    assert form.span_hops <= test.hops
    np.testing.assert_allclose(trial_scores(form, test), scores, atol=1e-3 * np.abs(scores).max())
    assert accuracy(form, test) > 1 / classes + 0.15


@pytest.mark.parametrize("classes", [2, 3])
@pytest.mark.parametrize("name", ["ncsp+tslr", "csp+tslda", "none+tslr" + FEW_BANDS])
def test_a_tangent_head_folds_nearly(name, classes):
    fitted, test = fitted_and_test(name, classes, gain=1.3)
    folded, exact = trial_scores(fitted.form(), test), fitted.scores(test)
    assert np.std(centred(folded - exact)) < 0.05 * np.std(centred(exact))


@pytest.mark.slow
@pytest.mark.parametrize("classes", [2, 3])
@pytest.mark.parametrize("name", [*NON_LINEAR, "csp+knn:filters=auto:trend"])
def test_a_non_linear_head_gives_the_same_probabilities_through_onnxruntime(name, classes):
    fitted, test = fitted_and_test(name, classes, gain=1.2)
    found, exact = softmax(trial_scores(fitted.form(), test)), softmax(fitted.scores(test))
    if name == "ncsp+adaboost":  # scikit-learn's probabilities are not the softmax of its scores
        found, exact = found.argmax(axis=1), exact.argmax(axis=1)
    np.testing.assert_allclose(found, exact, atol=2e-3)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["time-ensemble", "sbcsp-boosted"])
def test_a_majority_vote_deploys_through_onnxruntime(name):
    fitted, test = fitted_and_test(f"{name}:vote=majority{FEW_BANDS}", gain=1.2)
    shares = softmax(trial_scores(fitted.form(), test))
    np.testing.assert_allclose(np.diff(shares), np.diff(fitted.scores(test)), atol=1e-3)


@pytest.mark.slow
def test_a_conversion_that_changes_the_probabilities_is_refused(monkeypatch):
    right = conversion._library_head
    monkeypatch.setattr(conversion, "_library_head", lambda h, m, c: right(h, m[::-1], c))
    with pytest.raises(MupilotError, match="probabilities are off"):
        fitted_and_test("ncsp+qda")[0].form()


@pytest.mark.slow
@pytest.mark.parametrize("name", ["csp+lda:trend", "ncsp+qda", "fbcsp", "time-ensemble"])
def test_the_streaming_decoder_gives_the_scores_of_its_last_window(name):
    fitted, test = fitted_and_test(name, gain=1.1)
    form, samples = fitted.form(), noise(4)
    model = Model(test.channels, 250, test.classes, form, AccumulatorSettings((0.9, 0.9)))
    window = band_signals(form.sections, 250, samples)[0][:, -form.span_hops * model.hop :]
    expected = trial_scores(form, replace(test, signals=window.swapaxes(1, 2)[None]))
    np.testing.assert_allclose(Decoder(model).push(samples)[-1:], softmax(expected), atol=2e-3)


SPOILED = {
    "flat": lambda epochs: epochs * (np.arange(8) != 5)[:, None],
    "duplicated": lambda epochs: epochs[:, [0, 1, 2, 3, 4, 5, 6, 6]],
    "average-referenced": lambda epochs: epochs - epochs.mean(axis=1, keepdims=True),
    "two left": lambda epochs: epochs * (np.arange(8) < 2)[:, None],
}


@pytest.mark.parametrize("classes", [2, 3])
@pytest.mark.parametrize("fault", SPOILED)
@pytest.mark.parametrize(
    "name",
    [
        *(
            f"{name}+slda"
            for name in ("csp", "ncsp", "ncsp-block", "divcsp", "subld", "ucsp", "ica")
        ),
        "rtcsp+logistic:regularisation=0.01",
        "csp+lda:covariance=oas:mean=riemannian",
        "none+tslr",
    ],
)
def test_channels_that_lower_the_rank_still_train(name, fault, classes):
    fitted, test = fitted_and_test(name, classes, SPOILED[fault], gain=3)
    assert accuracy(fitted.form(), test) > 1 / classes + 0.1


@pytest.mark.parametrize("name", ["ncsp+glda", "csp+lda", "ucsp+kmeans", "ica+qda", "none+tslr"])
@pytest.mark.parametrize("kept", [np.arange(8)[:, None] == 0, np.arange(16)[:, None, None] != 7])
def test_one_live_channel_or_a_silent_trial_is_no_linear_algebra_error(name, kept):
    fitted, test = fitted_and_test(name, spoil=lambda epochs: epochs * kept)
    assert np.isfinite(trial_scores(fitted.form(), test)).all()


@pytest.mark.slow
@pytest.mark.parametrize("name", [n for n, head in HEADS.items() if head.runs == COMPARE_ONLY])
def test_what_cannot_deploy_is_refused_with_an_alternative_that_can(name):
    alternative = f"csp+{HEADS[name].alternative}"
    assert where_it_runs(find_method(alternative)) != COMPARE_ONLY
    for spelled in (f"csp+{name}", f"csp+{name}:filters=auto"):
        with pytest.raises(MupilotError) as refusal:
            find_method(spelled).fit(as_trials(*planted()))
        assert spelled in str(refusal.value)
        assert alternative in str(refusal.value)


def test_one_class_or_too_few_trials_is_explained():
    epochs, labels = planted()
    with pytest.raises(MupilotError, match="needs two movements"):
        find_method("ncsp+glda").fit(as_trials(epochs, 0 * labels))
    with pytest.raises(MupilotError, match="right has 1 trials"):
        find_method("ncsp+glda").fit(as_trials(epochs[:3], labels[:3]))


@pytest.mark.slow
def test_fbcsp_weighs_only_bands_that_cross_validation_chose():
    method = find_method("fbcsp")
    trials = as_trials(*planted(gain=1.15), method)
    for band in (0, 1, 3):
        trials.signals[:, band] = planted(gain=1, seed=band + 5)[0]
    fitted = method.learn(trials)
    used = fitted.form().weights.reshape(2, 4, -1).any(axis=(0, 2))
    assert "16-31" in fitted.details()["chosen"]
    assert used[2]
    assert used.sum() == len(fitted.details()["chosen"].split("/")) < 4


def test_a_choice_keeps_its_favourite_unless_a_rival_is_clearly_ahead():
    trials = as_trials(*planted(gain=1.2))
    weak, strong = find_method("pca+lda:filters=1"), find_method("ncsp+glda")

    def chosen(margin):
        choice = Selection("test", {"weak": weak, "strong": strong}, margin)
        return choice.learn(trials).details()["chosen"]

    assert (chosen(margin=2), chosen(margin=20)) == ("strong", "weak")


@pytest.mark.slow
def test_auto_leaves_the_default_when_only_a_rivals_band_tells():
    method = find_method("auto", leave_out=7)
    assert method.candidates["default"].leave_out == 7
    trials = as_trials(*planted(), method)
    defaults = len(method.candidates["default"].sections(250))
    trials.signals[:, :defaults] = planted(gain=1, seed=3)[0][:, None]
    fitted = method.learn(trials)
    form = fitted.form()
    assert fitted.details()["chosen"] != "default"
    np.testing.assert_array_equal(form.sections, method.sections(250))
    assert accuracy(form, trials) == 1
    sources = trial_features(form, trials.signals, 250).reshape(30, len(form.sections), -1)[..., -1]
    assert np.abs(sources).max() < 2  # every band's source power is fit for detecting rest
