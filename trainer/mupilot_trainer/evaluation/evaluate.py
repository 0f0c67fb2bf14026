"""Scoring a finished model on new recordings."""

import warnings
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from mupilot_edge import REST, Model, MupilotError, MupilotWarning, Recording
from mupilot_edge.choice.trials import fit_to_model
from mupilot_edge.rating.assessment import Assessment, as_list, rate_playbacks, trained_on
from mupilot_edge.rating.scorecard import play
from mupilot_trainer.readers import require_named_cues, require_plausible_amplitude


def assess(model: Model, recordings: Recording | Iterable[Recording]) -> Assessment:
    fitted = [fit_to_model(model, recording) for recording in as_list(recordings)]
    require_plausible_amplitude(fitted)
    require_named_cues(fitted)
    known, cued = {*model.classes, REST}, {cue.label for each in fitted for cue in each.cues}
    if not cued & known or (cued - known and not cued & set(model.movements)):
        raise MupilotError(
            f"the model knows {', '.join(model.classes)}, but the cues are "
            f"{', '.join(sorted(cued)) or 'missing'}: name them with --events"
        )
    if cued - known:
        message = f"the model does not know {', '.join(sorted(cued - known))}: they are not scored"
        warnings.warn(message, MupilotWarning, stacklevel=2)
    fitted = [
        replace(each, cues=[c for c in each.cues_inside if c.label in known]) for each in fitted
    ]
    doubts = [
        f"The model was trained on {each.name or 'this recording'}, so the score is too high. "
        "Use a recording that it has not seen."
        for each in fitted
        if trained_on(model, each)
    ]
    return rate_playbacks([play(model, each) for each in fitted], fitted, doubts, refit=False)


def evaluate(model: Model, recordings: Recording | Iterable[Recording]) -> dict[str, Any]:
    """The "verdict", "prompted", "scorecard", "warnings" and "advice" on these recordings."""
    return assess(model, recordings).rating
