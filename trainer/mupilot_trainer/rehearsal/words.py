"""A rehearsal's result in sentences, for the terminal and the report."""

from collections.abc import Mapping
from typing import Any

HEADING = ("Trip", "Shortest", "Result", "Time", "Joystick", "Questions", "Wrong", "No answer")
CAVEAT = (
    "The chair and its lidar are simulated, and the EEG is spliced from recorded trials with no "
    "feedback. A real rider also has to watch the way."
)


def _clock(seconds: float) -> str:
    return "{}:{:02}".format(*divmod(round(seconds), 60))


def trip_row(number: int, trip: Mapping[str, Any]) -> tuple[str, ...]:
    result = "arrived" if trip["arrived"] else "too slow"
    return (
        str(number),
        f"{trip['shortest_m']:.0f} m",
        f"{result}, {_collisions(trip['collisions'])}" if trip["collisions"] else result,
        _clock(trip["seconds"]),
        _clock(trip["joystick_seconds"]),
        *(str(trip[key]) for key in ("questions", "wrong", "unanswered")),
    )


def _collisions(count: int) -> str:
    return f"{count or 'no'} collision{'s' * (count > 1)}"


def headline(result: Mapping[str, Any]) -> str:
    trips = f"{result['trips']} trip{'s' * (result['trips'] > 1)}"
    return f"{result['arrived']} of {trips} arrived, with {_collisions(result['collisions'])}."


def meaning(result: Mapping[str, Any]) -> str:
    if not result["arrived"]:
        return "A trip has ten minutes to come within 1.5 m of its goal."
    seconds, joystick = result["seconds"], result["joystick_seconds"]
    return (
        f"Arriving took {_clock(seconds)} minutes, against {_clock(joystick)} with a joystick at "
        f"the same speed: {seconds / joystick:.0f} times as long."
    )


def advice(result: Mapping[str, Any]) -> list[str]:
    questions, wrong, unanswered = (result[key] for key in ("questions", "wrong", "unanswered"))
    if result["arrived"] == result["trips"]:
        return []
    if not questions:
        return ["Few people can steer by commands alone. Try `--profile guided`."]
    if wrong > (questions - unanswered) / 2:
        return ["Most answers were wrong. Check that `--events` gives each hand its own marker."]
    if wrong + unanswered > questions / 5:
        return [
            f"Of {questions} questions, {unanswered} got no answer and {wrong} a wrong one. Train "
            "on more runs, or use `mupilot refresh` if this EEG is from another day."
        ]
    return ["Most answers were right, but the trips needed more of them than ten minutes allow."]
