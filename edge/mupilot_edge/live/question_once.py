"""One question on a live board, with its prompts in a terminal."""

import shutil
import sys
from collections.abc import Callable
from contextlib import suppress

from mupilot_edge.base.errors import MupilotError
from mupilot_edge.boards import Board, wiring_warning
from mupilot_edge.choice.question import Answer, Asking, Prompt, Question
from mupilot_edge.live.assembly import LiveLoop
from mupilot_edge.live.display import terminal_screens
from mupilot_edge.live.life_cycle import LifeCycle
from mupilot_edge.live.options import Options
from mupilot_edge.live.prompt_text import prompt_line
from mupilot_edge.live.status import Event
from mupilot_edge.model import Model
from mupilot_edge.safety.profile import Action, Limits, Menu, Profile


def ask_once(
    model: Model, board: Board, question: Question, asking: Asking, options: Options
) -> Answer:
    """Open the board, ask one question, and give its answer, which may have no option.

    The signal is checked as in any run. `options` are the command's flags, such as --sound.
    """
    menu = Menu(question, {option: Action(option) for option in question.options})
    profile = Profile("ask", Limits(), {}, {question.name: menu}, asking)
    loop = LiveLoop(model, board, profile, options=options, screens=terminal_screens(motors=False))
    terminal = _Terminal(loop.finish)
    loop.parts.listeners.append(terminal.show)
    if warning := wiring_warning(model, board):
        _say(warning)
    for note in loop.parts.notes:
        _say(note)
    LifeCycle(arm=True, priority=False).run(loop)
    if terminal.answer is None:
        raise MupilotError(
            f"the question could not be asked ({terminal.trouble}): check the board and the "
            "electrodes with `mupilot check`"
        )
    return terminal.answer


class _Terminal:
    """Prompts go to standard error, so that a script reads only the answer."""

    def __init__(self, finish: Callable[[], None]) -> None:
        self._finish = finish
        self.answer: Answer | None = None
        self.trouble = ""
        self._in_place = sys.stderr is not None and sys.stderr.isatty()

    def show(self, event: Event) -> None:
        """Draw a prompt, or end the run at the answer."""
        if isinstance(event.message, Prompt):
            self._draw(event.message)
        elif isinstance(event.message, Answer):
            self._clear()
            self.answer = self.answer or event.message
            self._finish()
        elif event.kind in ("refused", "stopped"):
            self.trouble = self.trouble or event.text
            if event.kind == "refused":
                self._finish()

    def _draw(self, prompt: Prompt) -> None:
        self._clear()
        if prompt.phase == "read" or not self._in_place:
            _say(str(prompt))
        if self._in_place:
            _say(prompt_line(prompt, shutil.get_terminal_size().columns - 1), end="\r")

    def _clear(self) -> None:
        if self._in_place:
            _say(" " * (shutil.get_terminal_size().columns - 1), end="\r")


def _say(text: str, end: str = "\n") -> None:
    with suppress(OSError):
        print(text, end=end, file=sys.stderr, flush=True)
