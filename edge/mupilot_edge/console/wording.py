"""Advice and errors are written for a terminal. Here they are put in terms of the page.

Models store their advice as text, so this also serves those that were trained long ago.
"""

import re
from collections.abc import Iterable
from functools import lru_cache, partial

from mupilot_edge.base.messages import Fix, Message, Remedy, compose
from mupilot_edge.rating.advice import without_commands

PAGE_WORDS = {
    Remedy.NAME_PORT: "name the port in the Port field",
    Remedy.SEARCH_FOR_PORT: "empty the Port field to search for it",
    Remedy.CHOOSE_BOARD: "choose another board under Connect",
    Remedy.CHOOSE_CYTON: "choose “Cyton” under Connect",
    Remedy.CHOOSE_DAISY: "choose “Cyton + Daisy” under Connect",
    Remedy.NAME_PINS: "name the pins under Connect",
    Remedy.RESET_PINS: "reset the pins under Connect",
    Remedy.DROP_ELECTRODE: "empty its pin under Connect",
    Remedy.CHECK_ELECTRODES: "check the electrodes under Check",
    Remedy.CALIBRATE: "record another run under Calibrate",
    Remedy.CALIBRATE_LONGER: "calibrate for longer",
    Remedy.CALIBRATE_ONE_MOVEMENT: "calibrate one movement against rest",
    Remedy.CALIBRATE_EVERY_MOVEMENT: "calibrate with every movement to find your best pair",
    Remedy.CALIBRATE_ON_THIS_BOARD: "calibrate with this board and cap",
    Remedy.PRACTISE: "practise with feedback",
    Remedy.REFRESH: "do a refresh",
    Remedy.CHOOSE_RECORDINGS: "tick only the recordings of one board and cap",
    Remedy.QUICKSTART: "use the quickstart",
    Remedy.IMPROVE_MODEL: "check the electrodes, then refresh again or practise",
    Remedy.RECORD_WHOLE_RUN: "record it again, to the end",
    Remedy.CHECK_WIRING: "check that each lead is on its pin",
    Remedy.RAISE_SENSITIVITY: "raise the Sensitivity under Play",
    Remedy.LOWER_SENSITIVITY: "lower the Sensitivity under Play",
}

# Tried in order. Backticks round a flag or a command are optional.
_REWORDINGS = [
    (r"\s\(`[^()]*\)", ""),  # a command in brackets, after the same advice in words
    (r"train with --false-per-minute \d+", "raise the Sensitivity under Play"),
    (r"(raise|lower) --(?:false-per-minute|sensitivity)(?: [\d.]+)?", r"\1 the Sensitivity"),
    (r"run mupilot (?:adapt|refresh)", "do a refresh"),
    (r"with mupilot check", "under Check"),
    (r"with mupilot (?:console|record)", "under Calibrate"),
    (r"(?:, or )?leave it out of --events", ""),
    (r"name them in --events, or add a recording of another", "calibrate for longer"),
    (r"give them with --events-file.*", "calibrate for longer, or use the quickstart"),
    (r"choose those that they share with --channels", "tick only those of one cap"),
    (r"give your board's rate with --rate", "tick only those of one board"),
    (r"and use mupilot train", "instead"),
    (r"as mupilot doctor shows", "as the command “mupilot doctor” shows"),
    (r"check --events and the wiring", "check the pins under Connect"),
    (r"check --events", "check the pins under Connect"),
    (r"leave it out with --channels", "empty its pin under Connect"),
    (r"run with --montage [\w,=-]*\w", "name the pins under Connect"),
    (r"(?:leave out|run without) --montage", "reset the pins under Connect"),
    (r"(?:in|with) --montage(?: [\w,=-]+,[\w,=-]+)?", "under Connect"),
    (r"leave out --port", "empty the Port field"),
    (r"with --port\b", "in the Port field"),
    (r"--port\b", "the Port field"),
    (r"--board cyton-daisy", "“Cyton + Daisy” under Connect"),
    (r"--board cyton\b", "“Cyton” under Connect"),
    (
        r"train a better one, or add --allow-unfit.*",
        "check the electrodes, then refresh again or practise",
    ),
    (r", or add --allow-unfit.*", ""),
    (r"change --board", "choose another board"),
    (r"train again with --rate [\d.]+", "calibrate with this board"),
    (r"train again with --channels[^.]*", "calibrate with this cap"),
]
_PATTERNS = [
    (re.compile(pattern.replace(" ", "`? `?").join(["`?", "`?"]), re.IGNORECASE), words)
    for pattern, words in _REWORDINGS
]


def reword(text: str) -> str:
    """A flag with no counterpart on the page stays: an error must still name its fix."""
    if not isinstance(text, Message):
        return _reword_plain(text)
    clauses = [PAGE_WORDS.get(fix.remedy) if isinstance(fix, Fix) else fix for fix in text.fixes]
    return compose(text.cause, filter(None, clauses)) if any(clauses) else text


@lru_cache(maxsize=256)  # the same few lines are in every frame
def _reword_plain(text: str) -> str:
    for pattern, words in _PATTERNS:
        text = pattern.sub(partial(_replacement, words), text)
    return text


def reword_advice(lines: Iterable[str]) -> list[str]:
    """A sentence that can be followed only in a terminal is left out."""
    return list(filter(None, (without_commands(reword(str(line))) for line in lines)))


def _replacement(words: str, found: re.Match[str]) -> str:
    text, before = found.expand(words), found.string[: found.start()].rstrip()
    starts_sentence = not before or before.endswith(".")
    return text[:1].upper() + text[1:] if starts_sentence else text
