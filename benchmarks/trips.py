"""Trips across the built-in flat on real, held-out EEG: guided, and by the wheelchair profile."""

import statistics
import warnings
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from benchmarks.recordings import for_each_person, parser_for, read_runs
from mupilot_edge import Model, MupilotWarning, Recording
from mupilot_edge.safety.profile import load_profile
from mupilot_edge.world.flats import built_in_flat, generate_flat
from mupilot_edge.world.trips import draw_trip
from mupilot_trainer import read_recording, train
from mupilot_trainer.rehearsal.rehearse import rehearse

SWAPPED = {"left": "right", "right": "left"}
Results = dict[str, dict[str, Any]]


def swapped(recording: Recording) -> Recording:
    cues = [cue._replace(label=SWAPPED.get(cue.label, cue.label)) for cue in recording.cues]
    return replace(recording, cues=cues)


def drive(model: Model, held_out: Sequence[Recording], seed: int, count: int) -> Results:
    """The same trips in each of three ways."""
    floor = built_in_flat()
    trips = [draw_trip(floor, seed, number) for number in range(count)]
    ways = {
        "guided": ("guided", held_out),
        "wheelchair": ("wheelchair", held_out),
        "guided, hands swapped": ("guided", [swapped(each) for each in held_out]),
    }
    return {
        way: rehearse(model, recordings, load_profile(name), trips, seed).as_json()
        for way, (name, recordings) in ways.items()
    }


def physionet(data: Path, number: int) -> Results:
    """Two runs train, and the third drives. Each person has five trips of their own."""
    warnings.simplefilter("ignore", MupilotWarning)
    *training, held_out = read_runs(data, number, rest=True)
    model, larger = train(training, leave_out=number), draw_trip(generate_flat(number), number)
    elsewhere = rehearse(model, held_out, load_profile("guided"), [larger], number).as_json()
    return drive(model, [held_out], number, 5) | {"guided, a generated flat each": elsewhere}


def days(data: Path) -> list[Results]:
    """One day trains and the other drives, both ways round, with no re-centring."""
    one, two = (
        [read_recording(p) for p in sorted(data.glob(f"days/day{day}-*"))] for day in (1, 2)
    )
    return [drive(train(one), two, 1, 10), drive(train(two), one, 2, 10)]


def show(title: str, people: Sequence[Results]) -> None:
    for way in people[0]:
        trips = [trip for person in people for trip in person[way]["each_trip"]]
        arrived = [trip for trip in trips if trip["arrived"]]
        times = [
            f"{statistics.median(trip[key] for trip in arrived):.0f} s" if arrived else "-"
            for key in ("seconds", "joystick_seconds")
        ]
        every = sum(person[way]["arrived"] == person[way]["trips"] for person in people)
        never = sum(not person[way]["arrived"] for person in people)
        print(
            f"| {title} | {way} | {len(arrived)} of {len(trips)} ({len(arrived) / len(trips):.0%}) "
            f"| {sum(trip['collisions'] for trip in trips)} | {' | '.join(times)} "
            f"| {every} | {never} |",
            flush=True,
        )


def main() -> None:
    arguments = parser_for(__doc__).parse_args()
    warnings.simplefilter("ignore", MupilotWarning)
    print("| EEG | Profile | Arrived | Collisions | Median | Joystick | Always | Never |")
    print("|---" * 8 + "|")
    show("PhysioNet", for_each_person(physionet, arguments))
    show("Two days", days(arguments.data))


if __name__ == "__main__":
    main()
