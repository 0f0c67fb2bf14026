"""A rehearsal's result in sentences, for the terminal and the report."""

from collections import Counter
from collections.abc import Mapping
from typing import Any

HEADING = (
    *("Trip", "Shortest", "Result", "Time", "Joystick"),
    *("Questions", "Wrong", "No answer", "Wakes", "Attendant"),
)
CAVEAT = (
    "The chair and its lidar are simulated, and the EEG is spliced from recorded trials with no "
    "feedback. A real rider also has to watch the way."
)


def _clock(seconds: float) -> str:
    return "{}:{:02}".format(*divmod(round(seconds), 60))


def trip_row(number: int, trip: Mapping[str, Any]) -> tuple[str, ...]:
    """The cells under HEADING for one entry of a result's "each_trip"."""
    result = "arrived" if trip["arrived"] else "too slow"
    return (
        str(number),
        f"{trip['shortest_m']:.0f} m",
        f"{result}, {_counted(trip['collisions'], 'collision')}" if trip["collisions"] else result,
        _clock(trip["seconds"]),
        _clock(trip["joystick_seconds"]),
        *(str(trip[key]) for key in ("questions", "wrong", "unanswered", "wakes", "stops")),
    )


def _counted(count: int, thing: str) -> str:
    return f"{count or 'no'} {thing}s" if count > 1 else f"{count or 'no'} {thing}"


def headline(result: Mapping[str, Any]) -> str:
    """How many arrived. `result` is from `Rehearsal.as_json`, as it is below."""
    trouble = _counted(result["collisions"], "collision")
    if result["stops"]:
        trouble += f" and {_counted(result['stops'], 'stop')} that needed an attendant"
    return f"{result['arrived']} of {_counted(result['trips'], 'trip')} arrived, with {trouble}."


def meaning(result: Mapping[str, Any]) -> str:
    """How long arriving took."""
    if not result["arrived"]:
        return "A trip has ten minutes to come within 1.5 m of its goal."
    seconds, joystick = result["seconds"], result["joystick_seconds"]
    return (
        f"Arriving took {_clock(seconds)} minutes, against {_clock(joystick)} with a joystick at "
        f"the same speed: {seconds / joystick:.0f} times as long."
    )


def advice(result: Mapping[str, Any]) -> list[str]:
    """Why the chair stopped, and what kept trips from arriving."""
    reasons = Counter(reason for trip in result["each_trip"] for reason in trip["stop_reasons"])
    stops = [f"{_counted(count, 'stop')}: {reason}." for reason, count in reasons.most_common()]
    return stops + _why_too_slow(result)


def _why_too_slow(result: Mapping[str, Any]) -> list[str]:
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
    if any(trip["blocked"] for trip in result["each_trip"] if not trip["arrived"]):
        return ["The chair found no way through a gap. The report shows where: is it under 0.76 m?"]
    return ["Most answers were right, but the trips needed more of them than ten minutes allow."]
