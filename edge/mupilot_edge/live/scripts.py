"""Scripts: what to ask next, and what each answer does. They do no I/O, and need no EEG."""

from collections.abc import Mapping

from mupilot_edge.chair.guide.guide import Guide
from mupilot_edge.choice.question import Answer, Question
from mupilot_edge.safety.profile import Action, Menu


class Script:
    """What to ask, and what each answer does. It runs on the loop's thread, and must not wait."""

    acts_itself = False  # every answer does something, even though `answered` gives no action

    def next_question(self) -> Question | None:
        """Called while armed and awake, whenever no question is open and no action is under way."""
        return None

    def answered(self, answer: Answer) -> Action | None:
        """Every question ends here, with an option or without. Gives the action to start."""
        return None

    def begin_again(self) -> None:
        """The rider has come back to this script, from sleep or from the menu."""

    def taken_back(self, answer: Answer) -> None:
        """The rider did not mean this answer, which was the last that did something."""


class Menus(Script):
    """A profile's questions. After an action, or no answer, it starts again from the first."""

    def __init__(self, menus: Mapping[str, Menu]) -> None:
        self._menus = menus
        self._first = next(iter(menus))
        self._next = self._first

    def next_question(self) -> Question:
        return self._menus[self._next].question

    def answered(self, answer: Answer) -> Action | None:
        leads_to = self._menus[self._next].leads_to
        outcome = None if answer.option is None else leads_to[answer.option]
        self._next = outcome if isinstance(outcome, str) else self._first
        return outcome if isinstance(outcome, Action) else None

    def begin_again(self) -> None:
        self._next = self._first


class Ways(Script):
    """A guide's questions. The guide drives each way that is chosen."""

    acts_itself = True

    def __init__(self, guide: Guide) -> None:
        self._guide = guide

    def next_question(self) -> Question | None:
        return self._guide.question

    def answered(self, answer: Answer) -> None:
        # An answer to a question that the guide has dropped must not serve for its next one.
        if answer.question is self._guide.question:
            self._guide.answer(answer.option)

    def begin_again(self) -> None:
        """The guide looks again, since people and doors may have moved meanwhile."""
        if self._guide.question is not None:
            self._guide.answer(None)

    def taken_back(self, answer: Answer) -> None:
        """The guide halts, and offers the ways that were turned down as readily as the others."""
        self._guide.stop()
