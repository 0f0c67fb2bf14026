"""mupilot ask: ask one question, and print the answer."""

import argparse
import json
import sys

from mupilot_edge.boards import add_board_arguments, board_from_arguments
from mupilot_edge.choice.question import MAX_PROMPTS, Asking, Question
from mupilot_edge.commands.question_options import add_question_arguments

EXIT_NO_ANSWER = 1


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the arguments of `ask`."""
    add = parser.add_argument
    add("model", metavar="MODEL", help="a file from `mupilot train`")
    add("options", nargs="+", metavar="OPTION", help="2 to 8 answers to choose from")
    add("--text", default="", help='the question, such as "Tea?"')
    add(
        "--max-prompts",
        type=int,
        default=MAX_PROMPTS,
        metavar="N",
        help="give up after so many (default: %(default)s)",
    )
    add("--json", action="store_true", help="print the answer as JSON, even if there is none")
    add_question_arguments(parser)
    add_board_arguments(parser)


def run(arguments: argparse.Namespace) -> int:
    """Carry out `ask`, and give its exit status."""
    from mupilot_edge.live.options import Options
    from mupilot_edge.live.question_once import ask_once
    from mupilot_edge.model import Model

    question = Question(arguments.text, arguments.options, name="ask")
    asking = Asking(max_prompts=arguments.max_prompts)
    model = Model.load(arguments.model)
    board = board_from_arguments(arguments)
    answer = ask_once(model, board, question, asking, Options.from_arguments(arguments))
    if arguments.json:
        print(json.dumps(answer.as_json()))
    elif answer.option is None:
        print(f"No answer: {answer.reason}.", file=sys.stderr)
    else:
        print(answer.option)
    return EXIT_NO_ANSWER if answer.option is None else 0
