"""What the simulated person wants, as a page has told it."""

from collections.abc import Sequence

from mupilot_edge.base.recording import REST
from mupilot_edge.choice.day_state import STAY_ASLEEP, WAKE, WAKING
from mupilot_edge.choice.question import Answer, Question
from mupilot_edge.console.activities.base import Activity
from mupilot_edge.live.day import DRIVE, MENU, PAUSE

AS_IT_LIKES = "*"  # a wish for whatever the activity hints at, such as the best way
_RESTING = (REST, STAY_ASLEEP)


class Wishes:
    """Options to pick in turn, one for each question. With none left, it takes the activity's hint.

    A wish that the question does not offer, such as "rest", makes the person rest through it.
    """

    def __init__(self, activity: Activity) -> None:
        self.options: tuple[str, ...] = ()  # any thread may replace it
        self._activity = activity
        self._stays_asleep = False

    @property
    def next(self) -> str | None:
        """The wish for the present question, if there is one."""
        return next(iter(self.options), None)

    def want(self, options: Sequence[str]) -> None:
        """Replace all the wishes."""
        self.options = tuple(options)

    def option_in(self, question: Question) -> str | None:
        """What the person tries to answer."""
        wish = self.next
        if wish is None and not self._activity.plays_itself:
            return None
        if question is WAKING:
            return None if wish in _RESTING or (wish is None and self._stays_asleep) else WAKE
        if wish not in (None, AS_IT_LIKES):
            return wish
        return DRIVE if question.name == MENU else self._activity.hint()

    def answered(self, answer: Answer) -> None:
        """Go on to the next wish, unless the person has yet to get this one."""
        wish = self.next
        self._stays_asleep = answer.option == PAUSE or wish in _RESTING
        if answer.question is WAKING:
            is_done = wish == answer.option
        elif answer.option is None:
            is_done = wish != AS_IT_LIKES and wish not in answer.question.options
        else:
            is_done = wish != AS_IT_LIKES or answer.question.name != MENU
        if is_done:
            self.options = self.options[1:]
