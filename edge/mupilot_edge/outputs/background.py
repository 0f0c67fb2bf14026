"""Keeping an output that may block away from the loop."""

import logging
import threading
import time
from collections.abc import Callable
from queue import SimpleQueue
from typing import Any

from mupilot_edge.choice.day_state import DayState
from mupilot_edge.choice.question import Answer, Prompt
from mupilot_edge.decoding.accumulator import Command
from mupilot_edge.outputs.base import Output, OutputError
from mupilot_edge.safety.gate import STILL, Drive
from mupilot_edge.safety.profile import Action

LAG_LIMIT_S = 0.5  # anything older is dropped, and the output counts as failed
_CLOSE_S = 2.0
_LAGGING = "it cannot keep up"

_Job = tuple[float, int | None, Callable[..., None], tuple[Any, ...]]

_log = logging.getLogger(__name__)


class Background(Output):
    """Runs `inner` on a thread of its own. Its failures surface at the loop's next call."""

    def __init__(self, inner: Output, clock: Callable[[], float] = time.monotonic) -> None:
        self.name = inner.name
        self.motor = inner.motor
        self._inner = inner
        self._clock = clock
        self._jobs: SimpleQueue[_Job | None] = SimpleQueue()
        self._thread: threading.Thread | None = None
        self._failure: Exception | None = None
        self._busy_since: float | None = None
        self._stops = 0  # motion queued before a stop is never sent
        self._last: tuple[Drive, Action | None] = STILL, None

    @property
    def takes_power(self) -> bool:
        return self._inner.takes_power

    @property
    def shows_prompts(self) -> bool:
        return self._inner.shows_prompts

    @property
    def travelling(self) -> bool:
        return self._inner.travelling

    def open(self) -> None:
        if self._thread is not None and self._thread.is_alive():
            raise OutputError(_LAGGING)
        self._inner.open()
        self._jobs = SimpleQueue()
        self._failure = None
        self._thread = threading.Thread(target=self._work, name=self.name, daemon=True)
        self._thread.start()

    def _work(self) -> None:
        while (job := self._jobs.get()) is not None:
            queued_at, stops, call, arguments = job
            if stops is not None and self._clock() - queued_at > LAG_LIMIT_S:
                self._failure = self._failure or OutputError(_LAGGING)
            if stops is None or (stops == self._stops and self._failure is None):
                self._busy_since = queued_at
                try:
                    call(*arguments)
                except Exception as error:
                    _log.debug("%s failed", self.name, exc_info=True)
                    self._failure = self._failure or error
                self._busy_since = None
        self._inner.close()

    def _check(self) -> None:
        busy_since = self._busy_since
        if busy_since is not None and self._clock() - busy_since > LAG_LIMIT_S:
            self._failure = self._failure or OutputError(_LAGGING)
        if self._failure is not None:
            raise self._failure

    def command(self, command: Command, action: Action) -> None:
        self._check()
        self._jobs.put((self._clock(), self._stops, self._inner.command, (command, action)))

    def prompt(self, prompt: Prompt) -> None:
        self._check()
        self._jobs.put((self._clock(), self._stops, self._inner.prompt, (prompt,)))

    def answer(self, answer: Answer) -> None:
        """It moves nothing, so a stop does not cancel it: a program may be waiting for it."""
        self._check()
        self._jobs.put((self._clock(), None, self._inner.answer, (answer,)))

    def day(self, state: DayState) -> None:
        """Likewise: a call for help often comes with a stop."""
        self._check()
        self._jobs.put((self._clock(), None, self._inner.day, (state,)))

    def move(self, drive: Drive, action: Action | None) -> None:
        self._check()
        # Only a motor needs a heartbeat, and each wake-up competes with the loop.
        if self.motor or (drive, action) != self._last:
            self._last = drive, action
            self._jobs.put((self._clock(), self._stops, self._inner.move, self._last))

    def stop(self, reason: str) -> None:
        self._stops += 1
        self._jobs.put((self._clock(), None, self._inner.stop, (reason,)))

    def close(self) -> None:
        if self._thread is not None:
            self._jobs.put(None)
            self._thread.join(_CLOSE_S)
