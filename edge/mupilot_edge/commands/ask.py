"""mupilot ask: ask one question, and print the answer."""

import argparse
import json
import shutil
import sys
from collections.abc import Callable
from contextlib import suppress

from mupilot_edge.base.errors import MupilotError
from mupilot_edge.boards import add_board_arguments, board_from_arguments, wiring_warning
from mupilot_edge.choice.question import MAX_PROMPTS, Answer, Asking, Prompt, Question
from mupilot_edge.live.assembly import assemble
from mupilot_edge.live.prompt_text import prompt_line
from mupilot_edge.live.questions import add_question_arguments
from mupilot_edge.live.status import Event
from mupilot_edge.model import Model
from mupilot_edge.safety.profile import Action, Limits, Menu, Profile

EXIT_NO_ANSWER = 1
SIGNAL_WAIT_S = 15.0
LIMITS = Limits(silence_s=2.0)  # nothing moves, so a board may send in bursts


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("model", metavar="MODEL")
    add("options", nargs="+", metavar="OPTION", help="2 to 8 answers to choose from")
    add("--text", default="", help='the question, such as "Tea?"')
    add("--max-prompts", type=int, default=MAX_PROMPTS, metavar="N", help="default: %(default)s")
    add("--json", action="store_true", help="print the answer as JSON, even if there is none")
    add_question_arguments(parser)
    add_board_arguments(parser)


def run(arguments: argparse.Namespace) -> int:
    question = Question(arguments.text, arguments.options, name="ask")
    menu = Menu(question, {option: Action(option) for option in question.options})
    profile = Profile("ask", LIMITS, {}, {"ask": menu}, Asking(max_prompts=arguments.max_prompts))
    model, board = Model.load(arguments.model), board_from_arguments(arguments)
    assembly = assemble(model, board, profile, options=vars(arguments))
    screen = _Screen(assembly.loop.finish)
    assembly.parts.listeners.append(screen.show)
    if warning := wiring_warning(model, board):
        _say(warning)
    _say("Read each prompt, and imagine only while its signs show. To give no answer, rest.")
    with assembly.opened() as loop:
        loop.arm(SIGNAL_WAIT_S)
        loop.run()
    if (answer := screen.answer) is None:
        raise MupilotError(
            f"the question could not be asked ({screen.trouble}): check the board and the "
            "electrodes with `mupilot check`"
        )
    if arguments.json:
        print(json.dumps(answer.as_json()))
    elif answer.option is None:
        _say(f"No answer: {answer.reason}.")
    else:
        print(answer.option)
    return EXIT_NO_ANSWER if answer.option is None else 0


class _Screen:
    """Prompts go to standard error, so that a script reads only the answer."""

    def __init__(self, finish: Callable[[], None]) -> None:
        self._finish = finish
        self.answer: Answer | None = None
        self.trouble = ""
        self._in_place = sys.stderr is not None and sys.stderr.isatty()

    def show(self, event: Event) -> None:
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
