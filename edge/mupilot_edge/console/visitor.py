"""One open page, and whether anyone can still see it."""

import time
from collections.abc import Callable


class Visitor:
    """A page asks for each frame, so its asking is also its heartbeat."""

    def __init__(self, clock: Callable[[], float] = time.monotonic) -> None:
        self._clock = clock
        self._seen_at = clock()
        self._hidden = self._closed = False
        self.problem: str | None = None  # why its last request was refused, until it is told

    def look(self, hidden: bool) -> None:
        self._seen_at, self._hidden = self._clock(), hidden

    def leave(self) -> None:
        self._closed = True

    def absence(self, patience_s: float) -> str | None:
        """How it went away, or None while it is there. Safe from any thread."""
        if self._closed:
            return "was closed"
        if self._hidden:
            return "was hidden"
        return "stopped answering" if self._clock() - self._seen_at > patience_s else None
