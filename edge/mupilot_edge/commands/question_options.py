"""The flags of every command that asks questions."""

import argparse

from mupilot_edge.choice.question import CONFIDENCE


def add_question_arguments(parser: argparse.ArgumentParser) -> None:
    """Offer the flags that set how questions are asked and shown."""
    add = parser.add_argument_group("questions").add_argument
    add(
        "--confidence",
        type=float,
        metavar="P",
        help=f"how sure an answer must be (default: the profile's, or {CONFIDENCE})",
    )
    add(
        "--pace",
        type=float,
        metavar="N",
        help="0.5 gives twice as long to read each prompt (default: the profile's, or 1)",
    )
    add(
        "--no-learning",
        action="store_true",
        help="use the model as it was trained, and do not renew it from answers",
    )
    add("--sound", action="store_true", help="give the prompts by voice and tones too")
    add(
        "--sound-device",
        metavar="NAME",
        help="turn --sound on, and play on this device of `aplay -L` (default: the system's)",
    )
