"""Training and exporting, in a process of their own at low priority: no loop waits for them."""

import multiprocessing
import os
import signal
import warnings
from collections.abc import Callable
from multiprocessing.connection import Connection
from typing import Any

from mupilot_edge.base.child_processes import shielded_from_arm_and_stop
from mupilot_edge.base.errors import MupilotError, MupilotWarning

NICENESS = 5  # a live loop goes first, yet a busy laptop still finishes the job


class Job:
    """Starts `function(*arguments)` at once. `title` says what it does, such as "exporting"."""

    def __init__(self, title: str, function: Callable[..., Any], *arguments: Any) -> None:
        self.title = title
        self.result: Any = None  # what the function returned
        context = multiprocessing.get_context("spawn")  # a fork would copy our threads' locks
        self._answers, child_end = context.Pipe(duplex=False)
        self._process = context.Process(target=_work, args=[child_end, function, arguments])
        self._cancelled = False
        with child_end, shielded_from_arm_and_stop():
            self._process.start()

    def wait(self) -> list[str]:
        """Its warnings. Raises MupilotError if it failed."""
        try:
            with self._answers:
                failure, notes, self.result = self._answers.recv()
        except EOFError:
            ending = "was cancelled" if self._cancelled else "crashed (the terminal says why)"
            failure = f"{self.title} {ending}: your files are kept, so you can try again"
            notes = []
        self._process.kill()  # its files are written, and unloading its libraries takes a second
        self._process.join()
        if failure:
            raise MupilotError(failure)
        return list(notes)

    def cancel(self) -> None:
        """End its process. `wait` then raises."""
        self._cancelled = True
        self._process.kill()


def _work(answers: Connection, function: Callable[..., Any], arguments: tuple[Any, ...]) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the console, which ends us
    if hasattr(os, "nice"):
        os.nice(NICENESS)
    failure = result = None
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", MupilotWarning)
        try:
            result = function(*arguments)
        except MupilotError as error:
            failure = str(error)
    notes = [str(note.message) for note in caught if issubclass(note.category, MupilotWarning)]
    answers.send((failure, list(dict.fromkeys(notes)), result))
