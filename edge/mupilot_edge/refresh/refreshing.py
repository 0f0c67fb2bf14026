"""A new day from one short cued run: the model is moved, tuned and rated again."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from mupilot_edge.base.arrays import Array
from mupilot_edge.base.recording import REST, Recording
from mupilot_edge.choice.confidence import calibrate_confidence
from mupilot_edge.choice.evidence import cued_evidence
from mupilot_edge.choice.trials import fit_to_model
from mupilot_edge.form import Form
from mupilot_edge.model import AccumulatorSettings, Model
from mupilot_edge.rating import assessment
from mupilot_edge.rating.centring import inverse_root, source_scatter, spectral
from mupilot_edge.rating.probabilities import Calibration, LiveScores
from mupilot_edge.rating.repeats import COUNTED_ONCE, find_repeats
from mupilot_edge.rating.scorecard import Playback, play
from mupilot_edge.rating.statistics import agreement
from mupilot_edge.rating.thresholds import calibrate_and_tune, check_false_rate, settings_at
from mupilot_edge.rating.trials import filter_recording
from mupilot_edge.refresh import rating_check
from mupilot_edge.refresh.cued_runs import (
    FOLDS,
    MIN_CUES,
    NO_FOLDS,
    CuedTrials,
    Folds,
    Today,
    cut_cues,
    require_enough_cues,
    usable_cues,
)
from mupilot_edge.refresh.mirroring import MIRRORED, SURE_T, looks_mirrored
from mupilot_edge.refresh.recentring import beyond_days, centre_of, centres_of, moved_to
from mupilot_edge.refresh.rest_weights import with_rest_class


def refresh(
    model: Model,
    recording: Recording | Iterable[Recording],
    *,
    false_per_minute: float | None = None,
) -> Model:
    """The model for a new day, from one short cued run or several. No old recording is needed.

    It keeps the rate of false commands that it was trained for, unless another is given. A model
    with no rest class gains one, if the run has rest cues.
    """
    if false_per_minute is None:
        false_per_minute = model.facts.false_per_minute or 1.0
    check_false_rate(false_per_minute)
    old = _cued_centre(model)
    given = assessment.as_list(recording)
    recordings = assessment.with_known_cues(model, [fit_to_model(model, each) for each in given])
    repeats = find_repeats(recordings, model.trial_window, one_a_family=True)
    recordings = repeats.recordings
    runs = [filter_recording(each, model.form.sections) for each in recordings]
    # A dead electrode spoils every trial, and is then the thing to name.
    moved_to(model, centre_of(runs), recordings[-1])
    cues = cut_cues(runs, model.trial_window)
    require_enough_cues(cues, model.classes, COUNTED_ONCE if repeats.warnings else "")
    start = _with_rest(model) if usable_cues(cues, REST) >= MIN_CUES else model
    today = Today(start, old, cues)

    classified = [each for each in cues if each.cue.label in model.trial_classes and each.trials]
    truth = np.array([model.trial_classes.index(each.cue.label) for each in classified])
    trials = np.array([each.trials[0] for each in classified])
    mirrored = looks_mirrored(model, old, today.centre(), trials, truth)

    playbacks = []
    for fold in range(FOLDS):
        tuning = _tune(start, today, frozenset({fold}), false_per_minute)
        held_out = _tuned(start, today.form(frozenset({fold})), *tuning)
        playbacks += [play(held_out, stretch) for stretch in today.stretches(fold)]
    moved = moved_to(start, _resting_centre(cues, today), recordings[-1])
    rating = _rate(model, moved, playbacks, recordings, mirrored)

    tuning = _tune(start, today, NO_FOLDS, false_per_minute)
    evidence = [
        cued_evidence(_tuned(start, today.form(frozenset({fold})), *tuning), stretch)
        for fold in range(FOLDS)
        for stretch in today.stretches(fold)
    ]
    whiteners = inverse_root(centres_of(moved))
    marks = [mark for each in recordings for mark in assessment.fingerprints(each)]
    refreshed = _tuned(moved, today.form(), *tuning)
    refreshed = refreshed.without_facts("adapted_to", "sensitivity", "confidence").with_facts(
        refresh={"recordings": [each.name for each in recordings], "mirrored": mirrored},
        cued_centre=(whiteners @ today.centre() @ whiteners).round(5).tolist(),
        fingerprints=list(dict.fromkeys([*model.facts.fingerprints, *marks])),
        false_per_minute=false_per_minute if REST in start.classes else None,
    )
    if not mirrored:  # or it would learn the mirror image, and answer wrongly once that is mended
        refreshed = calibrate_confidence(refreshed, evidence)
    return assessment.with_rating(refreshed, rating)


def _cued_centre(model: Model) -> Array:
    """What the model's form takes a whole cued run to be centred at."""
    if model.facts.cued_centre is None:
        return centres_of(model)
    roots = spectral(centres_of(model), np.sqrt)
    return roots @ np.array(model.facts.cued_centre) @ roots


def _resting_centre(cues: Sequence[CuedTrials], today: Today) -> Array:
    """A model's centres are of rest, since `adapt` and the safety gate compare rest with them."""
    if usable_cues(cues, REST) < MIN_CUES:
        return today.centre()
    resting = [trial for each in cues if each.cue.label == REST for trial in each.trials]
    return source_scatter(np.dstack(resting).swapaxes(1, 2))


def _with_rest(model: Model) -> Model:
    if REST in model.classes:
        return model
    classes = (*model.classes, REST)
    form = with_rest_class(model.form)
    return replace(model, classes=classes, form=form, accumulator=settings_at(1.0, classes))


def _tune(
    model: Model, today: Today, without: Folds, false_per_minute: float
) -> tuple[Calibration, AccumulatorSettings]:
    """From each fold that is left, as scored by a form that has not seen it."""
    held_out = [
        LiveScores.of(today.form(without | {fold}), stretch)
        for fold in sorted(set(range(FOLDS)) - without)
        for stretch in today.stretches(fold)
    ]
    return calibrate_and_tune(
        held_out, model.classes, model.form.span_hops, false_per_minute, cautious=True
    )


def _tuned(
    model: Model, form: Form, calibration: Calibration, accumulator: AccumulatorSettings
) -> Model:
    return replace(model, form=calibration.apply(form), accumulator=accumulator)


def _rate(
    before: Model,
    moved: Model,
    playbacks: list[Playback],
    recordings: list[Recording],
    mirrored: bool,
) -> dict[str, Any]:
    doubts = [*assessment.seen_before(before, recordings), *([MIRRORED] if mirrored else [])]
    rating = assessment.rate_playbacks(playbacks, recordings, doubts).rating
    rating["scorecard"] |= {"split": "blocks of time", "folds": FOLDS}
    if mirrored:
        # Nothing else is worth showing or trying until the leads are right.
        rating["advice"], rating["scorecard"]["choices"] = [], None
    earned = rating_check.earned_by(before)
    distant = beyond_days(centres_of(before), centres_of(moved), scored=True)
    if distant and not mirrored:
        if rating_check.best_of(rating, earned) != rating_check.best_of(rating, rating):
            note = (
                f"The earlier rating is not counted, as this EEG is unlike the model's: {distant}."
            )
            rating["advice"] = [note, *rating["advice"]]
        return rating | {"earned": rating_check.best_of(rating, rating)}
    scores = np.concatenate([each.scores for each in playbacks])
    truth = np.concatenate([each.truth for each in playbacks])
    if not rating["scorecard"]["doubted"] and agreement(scores, truth) > SURE_T:
        rating = rating_check.confirmed(rating, earned, REST in moved.classes)
    if any(each.simulated for each in recordings):
        rating = assessment.as_simulated(rating)
        earned = assessment.without_motors(earned)
    return rating | {"earned": rating_check.best_of(rating, earned)}
