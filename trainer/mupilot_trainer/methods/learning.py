"""A method once it has seen its trials: what `compare` and `auto` need beyond a form."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
from sklearn import config_context
from sklearn.exceptions import ConvergenceWarning

from mupilot_edge.base.arrays import Array
from mupilot_edge.base.errors import MupilotError
from mupilot_edge.form import Form
from mupilot_trainer.base.scoring import trial_scores
from mupilot_trainer.base.trials import Trials
from mupilot_trainer.evaluation.playback import trial_features
from mupilot_trainer.methods.base import Method

MIN_CLASS_TRIALS = 2  # a spread needs two


class Fitted(Protocol):
    def scores(self, trials: Trials) -> Array:
        """[trials, classes] before any folding: the highest is the likeliest."""

    def features(self, trials: Trials) -> Array:
        """What the head takes: [trials, ...]."""

    def form(self) -> Form: ...

    def details(self) -> dict[str, Any]:
        """Whatever was chosen or found, fit for JSON."""


@dataclass(frozen=True)
class _FittedForm:
    fitted: Form

    def scores(self, trials: Trials) -> Array:
        return trial_scores(self.fitted, trials)

    def features(self, trials: Trials) -> Array:
        return trial_features(self.fitted, trials.signals, trials.rate)

    def form(self) -> Form:
        return self.fitted

    def details(self) -> dict[str, Any]:
        return {}


def learn(method: Method, trials: Trials) -> Fitted:
    """Fit any method, including one that cannot be deployed."""
    if hasattr(method, "learn"):
        return method.learn(trials)
    return _FittedForm(method.fit(trials))


def check_trials(trials: Trials) -> None:
    if len(trials.classes) < 2:
        raise MupilotError(
            f"only {', '.join(trials.classes)} has trials, and a method needs two movements: "
            "name both in --events"
        )
    counts = np.bincount(trials.labels, minlength=len(trials.classes))
    if counts.min() < MIN_CLASS_TRIALS:
        raise MupilotError(
            f"{trials.classes[int(counts.argmin())]} has {counts.min()} trials to train on, and a "
            f"method needs at least {MIN_CLASS_TRIALS} of each movement: record more trials"
        )


@contextmanager
def best_effort() -> Iterator[None]:
    """An optimiser out of steps has still found something, and held-out trials judge it."""
    # The parameters come from the catalogue, and checking them slows the many small fits.
    with warnings.catch_warnings(), config_context(skip_parameter_validation=True):
        warnings.simplefilter("ignore", ConvergenceWarning)
        warnings.filterwarnings("ignore", "Convergence not reached")
        yield
