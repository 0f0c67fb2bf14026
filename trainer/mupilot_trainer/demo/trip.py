"""The demo's guided trip, told and drawn in a terminal."""

from collections.abc import Callable
from typing import Any

import numpy as np

from mupilot_edge import Model, Recording
from mupilot_edge.safety.geometry.pose import Point
from mupilot_edge.safety.profile import load_profile
from mupilot_edge.simulation.flats import built_in_flat
from mupilot_edge.simulation.trips import draw_trip
from mupilot_trainer.rehearsal import words
from mupilot_trainer.rehearsal.journey import Journey
from mupilot_trainer.rehearsal.rehearse import rehearse

_CELLS = np.array([4, 9])  # of the floor, across and up, in one character


def take_trip(model: Model, trials: Recording, say: Callable[[str], None]) -> dict[str, Any]:
    """Rehearse one trip with these held-out trials, and `say` how it went. Gives its JSON."""
    rehearsal = rehearse(model, trials, load_profile("guided"), [draw_trip(built_in_flat(), 0)])
    (journey,), result = rehearsal.journeys, rehearsal.as_json()
    say(_sketch(journey))
    for number, stop in enumerate(journey.halts, 1):
        for asked in stop:
            outcome = asked.answer or "no answer"
            wanted = "" if asked.answer == asked.wanted else f", wanting {asked.wanted}"
            options = " / ".join(asked.options)
            say(f"{number:2}. {options}? -> {outcome} ({asked.seconds:.0f} s{wanted})")
    say(f"{words.headline(result)} {words.meaning(result)}")
    return result


def _sketch(journey: Journey) -> str:
    """Walls and furniture, the path, the numbered stops, and X for the goal."""
    floor = journey.trip.floor
    columns, rows = (
        np.arange(0, side, step) for side, step in zip(floor.solid.shape[::-1], _CELLS, strict=True)
    )
    solid = np.logical_or.reduceat(np.logical_or.reduceat(floor.solid, rows), columns, axis=1)
    canvas = np.where(solid, "#", " ")

    def mark(point: Point, character: str) -> None:
        column, row = (np.subtract(point, floor.origin) / floor.resolution // _CELLS).astype(int)
        canvas[row, column] = character

    for pose in journey.world.trail:
        mark(pose.point, ".")
    for number, stop in enumerate(journey.halts[:9], 1):
        mark(stop[0].pose.point, str(number))
    mark(journey.trip.goal, "X")
    return "\n".join("".join(line) for line in canvas[::-1])
