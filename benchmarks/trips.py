"""Trips on real, held-out EEG: guided, by the wheelchair profile, and with the hands swapped.

Each of PhysioNet's people trains on two runs at eight electrodes, with a prior that never saw them,
and drives on the third. Swapping the hands does not silence a rider entirely, since a prompt may
give an option to rest. The joystick's time is that to face the way and follow it at the profile's
full speed, with no slip or pause.
"""

import statistics
import warnings
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from joblib import Parallel, delayed

from benchmarks.recordings import for_each_person, parser_for, read_runs
from mupilot_edge import Model, MupilotWarning, Recording
from mupilot_edge.choice.choice import Choice
from mupilot_edge.choice.evidence import cued_evidence, pooled
from mupilot_edge.choice.question import Question
from mupilot_edge.choice.rider import Rider
from mupilot_edge.safety.profile import load_profile
from mupilot_edge.simulation.flats import built_in_flat, generate_flat
from mupilot_edge.simulation.trips import draw_trip
from mupilot_trainer import read_recording, train
from mupilot_trainer.rehearsal.journey import Journey
from mupilot_trainer.rehearsal.rehearse import rehearse
from mupilot_trainer.rehearsal.riders import ride_guided

SWAPPED = {"left": "right", "right": "left"}
ROWS = ("guided", "resting", "generated", "swapped", "wheelchair")


class TripRider(NamedTuple):
    model: Model
    held_out: list[Recording]
    seed: int  # so that each has trips of their own
    trips: int


def physionet(data: Path, number: int) -> TripRider:
    """Two runs train, and the third drives."""
    warnings.simplefilter("ignore", MupilotWarning)
    *training, held_out = read_runs(data, number, rest=True)
    return TripRider(train(training, leave_out=number), [held_out], number, 5)


def days(data: Path) -> list[TripRider]:
    """One day trains and the other drives, both ways round, with no re-centring."""
    one, two = ([read_recording(p) for p in sorted(data.glob(f"days/day{n}-*"))] for n in (1, 2))
    return [TripRider(train(one), two, 1, 10), TripRider(train(two), one, 2, 10)]


def swapped(recording: Recording) -> Recording:
    cues = [cue._replace(label=SWAPPED.get(cue.label, cue.label)) for cue in recording.cues]
    return replace(recording, cues=cues)


def drive(person: TripRider, row: str) -> dict[str, Any]:
    floor, count = built_in_flat(), person.trips
    if row == "generated":
        floor, count = generate_flat(person.seed), max(count // 5, 1)
    trips = (draw_trip(floor, person.seed, number) for number in range(count))
    held_out = map(swapped, person.held_out) if row == "swapped" else person.held_out
    profile = load_profile("wheelchair" if row == "wheelchair" else "guided")
    return rehearse(person.model, held_out, profile, trips, person.seed).as_json()


def describe(results: Sequence[dict[str, Any]]) -> str:
    trips = [trip for result in results for trip in result["each_trip"]]
    arrived = [trip for trip in trips if trip["arrived"]]
    text = (
        f"{len(arrived)} of {len(trips)} arrived, "
        f"{sum(trip['collisions'] for trip in trips)} collisions; "
        f"{sum(each['arrived'] == each['trips'] for each in results)} people always arrived, and "
        f"{sum(not each['arrived'] for each in results)} never"
    )
    for key in ("seconds", "joystick_seconds", "questions", "shortest_m") if arrived else ():
        text += f"; median {key} {statistics.median(trip[key] for trip in arrived):.0f}"
    return text


def answers_at_rest(people: Sequence[TripRider]) -> str:
    """Rest trials are played to the questions that four trips ask."""
    profile, questions, shares = load_profile("guided"), [], []

    def answer(question: Question, wanted: str) -> tuple[str, float]:
        questions.append(question)
        return wanted, 0.0

    for number in range(4):
        ride_guided(Journey(draw_trip(built_in_flat(), 0, number), profile, number), answer)
    limits = profile.asking.confidence, profile.asking.max_prompts
    for model, held_out, seed, _ in people:
        rider = Rider(pooled([cued_evidence(model, each) for each in held_out]), seed)
        choices = (Choice(model, each.options, *limits, each.priors) for each in questions)
        shares.append(statistics.mean(rider.answer(each, None) is not None for each in choices))
    mean, median = statistics.mean(shares), statistics.median(shares)
    return f"{mean:.1%} of questions answered, and {median:.1%} for the median person"


def main() -> None:
    parser = parser_for(__doc__)
    parser.add_argument("--rows", nargs="+", choices=ROWS, default=ROWS, help="which to measure")
    parser.add_argument("--trips", type=int, default=5, help="for each of PhysioNet's people")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", MupilotWarning)
    fifty = [each._replace(trips=arguments.trips) for each in for_each_person(physionet, arguments)]
    groups = {"PhysioNet": fifty, "Two days": days(arguments.data)}
    for row in arguments.rows:
        for title, people in groups.items():
            if row == "resting":
                text = answers_at_rest(people)
            else:
                jobs = (delayed(drive)(person, row) for person in people)
                text = describe(Parallel(arguments.jobs or -1)(jobs))
            print(f"{title}, {row}: {text}", flush=True)


if __name__ == "__main__":
    main()
