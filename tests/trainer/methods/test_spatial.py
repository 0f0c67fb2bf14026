from functools import partial

import mne
import numpy as np
import pytest
from pyriemann.geometry.base import sqrtm
from pyriemann.geometry.distance import distance_logdet
from scipy.linalg import eigh
from sklearn.base import clone
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline

from mupilot_trainer.methods.covariance import trial_covariances, whitening
from mupilot_trainer.methods.features import LogPower
from mupilot_trainer.methods.heads.linear import Lda
from mupilot_trainer.methods.normalisation import PowerNormaliser
from mupilot_trainer.methods.spatial import divergence
from mupilot_trainer.methods.spatial.blind import Electrodes, Ica, KurtosisCsp, Pca
from mupilot_trainer.methods.spatial.csp import Csp, TikhonovCsp
from mupilot_trainer.methods.spatial.divergence import DivergenceCsp, LogDetCsp
from tests.support import data_file
from tests.trainer.methods.planted import (
    MIXING,
    UNMIXING,
    class_covariance,
    degrees_between,
    planted,
)

DIVERGENCES = {
    "kl": divergence.kl_divergence,
    "beta": partial(divergence.beta_divergence, beta=0.3),
    "log-det": partial(divergence.log_det_divergence, alpha=0.5, beta=0.5),
    "skewed log-det": partial(divergence.log_det_divergence, alpha=0.2, beta=0.9),
}


def test_the_parts_work_in_a_pipeline_and_a_grid_search():
    epochs, labels = planted()
    names = np.array(["left", "right"])[labels]
    pipeline = make_pipeline(PowerNormaliser(), Csp(), LogPower(), Lda("oas"))
    search = GridSearchCV(pipeline, {"csp__n_filters": [2, 4]}, cv=3).fit(epochs, names)
    assert search.best_score_ == 1
    assert list(search.predict(planted(seed=1)[0])) == list(names)


def test_plain_csp_agrees_with_mne():
    epochs, labels = planted()
    with mne.use_log_level("error"):
        theirs = mne.decoding.CSP(4, component_order="alternate").fit(epochs, labels).filters_[:4]
    ours = Csp().fit(epochs, labels).filters_
    assert ours.shape == (4, 8)
    assert max(min(degrees_between(one, other) for other in theirs) for one in ours) < 1


def test_with_four_classes_the_informative_sources_rank_first():
    filters = Csp(4).fit(*planted(classes=4)).filters_
    assert max(min(degrees_between(one, found) for found in filters) for one in UNMIXING[:4]) < 6


def test_four_class_itfe_does_as_well_as_one_against_rest_on_real_covariances():
    with np.load(data_file("graz/2a-A09-covariances.npz")) as data:
        epochs, labels, first = sqrtm(data["C"].astype(float)), data["y"], data["day"] == 1
    epochs = PowerNormaliser("trace").fit_transform(epochs)

    def accuracy(filters):
        pipeline = make_pipeline(LogPower(), Lda()).fit(filters @ epochs[first], labels[first])
        return pipeline.score(filters @ epochs[~first], labels[~first])

    each = [Csp(4).fit(epochs[first], labels[first] == k).filters_ for k in np.unique(labels)]
    against_rest = accuracy(np.vstack(each))
    assert against_rest > 0.7
    assert accuracy(Csp().fit(epochs[first], labels[first]).filters_) > against_rest - 0.05


def test_tikhonov_is_csp_without_its_penalty_and_has_smaller_weights_with_it():
    epochs, labels = planted()
    plain = Csp(2).fit(epochs, labels).filters_
    free, held = (TikhonovCsp(2, regularisation=r).fit(epochs, labels).filters_ for r in (0, 0.5))
    assert max(map(degrees_between, plain, free)) < 0.01
    assert (np.linalg.norm(held, axis=1) < 0.95 * np.linalg.norm(plain, axis=1)).all()


@pytest.mark.parametrize("name", DIVERGENCES)
def test_a_divergence_is_zero_on_equals_and_has_the_right_gradients(name):
    measure = DIVERGENCES[name]
    a, b, step = class_covariance(0), class_covariance(1), 1e-6 * np.diag(np.arange(8.0))
    value, by_a, by_b = measure(a, b)
    assert value > 0
    assert measure(a, a)[0] == pytest.approx(0, abs=1e-9)
    assert (measure(a + step, b)[0] - measure(a - step, b)[0]) / 2 == pytest.approx(
        np.sum(by_a * step), rel=1e-3
    )
    assert (measure(a, b + step)[0] - measure(a, b - step)[0]) / 2 == pytest.approx(
        np.sum(by_b * step), rel=1e-3
    )


def test_the_divergences_meet_their_known_limits():
    a, b = class_covariance(0), class_covariance(1)
    kl = divergence.kl_divergence(a, b)[0]
    assert divergence.beta_divergence(a, b, 1e-5)[0] == pytest.approx(kl, rel=1e-3)
    assert DIVERGENCES["log-det"](a, b)[0] == pytest.approx(4 * distance_logdet(a, b) ** 2)


@pytest.mark.parametrize("name", ["kl", "beta", "log-det"])
def test_unregularised_divergence_finds_the_csp_subspace_from_random_starts(name):
    epochs, labels = planted()
    whitener = whitening(trial_covariances(epochs).mean(axis=0))
    means = np.array([trial_covariances(whitener @ epochs[labels == k]).mean(0) for k in (0, 1)])
    starts = np.linalg.qr(np.random.default_rng(0).normal(size=(6, 8, 2)))[0]
    measure, pair = DIVERGENCES[name], (means, means[::-1])
    peaks = [divergence.best_subspace(measure, *pair, np.ones(2), start) for start in starts]
    basis = max(peaks, key=lambda peak: measure(*(peak.T @ one @ peak for one in pair))[0].sum())
    csp = Csp(2).fit(epochs, labels).filters_
    assert min(degrees_between(start.T @ whitener, csp) for start in starts) > 45
    assert degrees_between(basis.T @ whitener, csp) < 0.5


@pytest.mark.parametrize(
    ("spatial", "strong"),
    [(DivergenceCsp(2), 0.9), (DivergenceCsp(2, beta=0.3), 0.9), (LogDetCsp(2), 3)],
)
def test_regularised_divergence_turns_from_a_source_that_wanders_between_trials(spatial, strong):
    epochs, labels = planted(gain=1.5)
    sources = UNMIXING @ epochs
    sources[[0, 2], 2] *= 6  # two artifacts, both in the first class

    def heeds_the_artifacts(strength):
        filters = clone(spatial).set_params(regularisation=strength).fit(sources, labels).filters_
        return 2 in np.abs(filters).argmax(axis=1)

    assert heeds_the_artifacts(0)
    assert not heeds_the_artifacts(strong)


def test_kurtosis_finds_csps_directions_without_labels():
    epochs, labels = planted(each=30, gain=3)
    blind, csp = KurtosisCsp(2).fit(epochs).filters_, Csp(2).fit(epochs, labels).filters_
    assert max(min(degrees_between(one, found) for found in blind) for one in csp) < 10


def test_ica_unmixes_independent_sources():
    epochs = MIXING @ np.random.default_rng(0).laplace(size=(20, 8, 400))
    filters = Ica(8).fit(epochs).filters_
    assert max(min(degrees_between(one, found) for found in filters) for one in UNMIXING) < 8


def test_pca_keeps_the_strongest_directions():
    epochs, _ = planted()
    strongest = eigh(trial_covariances(epochs).mean(axis=0))[1][:, -3:].T
    assert degrees_between(Pca(3).fit(epochs).filters_, strongest) < 1e-4


def test_none_keeps_each_live_electrode_unmixed():
    epochs, _ = planted()
    epochs[:, 2] = 0
    np.testing.assert_array_equal(Electrodes().fit(epochs).filters_ > 0, np.delete(np.eye(8), 2, 0))
