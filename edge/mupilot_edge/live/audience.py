"""Whether anything is putting the prompts before the rider."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from mupilot_edge.outputs.base import Output


def _always() -> bool:
    return True


def _never() -> bool:
    return False


class Screen(NamedTuple):
    """Something that shows the loop's prompts and is no output, such as a terminal or a page.

    Its functions are called on the loop's thread, and must not wait.
    """

    showing: Callable[[], bool] = _always  # whether the rider can see it now
    speaking: Callable[[], bool] = _never  # whether its voice has yet to finish


class Audience:
    """The screens, and the outputs that show prompts.

    `outputs` gives those that work now. With no arguments, there is one screen that always shows.
    """

    def __init__(
        self,
        screens: Sequence[Screen] = (Screen(),),
        outputs: Callable[[], Sequence[Output]] = tuple,
    ) -> None:
        self._screens = screens
        self._outputs = outputs

    def sees(self, audible: bool) -> bool:
        """Whether the present prompt reaches the rider. One that is not `audible` needs eyes."""
        if any(screen.showing() for screen in self._screens):
            return True
        return any(each.shows_prompts and (audible or not each.by_ear) for each in self._outputs())

    @property
    def listening(self) -> bool:
        """Whether a voice is still speaking."""
        if any(screen.speaking() for screen in self._screens):
            return True
        return any(output.speaking for output in self._outputs())

    @property
    def travelling(self) -> bool:
        """Whether an output is taking the chair somewhere by itself."""
        return any(output.travelling for output in self._outputs())
