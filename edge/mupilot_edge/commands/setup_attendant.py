"""The terminal's side of the chair's set-up: its questions, and the keys that answer or stop."""

import time
from collections.abc import Callable
from typing import Self

from mupilot_edge.base.errors import MupilotError
from mupilot_edge.chair.setup.procedure import PAUSE_AFTER_ANSWER_S, SetupQuestion
from mupilot_edge.live.chair_setup import SetupRun
from mupilot_edge.live.operator import Keyboard

READY = SetupQuestion("Is the chair empty, and the floor clear?", ("yes",))
_LOOK_EVERY_S = 0.05


class Attendant(Keyboard):
    """At a terminal an option's first letter answers, and any other key stops.

    A pipe answers with an option on each line, in order, and any other line stops. So does its end.
    """

    def __init__(self, run: SetupRun, clock: Callable[[], float] = time.monotonic) -> None:
        super().__init__(self, clock=clock)
        self.running = False  # whether the chair may move
        self._run = run
        self._stopped: str | None = None
        self._answered_at = -PAUSE_AFTER_ANSWER_S
        self._shown: object = None

    def __enter__(self) -> Self:
        if self._descriptor is None:
            raise MupilotError("the set-up needs someone to answer it: run it at a terminal")
        super().__enter__()
        return self

    @property
    def _question(self) -> SetupQuestion | None:
        return self._run.setup.question if self.running else READY

    def arm(self, wait_s: float = 0.0) -> None:
        """Only an answer starts the set-up."""

    def stop(self, reason: str = "the emergency stop") -> None:
        """End the set-up, with nothing written."""
        self._stopped = reason
        self._run.stop(reason)

    def clear_help(self) -> bool:
        """The chair is empty, so nobody has called."""
        return False

    def finish(self) -> None:
        """As `stop`."""
        self.stop("it was interrupted")

    def wait_for_go(self) -> None:
        """Returns once the attendant has said that all is ready."""
        self.show()
        while not self.running:
            if self._stopped is not None:
                raise MupilotError(f"the set-up was not started: {self._stopped}")
            time.sleep(_LOOK_EVERY_S)
        if self.at_terminal:
            print("Any key stops the chair.", flush=True)

    def show(self) -> None:
        """Print the question, or what the chair is doing, if that has changed."""
        question = self._question
        news = question or self._run.setup.doing
        if news == self._shown or self._run.setup.over:
            return
        self._shown = news
        if question is None:
            print(f"{news}.", flush=True)
        elif self.at_terminal:
            keys = ", ".join(f"{each[0].upper()} for {each}" for each in question.options)
            print(f"{question.text} Press {keys}.", flush=True)
        else:
            print(f"{question.text} Answer {' or '.join(question.options)}.", flush=True)

    def press(self, keys: bytes) -> None:
        """Obey what one read of the terminal gave."""
        question = self._question
        typed = keys.decode(errors="replace").strip().lower()
        options = question.options if question else ()
        if chosen := [each for each in options if typed and each.startswith(typed)]:
            self._answer(chosen[0])
        elif b" " in keys or b"\x1b" in keys or not self._is_rest_of_answer():
            self.stop("the emergency stop (key)")

    def _is_rest_of_answer(self) -> bool:
        """People type the whole word, and Enter. The chair stands still meanwhile."""
        return self._clock() - self._answered_at < PAUSE_AFTER_ANSWER_S

    def _answer(self, option: str) -> None:
        self._answered_at = self._clock()
        if self.running:
            self._run.answer(option)
        else:
            self.running = True

    def _read_lines(self) -> None:
        unfinished = b""
        for chunk in self._chunks():
            *lines, unfinished = (unfinished[-100:] + chunk).split(b"\n")
            for word in filter(None, (line.decode(errors="replace").strip() for line in lines)):
                if (question := self._question) and word in question.options:
                    self._answer(word)
                else:
                    self.stop(f"the emergency stop ({word!r} on standard input)")
        if not self._run.setup.parked or self._question is not None:
            self.stop("standard input was closed, so nobody can answer")
