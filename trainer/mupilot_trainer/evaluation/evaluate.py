"""Scoring a finished model on new recordings."""

import hashlib
import warnings
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

from mupilot_edge import REST, Model, MupilotError, MupilotWarning, Recording
from mupilot_trainer.evaluation.pitfalls import find_pitfalls
from mupilot_trainer.evaluation.playback import fit_to_model
from mupilot_trainer.evaluation.scorecard import Playback, make_scorecard, play
from mupilot_trainer.evaluation.verdict import as_simulated, judge
from mupilot_trainer.readers import require_named_cues

NO_REST_NOTE = (
    "This model has no rest data: it cannot tell rest from movement, and may send commands while "
    "you rest."
)


@dataclass(frozen=True, eq=False)
class Assessment:
    rating: dict[str, Any]  # verdict, scorecard, warnings and advice, as JSON
    playbacks: list[Playback]
    recordings: list[Recording]


def as_list(recordings: Recording | Iterable[Recording]) -> list[Recording]:
    listed = [recordings] if isinstance(recordings, Recording) else list(recordings)
    if not listed or not all(isinstance(recording, Recording) for recording in listed):
        raise MupilotError("no recordings were given: pass a list of what read_recording returns")
    return listed


def fingerprint(recording: Recording) -> str:
    """Enough to know a recording again, without keeping any of it."""
    return hashlib.sha256(recording.samples[:4096].sum(axis=1).round(2).tobytes()).hexdigest()[:16]


def rate_playbacks(
    playbacks: list[Playback], recordings: list[Recording], doubts: Sequence[str] = ()
) -> Assessment:
    model, card = playbacks[0].model, make_scorecard(playbacks)
    doubts = [*doubts, *find_pitfalls(recordings, model.trial_window, card)]
    verdict, advice = judge(card, bool(doubts), REST in model.classes)
    notes = doubts if REST in model.classes else [*doubts, NO_REST_NOTE]
    rating = {"verdict": verdict, "scorecard": card, "warnings": notes, "advice": advice}
    if any(recording.simulated for recording in recordings):
        rating |= as_simulated(verdict, notes)
    return Assessment(rating, playbacks, recordings)


def assess(model: Model, recordings: Recording | Iterable[Recording]) -> Assessment:
    fitted = [fit_to_model(model, recording) for recording in as_list(recordings)]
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
        if fingerprint(each) in model.info.get("fingerprints", ())
    ]
    return rate_playbacks([play(model, each) for each in fitted], fitted, doubts)


def evaluate(model: Model, recordings: Recording | Iterable[Recording]) -> dict[str, Any]:
    """The "verdict", "scorecard", "warnings" and "advice" that these recordings give the model."""
    return assess(model, recordings).rating
