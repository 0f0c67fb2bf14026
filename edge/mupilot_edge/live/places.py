"""Where each option stands on a screen, so that a rider finds it without searching.

The places are the cells of a grid of three by three, numbered from 0 along each row. A way stands
where it lies from the chair, and the menu stands in the middle.
"""

from mupilot_edge.chair.guide.options import bearing_of
from mupilot_edge.choice.question import Question
from mupilot_edge.live import day

MIDDLE = 4
BEHIND = 7
_COMPASS = (1, 0, 3, 6, BEHIND, 8, 5, 2)  # from straight ahead, counter-clockwise
_IN_READING_ORDER = (0, 1, 2, 3, 5, 6, 7, 8, MIDDLE)
_DAY_MENU = {
    day.DRIVE: 0,
    day.TALK: 1,
    day.HELP: 2,
    day.PAUSE: 3,
    day.TAKE_BACK: 5,
    day.STEPS: 6,
    day.MORE: 7,
}


def places(question: Question) -> dict[str, int]:
    """Each option's cell, from 0 to 8. No two share one."""
    cells: dict[str, int] = {}
    for option in question.options:
        cell = _usual_place(question, option)
        if cell is not None and cell not in cells.values():
            cells[option] = cell
    # A guide's option with no direction, such as "another way", stands in for the way back.
    spare = (BEHIND, *_IN_READING_ORDER) if question.name == "way" else _IN_READING_ORDER
    for option in question.options:
        if option not in cells:
            cells[option] = next(cell for cell in spare if cell not in cells.values())
    return {option: cells[option] for option in question.options}


def _usual_place(question: Question, option: str) -> int | None:
    if option == day.MENU:
        return MIDDLE
    if question.name == day.MENU:
        return _DAY_MENU.get(option)
    bearing = 0 if option == "forward" else bearing_of(option)
    return None if bearing is None else _COMPASS[round(bearing / 45) % len(_COMPASS)]
