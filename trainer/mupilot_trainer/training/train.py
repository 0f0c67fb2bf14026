"""Training, calibrating and rating a model."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from mupilot_edge import REST, Model, MupilotError, Recording
from mupilot_edge.cli import version
from mupilot_edge.form import HOP_S, Form
from mupilot_edge.model import AccumulatorSettings, idle_probabilities
from mupilot_edge.safety.electrodes import typical_amplitude
from mupilot_trainer.evaluation.evaluate import Assessment, as_list, fingerprint, rate_playbacks
from mupilot_trainer.evaluation.scorecard import play
from mupilot_trainer.methods.base import Method
from mupilot_trainer.methods.default.prior import describe_prior, person_in_prior
from mupilot_trainer.methods.registry import find_method
from mupilot_trainer.training import checks
from mupilot_trainer.training.calibration import Calibration, LiveScores, calibrate
from mupilot_trainer.training.folds import make_folds
from mupilot_trainer.training.study import Chosen, Study
from mupilot_trainer.training.thresholds import tune

Progress = Callable[[Sequence[Any]], Iterable[Any]]  # wraps the folds, as tqdm does


def train(
    recordings: Recording | Iterable[Recording],
    method: str | Method = "default",
    *,
    rate: float | None = None,
    false_per_minute: float = 1.0,
    **options: Any,
) -> Model:
    """A rated model. `rate` resamples for another board; `options` go to the method."""
    listed = as_list(recordings)
    if isinstance(method, str):
        method = find_method(method, **{"leave_out": person_in_prior(listed), **options})
    elif options:
        raise MupilotError(f"{', '.join(options)} can only go with a method that is given by name")
    return train_and_assess(listed, method, rate, false_per_minute)[0]


def train_and_assess(
    recordings: Recording | Iterable[Recording],
    method: Method,
    rate: float | None = None,
    false_per_minute: float = 1.0,
    progress: Progress = iter,
) -> tuple[Model, Assessment]:
    """The scorecard is nested: each held-out fold meets a model, a calibration and thresholds that
    were all made from the other folds alone.
    """
    checks.check_false_rate(false_per_minute)
    listed = as_list(recordings)
    checks.require_two_movements(listed)
    listed, doubts = checks.without_repeats(checks.harmonise(listed, rate))

    study = Study(listed, method)
    final, folds = study.fit(study.everything), make_folds(study, study.everything)
    playbacks = []
    for trained_on, held_out in progress(folds.splits()):
        tuning = _tune(study, folds.without(held_out, study), false_per_minute)
        for stretch in study.stretches(study.fit(trained_on), held_out):
            playbacks.append(play(_model(study, stretch.form, *tuning), stretch.recording))
    if not playbacks:
        raise MupilotError("no cue is left to score: record longer runs, or more of them")
    assessment = rate_playbacks(playbacks, listed, doubts)
    assessment.rating["scorecard"] |= {"split": folds.kind, "folds": len(folds.parts)}

    info = {
        "method": method.name,
        "mupilot": version(),
        "recordings": [recording.name for recording in listed],
        "fingerprints": [fingerprint(recording) for recording in listed],
        "trials": {label: study.count(label, study.everything) for label in study.classes},
        "days": len(final.centres),
        "false_per_minute": false_per_minute if REST in study.classes else None,
        "prior": describe_prior(study.channels, study.movements)
        if method.name == "default"
        else None,
        **final.details(),
        **{key: value for key, value in assessment.rating.items() if key != "verdict"},
    }
    latest = [
        each for each, day in zip(listed, study.sittings, strict=True) if day == max(study.sittings)
    ]
    model = replace(
        _model(study, final.form, *_tune(study, folds.splits(), false_per_minute)),
        amplitudes=np.median([typical_amplitude(r.samples, r.rate) for r in latest], axis=0),
        centres=final.centre,
        verdict=assessment.rating["verdict"],
        info=info,
    )
    return model, assessment


def _tune(
    study: Study, splits: Sequence[tuple[Chosen, Chosen]], false_per_minute: float
) -> tuple[Calibration, AccumulatorSettings]:
    stretches = [each for fit, held in splits for each in study.stretches(study.fit(fit), held)]
    if not stretches:
        raise MupilotError("no cue is left to calibrate on: record longer runs, or more of them")
    held_out = [LiveScores.of(stretch) for stretch in stretches]
    calibration = calibrate(held_out, study.classes, stretches[0].form.span_hops * HOP_S)
    idle = idle_probabilities(study.classes)
    replayed = [(calibration.probabilities(live, idle), live.times, live.cues) for live in held_out]
    return calibration, tune(replayed, study.classes, false_per_minute)


def _model(
    study: Study, form: Form, calibration: Calibration, accumulator: AccumulatorSettings
) -> Model:
    form = calibration.apply(form)
    return Model(
        study.channels, study.rate, study.classes, form, accumulator, trial_window=study.window
    )
