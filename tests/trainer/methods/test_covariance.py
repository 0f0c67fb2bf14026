import numpy as np
import pytest
from pyriemann.geometry.covariance import covariance_mest
from scipy.linalg import eigvalsh
from sklearn.covariance import ledoit_wolf, oas

from mupilot_edge import MupilotError
from mupilot_trainer.methods import covariance
from mupilot_trainer.methods.normalisation import PowerNormaliser
from tests.trainer.methods.planted import MIXING, class_covariance, planted


def shape_distance(first, second):
    """Riemannian, whatever the scale."""
    logs = np.log(eigvalsh(first, second))
    return np.linalg.norm(logs - logs.mean())


def recovery_error(kind, epochs, labels):
    normalised = covariance.trial_covariances(PowerNormaliser(kind).fit_transform(epochs))
    means = [normalised[labels == k].mean(axis=0) for k in (0, 1)]
    return np.mean([shape_distance(means[k], class_covariance(k, 1.5)) for k in (0, 1)])


def test_sample_normalisation_recovers_planted_covariances_better_than_the_trace():
    epochs, labels = planted(gain=1.5)
    random = np.random.default_rng(2)
    epochs *= random.lognormal(0, 1.2, (len(epochs), 1, epochs.shape[2]))
    errors = {kind: recovery_error(kind, epochs, labels) for kind in ("sample", "trace")}
    assert errors["sample"] < errors["trace"] / 2


def test_block_normalisation_sees_a_burst_that_the_trace_misses():
    epochs, _ = planted(gain=1)
    epochs[:, 0] *= 30  # this channel alone decides the trace
    epochs[0, 1:] *= 3
    sizes = {
        kind: np.square(PowerNormaliser(kind).fit_transform(epochs))[:, 1:].mean(axis=(1, 2))
        for kind in ("block", "trace")
    }
    assert sizes["trace"][0] > 5 * np.median(sizes["trace"])
    assert sizes["block"][0] < 2 * np.median(sizes["block"])


@pytest.mark.filterwarnings("ignore:.xpx.expand_dims:DeprecationWarning")  # inside pyRiemann
def test_on_one_trial_it_is_tylers_estimator():
    random = np.random.default_rng(0)
    trial = MIXING @ random.normal(size=(8, 500)) * random.lognormal(0, 1, 500)
    whitener = covariance.fit_whitener(trial[None], rounds=40)
    ours = covariance.trial_covariances(covariance.normalise_samples(trial, whitener))
    tyler = covariance_mest(trial, "tyl", tol=1e-9, n_iter_max=500, assume_centered=True)
    assert shape_distance(ours, tyler) < 1e-4
    assert shape_distance(covariance.trial_covariances(trial), tyler) > 0.5


@pytest.mark.parametrize("kind", ["sample", "block"])
def test_the_mean_normalised_covariance_is_the_one_that_divided(kind):
    epochs, _ = planted()
    normaliser = PowerNormaliser(kind).fit(epochs)
    white = covariance.trial_covariances(normaliser.whitener_ @ normaliser.transform(epochs))
    np.testing.assert_allclose(white.mean(axis=0), np.eye(8), atol=3e-3)


def test_new_trials_are_divided_as_training_was_whatever_their_scale():
    epochs, _ = planted()
    normaliser = PowerNormaliser().fit(epochs[:20])
    np.testing.assert_allclose(
        normaliser.transform(50 * epochs[20:21])[0], normaliser.transform(epochs)[20], atol=1e-8
    )


def test_stretches_of_silence_change_nothing():
    epochs, _ = planted()
    padded = np.pad(epochs, ((0, 0), (0, 0), (0, 300)))
    first, second = (covariance.fit_whitener(one) for one in (epochs, padded))
    assert shape_distance(first.T @ first, second.T @ second) < 1e-6


def test_all_channels_flat_is_explained():
    with pytest.raises(MupilotError, match="every channel is flat"):
        covariance.fit_whitener(np.zeros((4, 3, 50)))


def test_oas_keeps_the_terms_that_scikit_learn_drops():
    # p = 4, n = 10, tr(C^2) = 103, tr(C) = 13
    expected = (0.5 * 103 + 169) / (10.5 * (103 - 169 / 4))
    assert covariance.oas_intensity(np.diag([10.0, 1, 1, 1]), 10) == pytest.approx(expected)
    assert covariance.oas_intensity(np.eye(4), 10) == 1
    rows = np.random.default_rng(0).normal(size=(50, 200)) * np.linspace(0.1, 3, 200)
    theirs = oas(rows, assume_centered=True)[0]  # with many features the terms vanish
    np.testing.assert_allclose(covariance.shrunk_covariance(rows, "oas"), theirs, atol=0.02)


def test_ledoit_wolf_is_scikit_learns():
    rows = planted()[0][0].T[:20]
    theirs = ledoit_wolf(rows, assume_centered=True)[0]
    np.testing.assert_allclose(covariance.shrunk_covariance(rows, "ledoit-wolf"), theirs)


def test_the_means_are_arithmetic_geometric_and_deaf_to_an_outlier():
    scales = np.array([0.5, 0.9, 1.0, 1.1, 1000.0])
    found = {
        mean: covariance.mean_covariance(scales[:, None, None] * np.eye(2), mean)[0, 0]
        for mean in ("arithmetic", "riemannian", "robust")
    }
    expected = {"arithmetic": 200.7, "riemannian": scales.prod() ** 0.2, "robust": 1.0}
    assert found == pytest.approx(expected, rel=1e-2)
