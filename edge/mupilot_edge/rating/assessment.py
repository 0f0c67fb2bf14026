"""From playbacks of held-out EEG to the rating that a model stores."""

import hashlib
import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from mupilot_edge.base.arrays import Array
from mupilot_edge.base.errors import MupilotError, MupilotWarning
from mupilot_edge.base.messages import Fix, Message, Remedy
from mupilot_edge.base.recording import REST, Recording
from mupilot_edge.choice.evidence import cued_evidence
from mupilot_edge.choice.scoring import PROMPT_S, score_choices
from mupilot_edge.model import Model, Verdict
from mupilot_edge.rating.advice import SIMULATED_WARNING, USE_OWN_CAP, advise
from mupilot_edge.rating.pitfalls import find_pitfalls
from mupilot_edge.rating.scorecard import Playback, make_scorecard
from mupilot_edge.rating.signal import typical_levels
from mupilot_edge.rating.verdict import PromptedRating, is_scored, judge, judge_prompted

OPENING_SAMPLES = 4096
NO_REST_NOTE = (
    "This model has no rest data: it cannot tell rest from movement, and may send commands while "
    "you rest."
)


@dataclass(frozen=True, eq=False)
class Assessment:
    """A rating, with the held-out playbacks and recordings that a report draws its charts from."""

    rating: dict[str, Any]  # verdict, prompted, scorecard, warnings and advice, as JSON
    playbacks: list[Playback]
    recordings: list[Recording]


def as_list(recordings: Recording | Iterable[Recording]) -> list[Recording]:
    """One recording or several as a list. Raises MupilotError for none, or for anything else."""
    listed = [recordings] if isinstance(recordings, Recording) else list(recordings)
    if not listed or not all(isinstance(recording, Recording) for recording in listed):
        raise MupilotError("no recordings were given: pass a list of what read_recording returns")
    return listed


def _digest(samples: Array) -> str:
    with np.errstate(invalid="ignore"):
        return hashlib.sha256(samples.sum(axis=1).round(2).tobytes()).hexdigest()[:16]


def fingerprint(recording: Recording) -> str:
    """Enough to know a whole recording again, without keeping any of it."""
    return _digest(recording.samples)


def fingerprints(recording: Recording) -> list[str]:
    """That of the whole, and that of its opening, by which a shortened copy is known too.

    Two recordings that have one in common share EEG. A flat opening says nothing, and is left out.
    """
    opening = recording.samples[:OPENING_SAMPLES]
    marks = [recording.samples, *([opening] if (opening[1:] != opening[:-1]).any() else [])]
    return list(dict.fromkeys(map(_digest, marks)))


def with_known_cues(model: Model, recordings: Sequence[Recording]) -> list[Recording]:
    """The recordings with only the cues that the model can be scored on. There must be some."""
    known = {*model.classes, REST}
    cued = {cue.label for each in recordings for cue in each.cues}
    if not cued & known or (cued - known and not cued & set(model.movements)):
        raise MupilotError(
            Message(
                f"the model knows {', '.join(model.classes)}, but the cues are "
                f"{', '.join(sorted(cued)) or 'missing'}",
                Fix(Remedy.TERMINAL_ONLY, "name them with --events"),
                Fix(
                    Remedy.RECORD_WHOLE_RUN,
                    "record a run for this model (`mupilot record --for MODEL`)",
                ),
            )
        )
    if cued - known:
        message = f"the model does not know {', '.join(sorted(cued - known))}: they are not scored"
        warnings.warn(message, MupilotWarning, stacklevel=3)
    return [
        replace(each, cues=[cue for cue in each.cues_inside if cue.label in known])
        for each in recordings
    ]


def trained_on(model: Model, recording: Recording) -> bool:
    """Whether the model has learnt from this EEG, which must have its channels and rate."""
    return not set(fingerprints(recording)).isdisjoint(model.facts.fingerprints)


def seen_before(model: Model, recordings: Sequence[Recording]) -> list[str]:
    """A warning for each of these recordings that the model has learnt from."""
    return [
        f"The model was trained on {each.name or 'this recording'}, so the score is too high. "
        "Use a recording that it has not seen."
        for each in recordings
        if trained_on(model, each)
    ]


def rate_playbacks(
    playbacks: list[Playback],
    recordings: list[Recording],
    doubts: Sequence[str] = (),
    *,
    refit: bool = True,
) -> Assessment:
    """Score held-out playbacks, look for pitfalls, and give both ratings and the advice.

    Args:
        playbacks: Each held-out stretch, as decoded by a model that has not learnt from it.
        recordings: The whole recordings that they come from.
        doubts: Warnings that already question the score.
        refit: Whether the confidence of choices is still to be fitted on these trials.
    """
    model = playbacks[0].model
    card = make_scorecard(playbacks)
    card["signal"] = typical_levels(recordings)._asdict()
    card["choices"] = None
    if is_scored(card) and all(map(sum, card["confusion"])):
        held_out = [cued_evidence(each.model, each.recording) for each in playbacks]
        card["choices"] = score_choices(model, held_out, PROMPT_S, refit=refit)
    doubts = [*doubts, *find_pitfalls(recordings, model.trial_window, card)]
    card["doubted"] = bool(doubts)  # a warning questions the score
    grounds = bool(doubts), REST in model.classes
    verdict, prompted = judge(card, *grounds), judge_prompted(card, *grounds)
    rating = {
        "verdict": verdict,
        "prompted": prompted,
        "scorecard": card,
        "warnings": doubts if REST in model.classes else [*doubts, NO_REST_NOTE],
        "advice": advise(card, verdict, prompted, *grounds),
    }
    if any(recording.simulated for recording in recordings):
        rating = as_simulated(rating)
    return Assessment(rating, playbacks, recordings)


def without_motors(rating: Mapping[str, Any]) -> dict[str, Any]:
    """The rating, lowered to where it lets no motor move."""
    verdict = rating["verdict"]
    prompted = rating.get("prompted", PromptedRating.UNRATED)
    return {
        **rating,
        "verdict": Verdict.GAMES if verdict == Verdict.DRIVE else verdict,
        "prompted": PromptedRating.UNFIT if prompted == PromptedRating.FIT else prompted,
    }


def as_simulated(rating: Mapping[str, Any]) -> dict[str, Any]:
    """A motor would take the simulated person's rating for that of whoever wears the cap."""
    return {
        **without_motors(rating),
        "warnings": list(dict.fromkeys([*rating.get("warnings", ()), SIMULATED_WARNING])),
        "advice": [USE_OWN_CAP],
    }


def rating_of(model: Model) -> dict[str, Any]:
    """A model's `info` with its verdict: the JSON form that `with_rating` takes."""
    return {**model.info, "verdict": model.verdict}


def with_rating(model: Model, rating: Mapping[str, Any]) -> Model:
    """A copy of the model with the verdict in `rating`, and its other keys as facts."""
    info = {**model.info, **rating}
    return replace(model, verdict=info.pop("verdict"), info=info)
