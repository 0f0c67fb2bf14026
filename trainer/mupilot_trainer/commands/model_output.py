"""What the commands that write a model or a report share."""

import argparse

from mupilot_edge.base.files import MODEL, REPORT, PathLike, check_output
from mupilot_edge.commands.model_output import add_output_arguments as add_output_arguments
from mupilot_edge.commands.model_output import save_and_describe as save_and_describe


def add_report_argument(parser: argparse.ArgumentParser) -> None:
    """Offer --report."""
    parser.add_argument("--report", metavar="FILE.html", help="also write a page with charts")


def add_target_arguments(parser: argparse.ArgumentParser) -> None:
    """Offer the flags that say what a new model is to be fitted for."""
    parser.add_argument(
        "--rate",
        type=float,
        metavar="HZ",
        help="the rate of your board, if the recording's differs (Cyton 250, with Daisy 125)",
    )
    parser.add_argument(
        "--false-per-minute",
        type=float,
        default=1.0,
        metavar="N",
        help="commands a minute that you accept while resting; fewer costs hits (default: 1)",
    )


def check_model_output(output: PathLike, others: list[str]) -> None:
    """Refuse to write a model over one of the `others` files, or over a file of another kind."""
    check_output(output, MODEL, others)


def check_report_output(output: PathLike, others: list[str]) -> None:
    """Refuse to write a report over one of the `others` files, or over a file of another kind."""
    check_output(output, REPORT, others)
