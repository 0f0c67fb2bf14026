"""The page's own words for the fixes of a `Message`, naming only what that screen has."""

from collections.abc import Iterable, Mapping
from typing import Any, TypeAlias

from mupilot_edge.base.messages import Fix, Message, Remedy, compose

Screen: TypeAlias = Mapping[Remedy, str]  # its words for each remedy that it can offer

# The page of `run --listen`, whose steps are Check, Refresh, Result and Ride.
RIDE_SCREEN: Screen = {
    Remedy.CHECK_ELECTRODES: "look at the electrodes under Check",
    Remedy.CHECK_AND_REPEAT: "look at the electrodes under Check, and refresh again",
    Remedy.CHECK_WIRING: "check that each lead is on its pin",
    Remedy.RECORD_WHOLE_RUN: "record it again, to the end",
    Remedy.PRACTISE: "practise with feedback",
    Remedy.REFRESH: "do a refresh",
    Remedy.DAILY_REFRESH: "start each day with a refresh",
    Remedy.IMPROVE_MODEL: "check the electrodes, then refresh again or practise",
    Remedy.RIDE: "ride, always with a hardware stop switch and an attendant",
}
# The page of `console`, whose steps are Connect, Check, Calibrate, Result and Play.
CONSOLE_SCREEN: Screen = {
    **RIDE_SCREEN,
    Remedy.NAME_PORT: "name the port in the Port field",
    Remedy.SEARCH_FOR_PORT: "empty the Port field to search for it",
    Remedy.CHOOSE_BOARD: "choose another board under Connect",
    Remedy.CHOOSE_CYTON: "choose “Cyton” under Connect",
    Remedy.CHOOSE_DAISY: "choose “Cyton + Daisy” under Connect",
    Remedy.NAME_PINS: "name the pins under Connect",
    Remedy.RESET_PINS: "reset the pins under Connect",
    Remedy.DROP_ELECTRODE: "empty its pin under Connect",
    Remedy.USE_OWN_CAP: "try this model out, then connect a board and calibrate with your own cap",
    Remedy.CHECK_AND_REPEAT: "look at the electrodes under Check, and record again",
    Remedy.CALIBRATE: "record a run under Calibrate",
    Remedy.CALIBRATE_LONGER: "calibrate for longer",
    Remedy.CALIBRATE_ONE_MOVEMENT: "under Calibrate, tick one movement alone",
    Remedy.CALIBRATE_EVERY_MOVEMENT: "under Calibrate, tick every movement to find your best pair",
    Remedy.CALIBRATE_ON_THIS_BOARD: "calibrate with this board and cap",
    Remedy.RECORD_MORE: "calibrate again and train on both runs under Saved files",
    Remedy.CHOOSE_RECORDINGS: "tick only the recordings of one board and cap",
    Remedy.QUICKSTART: "use the quickstart",
    Remedy.RAISE_SENSITIVITY: "raise the Sensitivity under Play",
    Remedy.LOWER_SENSITIVITY: "lower the Sensitivity under Play",
    Remedy.RIDE: "drive the simulated chair under Play, before you set up a real one",
}


def reword(text: str, screen: Screen = CONSOLE_SCREEN) -> str:
    """An error or a warning. If the screen can offer none of its fixes, the terminal's stay."""
    return _in_own_words(text, screen) or text


def reword_all(data: Any, screen: Screen) -> Any:
    """A copy of some data for JSON, with every `Message` in it reworded."""
    if isinstance(data, Message):
        return reword(data, screen)
    if isinstance(data, dict):
        return {key: reword_all(value, screen) for key, value in data.items()}
    if isinstance(data, list):
        return [reword_all(value, screen) for value in data]
    return data


def reword_advice(tips: Iterable[str], screen: Screen = CONSOLE_SCREEN) -> list[str]:
    """A tip that cannot be followed on this screen is left out."""
    worded = (_in_own_words(tip, screen) for tip in map(without_asides, tips))
    return [tip for tip in worded if tip and "`" not in tip]


def first_remedy(tip: Message, screen: Screen) -> Remedy | None:
    """The best of a tip's remedies that this screen offers, so that a button can lead there."""
    remedies = [fix.remedy for fix in tip.fixes if isinstance(fix, Fix)]
    return next((remedy for remedy in remedies if remedy in screen), None)


def without_asides(text: str) -> str:
    """Plain text that a release stored, less the commands that it gives in brackets."""
    if isinstance(text, Message):
        return text
    kept, *bracketed = text.split(" (")
    for part in bracketed:
        inside, closed, after = part.partition(")")
        kept += after if closed and "`" in inside else f" ({part}"
    return kept


def _in_own_words(text: str, screen: Screen) -> str | None:
    if not isinstance(text, Message) or not text.fixes:
        return text
    clauses = [screen.get(fix.remedy) if isinstance(fix, Fix) else fix for fix in text.fixes]
    return compose(text.cause, filter(None, clauses)) if any(clauses) else None
