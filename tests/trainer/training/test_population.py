import numpy as np
import pytest

from mupilot_edge.choice.trials import trial_features
from mupilot_edge.form import Form
from mupilot_edge.refresh.tangent import Powers, TangentSpace, unflatten
from mupilot_trainer.base.trials import Trials
from mupilot_trainer.methods.default import prior
from mupilot_trainer.methods.default.fading import trial_decay
from mupilot_trainer.methods.default.head import balanced_shares, balanced_targets, fit_leaning
from mupilot_trainer.population import fit_prior
from tests.support import data_file

WHITE = np.tile(np.eye(3), (4, 1, 1))


def test_the_prior_is_small_and_carries_its_credit():
    assert prior.PRIOR_PATH.stat().st_size < 1_000_000
    with np.load(prior.PRIOR_PATH) as file:
        assert "Schalk" in str(file["credit"])


@pytest.mark.slow
def test_the_stored_prior_is_what_its_command_fits():
    folder = data_file("physionet")
    people = [fit_prior.summarise_person(fit_prior.read_person(folder, n)) for n in range(1, 11)]
    fitted = fit_prior.summarise_group(people)
    with np.load(prior.PRIOR_PATH) as stored:
        for name in "log_centres", "side", "moving", "noise_scales":
            np.testing.assert_allclose(fitted[name], stored[name][0], atol=1e-3)


def test_the_prior_expects_the_right_hand_to_quieten_the_left_side():
    weights = prior.montage_prior(["C3", "Cz", "C4"], WHITE)
    side, moving = (unflatten(each).sum(axis=0) for each in (weights.side, weights.moving))
    assert side[0, 0] == pytest.approx(-side[2, 2]) and side[0, 0] < 0
    assert moving[0, 0] < 0 and moving[2, 2] < 0


def test_leaving_a_person_out_uses_nothing_stored_of_their_group(monkeypatch):
    def side(leave_out):
        prior._weights.cache_clear()
        return prior.montage_prior(["C3", "Cz", "C4"], WHITE, leave_out).side

    without, whole = side(29), side(None)
    stored = {name: values.copy() for name, values in prior._stored().items()}
    for name in "log_centres", "side", "moving", "noise_modes":
        stored[name][2] = 0
    monkeypatch.setattr(prior, "_stored", lambda: stored)
    try:
        np.testing.assert_array_equal(side(29), without)
        assert not np.allclose(side(None), whole)
    finally:
        prior._weights.cache_clear()


@pytest.mark.parametrize("normalise", [True, False])
def test_folded_filters_give_nearly_the_scores_of_the_tangent_space(normalise):
    random = np.random.default_rng(0)
    mixing = np.eye(3) + random.normal(0, 0.1, (60, 4, 3, 3))
    trials = (mixing @ random.normal(size=(60, 4, 3, 500))).astype(np.float32)
    space = TangentSpace(Powers.of(trials, WHITE, 250, None, normalise))
    weights = random.normal(size=(1, 4, 6))
    folded = space.fold(weights, 3, np.full(60, 1 / 60))
    head = folded.weights.reshape(1, -1)
    form = Form(prior.bank_sections(250), WHITE, folded.filters, head, folded.bias, 1, normalise)
    scores = trial_features(form, trials, 250) @ head[0] + folded.bias
    exact = np.einsum("tbe,be->t", space.vectors, weights[0])
    assert abs(scores.mean()) < 1e-4
    assert np.std(scores - exact) < 0.15 * exact.std()


def test_the_head_follows_the_prior_until_the_data_overrules_it():
    random, lean = np.random.default_rng(0), np.array([[[-1.0, 0]], [[1.0, 0]]])

    def fitted(count):
        labels = np.arange(count) % 2
        vectors = random.normal(0, 0.5, (count, 1, 2)) + np.outer(labels, [0, 0.5])[:, None]
        return fit_leaning(vectors, balanced_targets(labels, 2), balanced_shares(labels), lean, 0.1)

    (few_prior, few_own), (many_prior, many_own) = fitted(4)[1, 0], fitted(2000)[1, 0]
    assert few_prior > 2 * abs(few_own) and many_own > 5 * abs(many_prior)


@pytest.mark.parametrize(("fading_s", "low", "high"), [(1.0, 0.7, 1.6), (np.inf, 4, np.inf)])
def test_fading_is_learnt_from_the_persons_trials(fading_s, low, high):
    labels, signals = np.arange(400) % 2, np.random.default_rng(0).normal(size=(400, 4, 3, 375))
    signals[np.arange(400), :, 2 * labels] *= 1 - 0.3 * np.exp(-np.arange(375) / 125 / fading_s)
    trials = Trials(signals.astype(np.float32), labels, ("a", "b"), ("C3", "Cz", "C4"), 125)
    assert low <= (trial_decay(trials, WHITE) or np.inf) <= high
