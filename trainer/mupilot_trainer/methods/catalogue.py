"""Every spatial filter, head and preset, by name."""

import importlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from sklearn.discriminant_analysis import QuadraticDiscriminantAnalysis
from sklearn.ensemble import AdaBoostClassifier
from sklearn.feature_selection import RFE
from sklearn.linear_model import LogisticRegression, RidgeClassifier
from sklearn.multiclass import OneVsRestClassifier
from sklearn.naive_bayes import GaussianNB
from sklearn.neighbors import KNeighborsClassifier
from sklearn.neural_network import MLPClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC, LinearSVC

from mupilot_edge.base.arrays import Array
from mupilot_edge.base.errors import MupilotError
from mupilot_trainer.methods.base import COMPARE_ONLY, NATIVE, ONNXRUNTIME
from mupilot_trainer.methods.heads.clusters import DensityClusters, LinearClusters
from mupilot_trainer.methods.heads.ensembles import BandScores, Boosting, TimeEnsemble
from mupilot_trainer.methods.heads.linear import Lars, Lda, Lms, NearestCentre
from mupilot_trainer.methods.options import AUTO
from mupilot_trainer.methods.spatial.csp import Csp, TikhonovCsp

TIME_STEPS = 15  # odd, so that two classes cannot tie
NEIGHBOURS = 5


@dataclass(frozen=True)
class Spatial:
    """A spatial filter in the catalogue: how to make it, and the options that it takes."""

    summary: str
    make: Callable[..., Any]
    normalise: str
    takes: tuple[str, ...] = ("filters", "covariance", "mean")
    defaults: Mapping[str, Any] = field(default_factory=dict)
    search: Mapping[str, tuple[float, ...]] = field(default_factory=dict)  # the values of "auto"


@dataclass(frozen=True)
class Head:
    """A classifier in the catalogue: how to make it, and where its models can run."""

    summary: str
    make: Callable[[Mapping[str, Any], int], Any]  # from the options and the number of trials
    runs: str = NATIVE
    alternative: str = ""  # the nearest head that deploys
    takes: tuple[str, ...] = ("features", "trend")
    on_covariances: bool = False
    segments: int = 1


@dataclass(frozen=True)
class Preset:
    """A whole published method: a spatial filter, a head, and their options."""

    summary: str
    spatial: str
    head: Head
    defaults: Mapping[str, Any]
    choose_bands: bool = False


def _later(module: str, name: str) -> Callable[..., Any]:
    """Imported when chosen: pyRiemann and Pymanopt would add a second to every command."""
    return lambda *values, **named: getattr(importlib.import_module(module), name)(*values, **named)


_BLIND, _DIVERGENCE = (f"{__package__}.spatial.{name}" for name in ("blind", "divergence"))
_RIEMANN = f"{__package__}.heads.riemann"
_REGULARISED = (*Spatial.takes, "regularisation")

SPATIALS = {
    "csp": Spatial("common spatial patterns, trace-normalised", Csp, "trace"),
    "ncsp": Spatial("CSP after dividing each sample by its source power", Csp, "sample"),
    "ncsp-block": Spatial("CSP after dividing each trial by its source power", Csp, "block"),
    "rtcsp": Spatial(
        "CSP with a Tikhonov penalty on large weights",
        TikhonovCsp,
        "trace",
        _REGULARISED,
        defaults={"regularisation": AUTO},
        search={"regularisation": (0.01, 0.001, 0.0, 0.1, 0.5)},
    ),
    "divcsp": Spatial(
        "CSP by KL or beta divergence, penalising change between trials",
        _later(_DIVERGENCE, "DivergenceCsp"),
        "trace",
        (*_REGULARISED, "beta"),
        search={"regularisation": (0.25, 0.0, 0.5), "beta": (0.0, 0.2, 0.5, 1.0)},
    ),
    "subld": Spatial(
        "CSP by alpha-beta log-det divergence",
        _later(_DIVERGENCE, "LogDetCsp"),
        "trace",
        _REGULARISED,
        search={"regularisation": (0.1, 0.0, 0.2, -0.1, -0.2)},
    ),
    "ucsp": Spatial(
        "CSP without labels, by kurtosis", _later(_BLIND, "KurtosisCsp"), "sample", ("filters",)
    ),
    "ica": Spatial(
        "the strongest independent components", _later(_BLIND, "Ica"), "none", ("filters",)
    ),
    "pca": Spatial(
        "the strongest principal components", _later(_BLIND, "Pca"), "none", ("filters",)
    ),
    "none": Spatial("the electrodes as they are", _later(_BLIND, "Electrodes"), "none", ()),
}


def _scaled(*steps: Any) -> Any:
    return make_pipeline(StandardScaler(), *steps)


def _svm() -> Any:
    return LinearSVC(class_weight="balanced", random_state=0)


def _logistic() -> Any:
    return LogisticRegression(class_weight="balanced", max_iter=500)


def _sparse_logistic() -> Any:
    return OneVsRestClassifier(LogisticRegression(l1_ratio=1, solver="liblinear", random_state=0))


def _sparse_weights(head: Any) -> Array:
    return np.vstack([one.coef_ for one in head.estimators_])


def _xgboost(*_: Any) -> Any:
    try:
        from xgboost import XGBClassifier
    except ImportError as error:
        raise MupilotError(
            'xgboost is an extra: run `pip install ".[xgboost]"` in the checkout, or use adaboost'
        ) from error
    return XGBClassifier(
        n_estimators=50, max_depth=2, reg_lambda=10, min_child_weight=0.5, n_jobs=1
    )


def _neighbours(trials: int) -> int:
    return min(NEIGHBOURS, max(1, trials // 2 - 1))


def _riemannian(
    summary: str, make: Any, alternative: str = "", takes: tuple[str, ...] = ()
) -> Head:
    runs = COMPARE_ONLY if alternative else NATIVE
    return Head(summary, make, runs, alternative, takes, on_covariances=True)


HEADS = {
    "lda": Head("linear discriminant analysis", lambda *_: Lda()),
    "slda": Head("LDA with Ledoit-Wolf shrinkage", lambda *_: Lda("ledoit-wolf")),
    "glda": Head("LDA with OAS shrinkage", lambda *_: Lda("oas")),
    "lda-diagonal": Head("LDA that ignores correlations", lambda *_: Lda("diagonal")),
    "lda-median": Head("LDA with its boundary at the median", lambda *_: Lda(median=True)),
    "nearest-mean": Head("the nearest class mean", lambda *_: NearestCentre()),
    "nearest-median": Head("the nearest class median", lambda *_: NearestCentre(median=True)),
    "lms": Head("least mean squares by gradient descent", lambda *_: _scaled(Lms())),
    "lms-paired": Head("the same with a unit for each class", lambda *_: _scaled(Lms(paired=True))),
    "logistic": Head("logistic regression", lambda *_: _scaled(_logistic())),
    "logistic-l1": Head("sparse logistic regression", lambda *_: _scaled(_sparse_logistic())),
    "svm": Head("linear support vector machine", lambda *_: _scaled(_svm())),
    "ridge": Head("ridge regression", lambda *_: _scaled(RidgeClassifier(class_weight="balanced"))),
    "lars": Head("least-angle regression", lambda *_: _scaled(Lars())),
    "qda": Head(
        "quadratic discriminant analysis",
        lambda *_: _scaled(QuadraticDiscriminantAnalysis(solver="eigen", shrinkage=0.01, tol=0.0)),
        ONNXRUNTIME,
    ),
    "naive-bayes": Head("Gaussian naive Bayes", lambda *_: _scaled(GaussianNB()), ONNXRUNTIME),
    "knn": Head(
        "the five nearest trials",
        lambda _, trials: KNeighborsClassifier(_neighbours(trials)),
        ONNXRUNTIME,
    ),
    "svm-rbf": Head(
        "support vector machine with a Gaussian kernel",
        lambda *_: _scaled(SVC(class_weight="balanced")),
        ONNXRUNTIME,
    ),
    "mlp": Head(
        "a neural network with one hidden layer",
        lambda *_: _scaled(
            MLPClassifier((16,), alpha=1, solver="lbfgs", max_iter=100, random_state=0)
        ),
        ONNXRUNTIME,
    ),
    "adaboost": Head(
        "boosted decision stumps",
        lambda *_: AdaBoostClassifier(n_estimators=25, random_state=0),
        ONNXRUNTIME,
    ),
    "xgboost": Head("gradient-boosted trees (an extra)", _xgboost, COMPARE_ONLY, "adaboost"),
    "mdm": _riemannian(
        "the nearest mean covariance",
        lambda options, _: _later(_RIEMANN, "MinimumDistance")(options.get("mean", "riemannian")),
        alternative="tslr",
        takes=("mean",),
    ),
    "tslr": _riemannian(
        "logistic regression in the tangent space",
        lambda *_: _later(_RIEMANN, "TangentHead")(_logistic()),
    ),
    "tslda": _riemannian(
        "shrinkage LDA in the tangent space", lambda *_: _later(_RIEMANN, "TangentHead")(Lda("oas"))
    ),
    "riemann-knn": _riemannian(
        "the five nearest covariances",
        lambda _, trials: _later("pyriemann.classification", "KNearestNeighbor")(
            _neighbours(trials)
        ),
        alternative="knn",
    ),
    "kmeans": Head("k-means, named from three trials a class", lambda *_: LinearClusters()),
    "gmm": Head("a Gaussian mixture, named likewise", lambda *_: LinearClusters(gaussian=True)),
    "riemann-kmeans": _riemannian(
        "k-means on covariances, named likewise",
        lambda *_: _later(_RIEMANN, "RiemannClusters")(),
        alternative="kmeans",
    ),
    "dbscan": Head(
        "density clusters, for their report", lambda *_: DensityClusters(), COMPARE_ONLY, "kmeans"
    ),
}


def _sub_band_svm(options: Mapping[str, Any], _trials: int) -> Any:
    bands = len(options["bands"])
    eliminate = [RFE(_svm(), n_features_to_select=10)] if bands > 10 else []
    return make_pipeline(BandScores(bands), StandardScaler(), *eliminate, _svm())


def _sub_band_boosting(options: Mapping[str, Any], _trials: int) -> Any:
    bands = len(options["bands"])
    ranking = RFE(_sparse_logistic(), n_features_to_select=6, importance_getter=_sparse_weights)
    boosting = Boosting(_sparse_logistic(), vote=options.get("vote", "soft"))
    selection = [ranking] if bands > 6 else []
    return make_pipeline(BandScores(bands), StandardScaler(), *selection, boosting)


def _time_ensemble(voter: str) -> Preset:
    def make(options: Mapping[str, Any], trials: int) -> Any:
        head = HEADS[voter].make(options, trials)
        return TimeEnsemble(head, len(options["bands"]), TIME_STEPS, options.get("vote", "soft"))

    return Preset(
        f"mu and beta power, a vote of one {voter.upper()} for each of {TIME_STEPS} time steps",
        "none",
        Head("", make, takes=("features", "vote"), segments=TIME_STEPS),
        {"bands": ((8, 13), (14, 30))},
    )


# The papers' bands start lower, where a cue at the side of the screen shows as eye movement.
_SUB_BANDS = tuple((low, low + 4) for low in range(6, 37, 2))

PRESETS = {
    "fbcsp": Preset(
        "CSP in four bands, the best combination by cross-validation, LDA",
        "csp",
        HEADS["lda"],
        {"bands": ((6, 8), (8, 15), (16, 31), (32, 40))},
        choose_bands=True,
    ),
    "sbcsp": Preset(
        "CSP in 4 Hz sub-bands, an LDA score each, recursive elimination, SVM",
        "csp",
        Head("", _sub_band_svm),
        {"bands": _SUB_BANDS, "filters": 2},
    ),
    "sbcsp-boosted": Preset(
        "sub-band CSP with OAS, power trend, and boosted sparse logistic regression",
        "csp",
        Head("", _sub_band_boosting, takes=("features", "trend", "vote")),
        {"bands": _SUB_BANDS, "filters": 2, "covariance": "oas", "trend": True},
    ),
    "time-ensemble": _time_ensemble("lda"),
    "time-ensemble-svm": _time_ensemble("svm"),
}
