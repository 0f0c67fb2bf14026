"""From playbacks of held-out EEG to the rating that a model stores."""

import hashlib
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from mupilot_edge.base.arrays import Array
from mupilot_edge.base.errors import MupilotError
from mupilot_edge.eeg.recording import REST, Recording
from mupilot_edge.model import Model
from mupilot_edge.rating.pitfalls import find_pitfalls
from mupilot_edge.rating.scorecard import Playback, make_scorecard
from mupilot_edge.rating.verdict import as_simulated, judge

OPENING_SAMPLES = 4096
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


def trained_on(model: Model, recording: Recording) -> bool:
    """Whether the model has learnt from this EEG, which must have its channels and rate."""
    return not set(fingerprints(recording)).isdisjoint(model.info.get("fingerprints", ()))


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
