"""What training asks of a method, and what a method gives once it is fitted."""

import warnings
from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
from sklearn import config_context
from sklearn.exceptions import ConvergenceWarning

from mupilot_edge.base.arrays import Array
from mupilot_edge.base.errors import MupilotError
from mupilot_edge.choice.trials import trial_features
from mupilot_edge.form import Form
from mupilot_trainer.base.folds import MIN_CLASS_TRIALS
from mupilot_trainer.base.trials import Trials, trial_scores

NATIVE, ONNXRUNTIME, COMPARE_ONLY = "native", "onnxruntime", "compare only"


class FittedMethod(Protocol):
    """A method that has learnt from some trials, and can score others."""

    def scores(self, trials: Trials) -> Array:
        """[trials, classes] before any folding: the highest is the likeliest."""

    def features(self, trials: Trials) -> Array:
        """What the head takes: [trials, ...]."""

    def form(self) -> Form: ...

    def details(self) -> dict[str, Any]:
        """Whatever was chosen or found, fit for JSON."""


@dataclass(frozen=True)
class _FormOnly:
    """The fit of a method that finds nothing but its form."""

    matrices: Form

    def scores(self, trials: Trials) -> Array:
        return trial_scores(self.matrices, trials)

    def features(self, trials: Trials) -> Array:
        return trial_features(self.matrices, trials.signals, trials.rate)

    def form(self) -> Form:
        return self.matrices

    def details(self) -> dict[str, Any]:
        return {}


class Method(ABC):
    """Tells trials apart. Training adds rest, calibration and thresholds around any method."""

    name: str

    @property
    def runs(self) -> str:
        """Where its models run: NATIVE, ONNXRUNTIME or COMPARE_ONLY."""
        return NATIVE

    @abstractmethod
    def sections(self, rate: float) -> Array:
        """The filter bank: [bands, sections, 6]."""

    @abstractmethod
    def fit(self, trials: Trials) -> Form:
        """A form with a row of weights for each class, whose span is at most `trials.hops`."""

    def learn(self, trials: Trials) -> FittedMethod:
        """The fit with all that it found. This works even for a method that does not deploy."""
        return _FormOnly(self.fit(trials))

    def moving_prior(self, trials: Trials, covariances: Array) -> Array | None:
        """Tangent weights [bands, entries] for movement against rest, if it knows of any."""
        return None


class PlainMethod(Method):
    """Any object with a `name`, `sections` and `fit`, given the other parts of a method."""

    def __init__(self, method: Any) -> None:
        self.name = method.name
        self._method = method

    def sections(self, rate: float) -> Array:
        return self._method.sections(rate)

    def fit(self, trials: Trials) -> Form:
        return self._method.fit(trials)


def check_trials(trials: Trials) -> None:
    """Refuse trials that no method could learn from."""
    if len(trials.classes) < 2:
        raise MupilotError(
            f"only {', '.join(trials.classes)} has trials, and a method needs two movements, or "
            "one and rest: name both in --events"
        )
    counts = np.bincount(trials.labels, minlength=len(trials.classes))
    if counts.min() < MIN_CLASS_TRIALS:
        raise MupilotError(
            f"{trials.classes[int(counts.argmin())]} has {counts.min()} trials to train on, and a "
            f"method needs at least {MIN_CLASS_TRIALS} of each movement: record more trials"
        )


@contextmanager
def best_effort() -> Iterator[None]:
    """Ignore an optimiser that runs out of steps, since held-out trials judge what it found."""
    # The parameters come from the catalogue, and checking them slows the many small fits.
    with warnings.catch_warnings(), config_context(skip_parameter_validation=True):
        warnings.simplefilter("ignore", ConvergenceWarning)
        warnings.filterwarnings("ignore", "Convergence not reached")
        yield
