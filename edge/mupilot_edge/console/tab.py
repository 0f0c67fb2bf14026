"""One open browser tab, and whether anyone can still see it."""

import time
import traceback
from collections.abc import Callable

from mupilot_edge.base.errors import MupilotError


class BrowserTab:
    """A tab asks for each frame, so its asking is also its heartbeat.

    `clock` gives the time in seconds. `watches_only` is for a tab that came by the link that can
    only watch and stop.
    """

    def __init__(
        self, clock: Callable[[], float] = time.monotonic, watches_only: bool = False
    ) -> None:
        self.watches_only = watches_only
        self.stops_seen = 0  # the life cycle's count, as far as this tab is known to know it
        self._clock = clock
        self._seen_at = clock()
        self._hidden = False
        self.closed = False
        self.shows_prompts = False  # it is on the step that draws them
        self.speaking = False  # its voice has yet to finish
        self.problem: str | None = None  # why its last request was refused, until it is told

    def look(self, hidden: bool, prompts: bool | None = None, speaking: bool | None = None) -> None:
        """Note its heartbeat. A page that does not say whether it shows prompts is taken to.

        A tab that only watches may be anywhere, so it never counts as the rider's screen.
        """
        self.shows_prompts = prompts is not False and not self.watches_only
        self.speaking = bool(speaking)
        self._seen_at = self._clock()
        self._hidden = hidden

    def leave(self) -> None:
        """Its socket has closed."""
        self.closed = True

    def absence(self, patience_s: float) -> str | None:
        """How it went away, or None while it is there. Safe from any thread."""
        if self.closed:
            return "was closed"
        if self._hidden:
            return "was hidden"
        return "stopped answering" if self._clock() - self._seen_at > patience_s else None

    def report(self, error: Exception) -> None:
        """Tell it, in its next frame, why a request failed."""
        self.problem = describe_error(error)


def describe_error(error: Exception) -> str:
    """An error that is not the user's to mend also leaves its traceback in the terminal."""
    if isinstance(error, MupilotError):
        return str(error)
    traceback.print_exception(error)
    return f"an error in mupilot ({error!r}): the terminal has the details"
