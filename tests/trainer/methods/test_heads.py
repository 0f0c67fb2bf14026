import numpy as np
import pytest
from pyriemann.classification import MDM
from pyriemann.tangentspace import TangentSpace
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.linear_model import LinearRegression, LogisticRegression
from sklearn.pipeline import make_pipeline

from mupilot_trainer.methods.base import best_effort
from mupilot_trainer.methods.catalogue import HEADS, PRESETS
from mupilot_trainer.methods.covariance import trial_covariances
from mupilot_trainer.methods.heads.clusters import cluster_report, naming_trials
from mupilot_trainer.methods.heads.ensembles import Boosting, TimeEnsemble
from mupilot_trainer.methods.heads.linear import affine_map, class_scores
from tests.trainer.methods.planted import MIXING, blobs, degrees_between, planted


def fitted(name, inputs, labels, **options):
    with best_effort():
        return HEADS[name].make(options, len(labels)).fit(inputs, labels)


def direction(head, width):
    return np.diff(affine_map(head, width)[0], axis=0)[0]


def correlated(each=30, seed=0):
    """Only the first feature differs, but the second shares most of its noise."""
    features, labels = blobs([[0, 0], [1, 0]], each, 0.2, seed)
    return features + np.random.default_rng(seed + 99).normal(size=(len(labels), 1)), labels


@pytest.mark.parametrize("classes", [2, 3])
def test_lda_is_scikit_learns(classes):
    features, labels = blobs(np.eye(4)[:classes])
    theirs = LinearDiscriminantAnalysis(solver="lsqr").fit(features, labels)
    ours = fitted("lda", features, labels)
    np.testing.assert_allclose(ours.predict_proba(features), theirs.predict_proba(features))


@pytest.mark.parametrize("name", ["slda", "glda", "ridge", "logistic", "svm"])
def test_shrinkage_beats_plain_lda_when_features_nearly_outnumber_trials(name):
    centres = [np.zeros(20), np.full(20, 0.7)]
    train, test = blobs(centres, each=11), blobs(centres, each=200, seed=1)
    assert fitted(name, *train).score(*test) > fitted("lda", *train).score(*test) + 0.05


def test_diagonal_lda_ignores_the_correlation_that_lda_uses():
    assert degrees_between(direction(fitted("lda", *correlated(500)), 2), [1, -1]) < 5
    assert degrees_between(direction(fitted("lda-diagonal", *correlated(500)), 2), [1, 0]) < 10


def test_median_lda_cuts_the_training_trials_in_half_along_ldas_direction():
    features, labels = blobs([[0, 0], [2, 0]])
    features[1] += [30, 0]
    median, plain = fitted("lda-median", features, labels), fitted("lda", features, labels)
    assert median.predict(features).mean() == 0.5 != plain.predict(features).mean()
    np.testing.assert_allclose(direction(median, 2), direction(plain, 2))


def test_an_outlier_moves_the_nearest_mean_but_not_the_nearest_median():
    features, labels = np.array([[0.0], [4], [0], [4], [0], [34]]), np.arange(6) % 2
    probes = [[1.9], [2.1], [6.9], [7.1]]
    assert list(fitted("nearest-mean", features, labels).predict(probes)) == [0, 0, 0, 1]
    assert list(fitted("nearest-median", features, labels).predict(probes)) == [0, 1, 1, 1]


@pytest.mark.parametrize("name", ["lms", "lms-paired"])
def test_lms_descends_to_least_squares(name):
    features, labels = blobs([[0, 0, 0], [2, 1, 0]], each=100)
    head = fitted(name, features, labels)
    assert degrees_between(direction(head, 3), LinearRegression().fit(features, labels).coef_) < 10
    assert (head[-1].weights_[0] == -head[-1].weights_[1]).all() == (name == "lms")


@pytest.mark.parametrize("name", ["logistic-l1", "lars"])
def test_sparse_heads_drop_features_that_carry_nothing(name):
    weights = direction(fitted(name, *blobs([np.zeros(12), 5 * np.eye(12)[3]])), 12)
    assert np.abs(weights).argmax() == 3
    assert np.sum(np.abs(weights) < 1e-12) >= 4


@pytest.mark.parametrize(
    "name", ["qda", "naive-bayes", "knn", "svm-rbf", "mlp", "adaboost", "xgboost"]
)
def test_non_linear_heads_separate_a_class_that_surrounds_the_other(name):
    if name == "xgboost":
        pytest.importorskip("xgboost", reason="needs the xgboost extra")

    def rings(seed):
        features, labels = blobs(np.zeros((2, 2)), each=80, seed=seed)
        return features * np.where(labels, 6, 1)[:, None], labels

    assert fitted(name, *rings(0)).score(*rings(1)) > 0.8
    assert fitted("lda", *rings(0)).score(*rings(1)) < 0.7


@pytest.mark.parametrize("name", ["kmeans", "gmm", "dbscan", "riemann-kmeans"])
def test_clusters_are_named_from_three_trials_a_class_and_no_other_label(name):
    if name == "riemann-kmeans":
        epochs, labels = planted(classes=3, gain=4)
        inputs = trial_covariances(epochs)
    else:
        inputs, labels = blobs(12 * np.eye(3))
    assert len(naming_trials(labels)) == 9
    misleading = np.concatenate([labels[:9], (labels[9:] + 1) % 3])
    assert fitted(name, inputs, misleading).score(inputs, labels) == 1


def test_a_shared_covariance_follows_slanted_clusters():
    features, labels = blobs([[0, 0], [3, 0]], each=200)
    features[:, 1] += 0.8 * np.random.default_rng(5).normal(size=400)
    mixture = fitted("gmm", features @ MIXING[:2, :2], labels)
    lda = fitted("lda", features @ MIXING[:2, :2], labels)
    assert degrees_between(direction(mixture, 2), direction(lda, 2)) < 10


def test_dbscan_finds_the_number_of_clusters_and_reports_them():
    features, labels = blobs(12 * np.eye(3))
    head = fitted("dbscan", features, labels)
    report = cluster_report(head.points_, head.clusters_, labels)
    assert report["count"] >= 3
    assert 0 < report["noise"] < 0.5
    assert report["silhouette"] > 0.6
    assert report["homogeneity"] > 0.6
    assert cluster_report(features, np.zeros(90, int), labels)["silhouette"] is None


@pytest.mark.parametrize(("mean", "metric"), [("riemannian", "riemann"), ("arithmetic", "euclid")])
def test_mdm_is_pyriemanns_with_either_mean(mean, metric):
    epochs, labels = planted(samples=40)
    covariances = trial_covariances(epochs)
    theirs = MDM({"mean": metric, "distance": "riemann"}).fit(covariances, labels)
    gaps = -np.diff(theirs.transform(covariances) ** 2)[:, 0]
    ours = fitted("mdm", covariances, labels, mean=mean).decision_function(covariances)
    np.testing.assert_allclose(ours, gaps, atol=1e-3)


def test_tslr_is_pyriemanns_tangent_space_with_logistic_regression():
    epochs, labels = planted(samples=40)
    covariances = trial_covariances(epochs)
    theirs = make_pipeline(TangentSpace(), LogisticRegression()).fit(covariances, labels)
    ours = fitted("tslr", covariances, labels)
    np.testing.assert_allclose(
        ours.decision_function(covariances), theirs.decision_function(covariances), atol=1e-2
    )


@pytest.mark.parametrize("name", ["tslr", "tslda", "riemann-knn", "mdm"])
def test_riemannian_heads_do_not_care_how_the_sources_are_mixed(name):
    epochs, labels = planted(samples=40, gain=1.5)
    scores = []
    for mixed in (epochs, np.diag(np.geomspace(1, 30, 8)) @ MIXING @ epochs):
        covariances = trial_covariances(mixed)
        scores.append(class_scores(fitted(name, covariances[:20], labels[:20]), covariances[20:]))
    np.testing.assert_allclose(*scores, atol=2e-2)
    assert scores[0].std() > 0.1


def test_a_majority_of_time_steps_outvotes_one_loud_step():
    features, labels = blobs([-np.ones(3), np.ones(3)], spread=0.5)
    loud = [[1.0, 1.0, -30.0]]
    assert TimeEnsemble(steps=3, vote="majority").fit(features, labels).predict(loud) == [1]
    assert TimeEnsemble(steps=3, vote="soft").fit(features, labels).predict(loud) == [0]


def test_each_time_step_has_a_voter_that_sees_only_its_own_features():
    ensemble = TimeEnsemble(bands=2, steps=3).fit(*blobs([np.zeros(12), np.ones(12)]))
    seen = ensemble.weights_[:, 0].reshape(3, 2, 3, 2).any(axis=(1, 3))
    np.testing.assert_array_equal(seen, np.eye(3))


def test_boosting_turns_towards_the_trials_it_gets_wrong():
    features, labels = blobs([[0], [10]], each=50, spread=0.3)
    features[1:13:2] = 3.5  # LDA's boundary lies beyond these, and so misses them
    assert fitted("lda", features, labels).score(features, labels) < 0.95
    assert Boosting().fit(features, labels).score(features, labels) == 1


@pytest.mark.slow
@pytest.mark.parametrize(("name", "kept"), [("sbcsp", 10), ("sbcsp-boosted", 6)])
def test_elimination_keeps_the_sub_band_that_tells(name, kept):
    preset = PRESETS[name]
    features, labels = blobs([np.zeros(32), 3 * np.eye(32)[10]])
    head = preset.head.make(preset.defaults, len(labels)).fit(features, labels)
    by_band = np.abs(direction(head, 32)).reshape(16, 2).sum(axis=1)
    assert by_band.argmax() == 5
    assert np.sum(by_band > 1e-9) <= kept
