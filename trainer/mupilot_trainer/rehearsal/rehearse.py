"""Could this person drive? Several trips on their held-out EEG, and what came of them."""

import math
import statistics
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from mupilot_edge import REST, Model, MupilotError, Recording
from mupilot_edge.chair.guide.guide import BLOCKED, without_lidar
from mupilot_edge.chair.guide.options import OUT_OF_RANGE
from mupilot_edge.choice.evidence import cued_evidence, pooled
from mupilot_edge.choice.scoring import prompt_seconds
from mupilot_edge.choice.trials import fit_to_model
from mupilot_edge.rating.assessment import as_list, trained_on
from mupilot_edge.rating.repeats import find_repeats
from mupilot_edge.safety.geometry.pose import wrap
from mupilot_edge.safety.profile import Profile
from mupilot_edge.simulation.trips import SHORTEST_M, Trip
from mupilot_trainer.readers import require_named_cues, require_plausible_amplitude
from mupilot_trainer.rehearsal.journey import Journey
from mupilot_trainer.rehearsal.riders import ride_by_commands, ride_by_questions, ride_guided
from mupilot_trainer.rehearsal.speaking import SplicedAsker, SplicedRows, decoded_trials
from mupilot_trainer.training.checks import without_repeats

_COUNTS = ("collisions", "stops", "questions", "wrong", "unanswered", "wakes")


@dataclass(frozen=True)
class Rehearsal:
    """The trips that were driven, and sentences on why their result may mislead."""

    journeys: Sequence[Journey]
    warnings: Sequence[str]

    def as_json(self) -> dict[str, Any]:
        """The totals, and under "each_trip" each trip's own figures. Times are in seconds."""
        each = [_describe(journey) for journey in self.journeys]
        arrived = [trip for trip in each if trip["arrived"]]

        def median(key: str) -> float | None:
            return round(statistics.median(trip[key] for trip in arrived), 1) if arrived else None

        return {
            "trips": len(each),
            "arrived": len(arrived),
            "seconds": median("seconds"),
            "joystick_seconds": median("joystick_seconds"),
            **{key: sum(trip[key] for trip in each) for key in _COUNTS},
            "profile": self.journeys[0].profile.name,
            "map": self.journeys[0].trip.floor.name,
            "warnings": list(self.warnings),
            "each_trip": each,
        }


def rehearse(
    model: Model,
    recordings: Recording | Iterable[Recording],
    profile: Profile,
    trips: Iterable[Trip],
    seed: int = 0,
    lidar: bool = True,
    on_trip: Callable[[dict[str, Any]], None] | None = None,
) -> Rehearsal:
    """Drive each trip, with the trials of cued `recordings` as all that the rider can say.

    `seed` draws the trials, the chair's faults and the lidar's noise. With no `lidar`, there is no
    guard and no guide. `on_trip` is given each trip's figures as soon as it is over.
    """
    fitted, doubts = without_repeats([fit_to_model(model, each) for each in as_list(recordings)])
    repeats = find_repeats(fitted, model.trial_window, one_a_family=True)
    fitted = repeats.recordings
    doubts += repeats.warnings
    _check_cues(model, fitted)
    profile = (profile if lidar else without_lidar(profile)).for_movements(model.movements)
    ride = _rider(model, fitted, profile)
    journeys = []
    for number, trip in enumerate(trips):
        random = np.random.default_rng([seed, number, 1])
        journeys.append(Journey(trip, profile, int(random.integers(2**32)), lidar))
        ride(journeys[-1], random)
        if on_trip:
            on_trip(_describe(journeys[-1]))
    doubts += [
        f"The model was trained on {each.name or 'this recording'}, so these trips go too well. "
        "Use a recording that it has not seen."
        for each in fitted
        if trained_on(model, each)
    ]
    if not profile.prompted and all(cue.label != REST for each in fitted for cue in each.cues):
        doubts.append(
            "There are no trials of rest, so this rider never gives a command by mistake while "
            "resting, and these trips go too well. Name the marker for rest with --events."
        )
    return Rehearsal(journeys, doubts + _notes_on_floor(journeys))


def _notes_on_floor(journeys: Sequence[Journey]) -> list[str]:
    notes = []
    if short := [each.trip for each in journeys if each.trip.metres < SHORTEST_M]:
        notes.append(
            f"{short[0].floor.name} is too small for trips of {SHORTEST_M:g} m, so these are "
            f"shorter, from {min(trip.metres for trip in short):.0f} m, and easier."
        )
    if any(each.trip.floor.in_sight(each.trip.start.point, each.trip.goal) for each in journeys):
        notes.append("The floor is so open that a goal may be in sight from its start.")
    if any(OUT_OF_RANGE in asked.text for each in journeys for asked in each.asked):
        notes.append(
            "Some walls are out of the lidar's range. The chair takes that space to be open, and "
            "would not see something black in it."
        )
    return notes


def _check_cues(model: Model, recordings: list[Recording]) -> None:
    require_plausible_amplitude(recordings)
    require_named_cues(recordings)
    cued = {cue.label for recording in recordings for cue in recording.cues_inside}
    if missing := [label for label in model.trial_classes if label not in cued]:
        raise MupilotError(
            f"the rider needs trials of {', '.join(missing)}, but the cues are "
            f"{', '.join(sorted(cued)) or 'missing'}: give a cued run, and name its markers "
            "with --events"
        )


def _rider(
    model: Model, recordings: list[Recording], profile: Profile
) -> Callable[[Journey, np.random.Generator], None]:
    guided = "guide" in profile.tables
    actions = profile.actions
    if not profile.prompted:
        actions = [
            action
            for labels, action in profile.commands.items()
            if set(labels) <= set(model.movements)
        ]
    if not guided and not any(action.speed > 0 for action in actions):
        raise MupilotError(
            f"nothing in the profile {profile.name} drives forward with this model: "
            "give --profile guided, steps or wheelchair, or a file of your own"
        )
    if not profile.prompted:
        trials = decoded_trials(model, recordings)
        return lambda journey, random: ride_by_commands(journey, SplicedRows(model, trials, random))
    evidence = pooled([cued_evidence(model, recording) for recording in recordings])
    prompt_s = prompt_seconds(recordings)
    ride = ride_guided if guided else ride_by_questions
    return lambda journey, random: ride(
        journey, SplicedAsker(model, evidence, profile.asking, prompt_s, random)
    )


def joystick_seconds(trip: Trip, profile: Profile) -> float:
    """The time to face the way and follow it at full speed, with no slip and no pause."""
    speed, spin = map(abs, profile.chair.velocity(profile.limits.speed, profile.limits.turn))
    way = trip.way_from(trip.start.point)
    there = next(at for at, point in enumerate(way.tolist()) if trip.arrived(tuple(point)))
    strides = np.diff(way[[*range(0, there, 10), there]], axis=0)  # long ones skip a grid's zigzag
    turn = abs(wrap(math.atan2(strides[0, 1], strides[0, 0]) - trip.start.heading))
    return float(np.hypot(*strides.T).sum() / speed + turn / spin)


def _describe(journey: Journey) -> dict[str, Any]:
    trip = journey.trip
    asked = journey.asked
    return {
        "arrived": journey.arrived,
        "collisions": journey.world.collisions,
        "stops": len(journey.faults),
        "stop_reasons": [str(fault.reason) for fault in journey.faults],
        "seconds": round(min(journey.seconds, journey.limit_s), 1),
        "joystick_seconds": round(joystick_seconds(trip, journey.profile), 1),
        "shortest_m": round(trip.metres, 1),
        "driven_m": round(journey.world.metres, 1),
        "questions": len(asked),
        "wrong": sum(each.answer not in (None, each.wanted) for each in asked),
        "unanswered": sum(each.answer is None for each in asked),
        "wakes": journey.wakes,
        "blocked": sum(BLOCKED in each.text for each in asked),
        "start": [round(each, 2) for each in trip.start.point],
        "goal": [round(each, 2) for each in trip.goal],
    }
