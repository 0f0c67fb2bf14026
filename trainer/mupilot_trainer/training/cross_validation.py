"""Fitting one method on any part of a person's cues, and meeting the others as new EEG."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from mupilot_edge import Model, MupilotError, Recording
from mupilot_edge.base.arrays import Array
from mupilot_edge.choice.confidence import calibrate_confidence
from mupilot_edge.choice.evidence import cued_evidence
from mupilot_edge.form import HOP_S, Form, hop_length
from mupilot_edge.model import idle_probabilities
from mupilot_edge.rating.centring import recentre
from mupilot_edge.rating.probabilities import LiveScores, calibrate
from mupilot_edge.rating.thresholds import tune
from mupilot_trainer.base.trials import Trials, trial_scores
from mupilot_trainer.methods.base import Method
from mupilot_trainer.methods.rest import with_rest
from mupilot_trainer.training.folds import CueNumbers, Folds
from mupilot_trainer.training.training_set import TrainingSet
from mupilot_trainer.training.trial_store import TrialStore

LEAD_IN_S = 4.0  # replayed before the first held-out cue, to warm the decoder up
MIN_SPREAD = 1e-6  # a head that learnt nothing is left as it is


@dataclass(frozen=True, eq=False)
class Fit:
    """One method, fitted on some of a person's cues."""

    form: Form  # centred on the latest day; its scores are not yet calibrated
    training: TrainingSet
    details: Callable[[], dict[str, Any]]  # what the method chose for itself


class CrossValidation:
    """Fits of one method on any subsets of a person's cues, each made only once.

    Args:
        store: The person's cues and trials.
        method: What to fit.
        false_per_minute: The false commands in a minute of rest that thresholds are tuned for.
    """

    def __init__(self, store: TrialStore, method: Method, false_per_minute: float) -> None:
        self.store = store
        self.false_per_minute = false_per_minute
        self._method = method
        self._bank = method.sections(store.rate)
        self._fits: dict[CueNumbers, Fit] = {}

    def fit(self, cues: CueNumbers) -> Fit:
        """The method fitted on these cues, which are positions in the store's."""
        if cues not in self._fits:
            training = TrainingSet(self.store, self._bank, self.store.of_cues(cues))
            trials = training.trials()
            fitted = self._method.learn(trials)
            form = fitted.form()
            if trials.resting is not None:
                form = with_rest(form, trials, trials.resting, self._method)
            self._fits[cues] = Fit(_standardised(form, trials), training, fitted.details)
        return self._fits[cues]

    def tuned(self, folds: Folds) -> Callable[[Form], Model]:
        """What makes a model of a form, with a calibration and thresholds from these folds."""
        store, classes = self.store, self.store.classes
        stretches = [each for split in folds.splits() for each in self._stretches(*split)]
        if not stretches:
            raise MupilotError(
                "no cue is left to calibrate on: record longer runs, or more of them"
            )
        scores = [LiveScores.of(form, recording) for form, recording in stretches]
        calibration = calibrate(scores, classes, stretches[0][0].span_hops * HOP_S)
        idle = idle_probabilities(classes)
        replayed = [(calibration.probabilities(s, idle), s.times, s.cues) for s in scores]
        accumulator = tune(replayed, classes, self.false_per_minute)
        return lambda form: Model(
            store.channels,
            store.rate,
            classes,
            calibration.apply(form),
            accumulator,
            trial_window=store.window,
        )

    def model(self, cues: CueNumbers, folds: Folds) -> Model:
        """Fitted on all these cues, and calibrated on their folds for commands and for choices."""
        model_of = self.tuned(folds)
        fit = self.fit(cues)
        held_out = [
            cued_evidence(model_of(form), part)
            for split in folds.splits()
            for form, part in self._stretches(*split)
        ]
        model = replace(model_of(fit.form), centres=fit.training.centre)
        return calibrate_confidence(model, held_out)

    def met_as_new(
        self, folds: Folds, trained_on: CueNumbers, held_out: CueNumbers
    ) -> list[tuple[Model, Recording]]:
        """One fold's EEG, with a model whose calibration and thresholds never saw it either."""
        model_of = self.tuned(folds.without(held_out, self.store))
        return [(model_of(form), part) for form, part in self._stretches(trained_on, held_out)]

    def held_out_scores(self, folds: Folds) -> tuple[Array, Array]:
        """The label of each held-out trial, and its scores [trials, classes]."""
        labels, scores = [np.zeros(0, dtype=int)], [np.zeros((0, len(self.store.classes)))]
        for trained_on, held_out in folds.splits():
            fit = self.fit(trained_on)
            scored = [trial for trial in self.store.scored if trial.cue in held_out]
            if scored and (trials := fit.training.held_out(scored)[0]).labels.size:
                labels.append(trials.labels)
                scores.append(trial_scores(fit.form, trials))
        return np.concatenate(labels), np.concatenate(scores)

    def _stretches(
        self, trained_on: CueNumbers, held_out: CueNumbers
    ) -> Iterator[tuple[Form, Recording]]:
        """Each run's held-out EEG with only its held-out cues, and the form for its day."""
        fit = self.fit(trained_on)
        known = set(self.store.every_cue)
        listed = [self.store.cues[number] for number in held_out if number in known]
        centres, starts = fit.training.meet(run for run, _ in listed)
        for run, centre in centres.items():
            if cues := [cue for own, cue in listed if own == run and cue.onset >= starts[run]]:
                end = max(cue.onset + cue.duration for cue in cues) + LEAD_IN_S
                part = replace(self.store.recordings[run], cues=cues)
                form = recentre(fit.form, fit.training.centre, centre)
                yield form, part.crop(cues[0].onset - LEAD_IN_S, end)


def _standardised(form: Form, trials: Trials) -> Form:
    """The form with live scores of spread 1, at rest if there is any, and movements that sum to 0.

    The final form is calibrated from forms that were fitted on fewer trials, and a head's own
    scale moves with their number. Without one scale, thresholds would carry over badly.
    """
    movements = slice(len(trials.classes))
    head = np.column_stack([form.weights, form.bias])
    head[movements] -= head[movements].mean(axis=0)
    live = replace(form, weights=head[:, :-1], bias=head[:, -1], trial_decay_s=None)

    signals = trials.signals if trials.resting is None else trials.resting
    span = min(form.span_hops * hop_length(trials.rate), signals.shape[-1])
    starts = range(0, signals.shape[-1] - span + 1, span)
    windows = np.concatenate([signals[..., start : start + span] for start in starts])
    variances = trial_scores(live, replace(trials, signals=windows)).var(axis=0)
    variances[movements] = variances[movements].mean()
    head /= np.where(variances > MIN_SPREAD**2, np.sqrt(variances), 1.0)[:, None]
    return replace(form, weights=head[:, :-1], bias=head[:, -1])
