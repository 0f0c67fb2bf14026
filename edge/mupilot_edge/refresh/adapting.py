"""A new day from a minute of rest: the model is moved, and nothing is scored."""

from collections import Counter
from typing import Any

import numpy as np

from mupilot_edge.base.messages import Fix, Message, Remedy, prefixed
from mupilot_edge.base.recording import REST, Recording
from mupilot_edge.choice.trials import fit_to_model
from mupilot_edge.decoding.decoder import Decoder
from mupilot_edge.model import Model, Verdict
from mupilot_edge.rating.assessment import as_simulated, with_rating, without_motors
from mupilot_edge.rating.restlessness import restlessness
from mupilot_edge.rating.trials import filter_recording
from mupilot_edge.rating.verdict import PromptedRating, prompted_rating
from mupilot_edge.refresh.recentring import beyond_days, centre_of, centres_of, moved_to

TYPICAL_RESTLESSNESS = 0.45  # for a model that does not hold that of its person's rest cues
REPEATS_OF_A_CUE = 3  # a marker of unknown meaning that comes this often is taken for a cue
IMAGERY_COSTS = Message(
    "The model then takes imagery for rest, and misses most commands.",
    "record a minute of sitting still",
    Fix(Remedy.REFRESH, "refresh the model with a cued run (`mupilot refresh`)"),
)
CUED_MINUTE = prefixed("The minute holds cues of movements, so it is not rest. ", IMAGERY_COSTS)
RESTLESS_MINUTE = prefixed(
    "The minute may hold imagery: it swings more than your rest. ", IMAGERY_COSTS
)


def adapt(model: Model, recording: Recording) -> Model:
    """The model, re-centred on a new day's EEG at rest. Cues change none of its matrices.

    The rating is dropped if the EEG is further from the model's than one person's days are. That,
    and imagery in the minute, are told in its `info["warnings"]`.
    """
    return adapt_and_tell(model, recording)[0]


def adapt_and_tell(model: Model, recording: Recording) -> tuple[Model, list[str]]:
    """The adapted model, and those of its warnings that this minute gave."""
    calibrated = centres_of(model)
    recording = fit_to_model(model, recording)
    adapted = moved_to(
        model, centre_of([filter_recording(recording, model.form.sections)]), recording
    )
    rating: dict[str, Any] = {"verdict": model.verdict, "prompted": prompted_rating(model)}
    rating["adapted_to"] = recording.name or "a recording"
    notes = [note for note in model.facts.warnings if note not in (CUED_MINUTE, RESTLESS_MINUTE)]
    news = []
    if _cues_movements(model, recording):
        news.append(CUED_MINUTE)
        rating = without_motors(rating) | {"advice": []}  # it was for the rating that is gone
    elif _restless(adapted, recording):
        news.append(RESTLESS_MINUTE)
    distant = beyond_days(calibrated, centres_of(adapted))
    if distant and model.verdict is not Verdict.UNRATED:
        news.append(
            f"The rating is dropped, as this EEG differs from the model's more than one person's "
            f"days do: {distant}. Check the cap, and whose model this is."
        )
        rating |= {"verdict": Verdict.UNRATED, "prompted": PromptedRating.UNRATED}
        rating["advice"] = [
            Message(
                "", Fix(Remedy.REFRESH, "rate it again with a short cued run (`mupilot refresh`)")
            )
        ]
        adapted = adapted.without_facts("scorecard", "earned")
    rating["warnings"] = [*notes, *news]
    return with_rating(adapted, as_simulated(rating) if recording.simulated else rating), news


def _cues_movements(model: Model, recording: Recording) -> bool:
    """A minute of rest may carry markers too, such as the code that meant rest at training."""
    names = model.facts.events
    counts = Counter(names.get(cue.label, cue.label) for cue in recording.cues_inside)
    del counts[REST]
    return any(label in model.movements or n >= REPEATS_OF_A_CUE for label, n in counts.items())


def _restless(model: Model, recording: Recording) -> bool:
    probabilities = Decoder(model).push(recording.samples)
    found = restlessness([(model, probabilities, np.ones(len(probabilities), dtype=bool))])
    usual = (model.facts.scorecard or {}).get("restlessness") or TYPICAL_RESTLESSNESS
    return found is not None and found > usual
