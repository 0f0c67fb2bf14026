"""Scoring a finished model on new recordings."""

from collections.abc import Iterable
from typing import Any

from mupilot_edge import Model, Recording
from mupilot_edge.choice.trials import fit_to_model
from mupilot_edge.rating.assessment import (
    Assessment,
    as_list,
    rate_playbacks,
    seen_before,
    with_known_cues,
)
from mupilot_edge.rating.repeats import counted_once
from mupilot_edge.rating.scorecard import play
from mupilot_trainer.readers import require_named_cues, require_plausible_amplitude


def assess(model: Model, recordings: Recording | Iterable[Recording]) -> Assessment:
    """The rating that `evaluate` gives, with the playbacks behind it."""
    fitted = [fit_to_model(model, recording) for recording in as_list(recordings)]
    require_plausible_amplitude(fitted)
    require_named_cues(fitted)
    fitted = counted_once(with_known_cues(model, fitted), model.trial_window)
    playbacks = [play(model, each) for each in fitted]
    return rate_playbacks(playbacks, fitted, seen_before(model, fitted), refit=False)


def evaluate(model: Model, recordings: Recording | Iterable[Recording]) -> dict[str, Any]:
    """Score a finished model on cued recordings that it has not seen.

    Args:
        model: The model, which is left as it is.
        recordings: One run or several, with the model's channels. Another rate is resampled.
            Cues of other classes are not scored, and trials that repeat count once.

    Returns:
        The rating as plain JSON, under "verdict", "prompted", "scorecard", "warnings" and "advice".
    """
    return assess(model, recordings).rating
