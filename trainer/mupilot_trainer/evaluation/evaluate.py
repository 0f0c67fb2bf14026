"""Scoring a finished model on new recordings."""

from collections.abc import Iterable
from typing import Any

from mupilot_edge import Model, Recording, Verdict
from mupilot_edge.base.messages import Fix, Message, Remedy
from mupilot_edge.choice.trials import fit_to_model
from mupilot_edge.rating.assessment import (
    Assessment,
    as_list,
    rate_playbacks,
    seen_before,
    with_known_cues,
)
from mupilot_edge.rating.ladder import Rating, has_fallen
from mupilot_edge.rating.repeats import counted_once
from mupilot_edge.rating.scorecard import play
from mupilot_edge.rating.signal import poor_signal
from mupilot_trainer.readers import require_named_cues, require_plausible_amplitude

REFRESH_FIRST = Message(
    "This is below the model's own rating, as is usual on another day or with few trials.",
    Fix(Remedy.REFRESH, "fit the model to this recording (`mupilot refresh`)"),
)
REFRESH_TO_RIDE = Message(
    "Motors go by the model's own rating, which is lower than this.",
    Fix(
        Remedy.REFRESH, "fit the model to this recording, which rates it again (`mupilot refresh`)"
    ),
)


def assess(model: Model, recordings: Recording | Iterable[Recording]) -> Assessment:
    """The rating that `evaluate` gives, with the playbacks behind it."""
    fitted = [fit_to_model(model, recording) for recording in as_list(recordings)]
    require_plausible_amplitude(fitted)
    require_named_cues(fitted)
    fitted = counted_once(with_known_cues(model, fitted), model.trial_window)
    playbacks = [play(model, each) for each in fitted]
    assessment = rate_playbacks(playbacks, fitted, seen_before(model, fitted), refit=False)
    today = Rating.from_json(assessment.rating)
    if _needs_refresh(model, today):
        assessment.rating["advice"] = [REFRESH_FIRST, *today.advice]
    elif today.may_ride and not Rating.of(model).may_ride:
        assessment.rating["advice"] = [REFRESH_TO_RIDE, *today.advice]
    return assessment


def _needs_refresh(model: Model, today: Rating) -> bool:
    """Whether the model does worse than it is rated, with no plainer cause than a new sitting."""
    if today.doubted or today.simulated or today.verdict is Verdict.UNRATED:
        return False
    return has_fallen(Rating.of(model), today) and not (today.card and poor_signal(today.card))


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
