"""What the commands that write a model or a report share."""

import argparse
import json

from mupilot_edge import Model
from mupilot_edge.base.files import MODEL, REPORT, PathLike, check_output
from mupilot_edge.rating.text import rating_text


def add_output_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("-o", "--output", required=True, metavar="MODEL", help="the file to write")
    parser.add_argument("--json", action="store_true", help="print the result as JSON")


def add_report_argument(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--report", metavar="FILE.html", help="also write a page with charts")


def add_target_arguments(parser: argparse.ArgumentParser) -> None:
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
    check_output(output, MODEL, others)


def check_report_output(output: PathLike, others: list[str]) -> None:
    check_output(output, REPORT, others)


def save_and_describe(model: Model, arguments: argparse.Namespace, summary: str) -> None:
    model.save(arguments.output)
    if arguments.json:
        names = {"channels": model.channels, "rate": model.rate, "classes": model.classes}
        print(
            json.dumps({"model": arguments.output, **names, "verdict": model.verdict, **model.info})
        )
        return
    print(summary, rating_text(model.verdict, model.info), sep="\n\n")
    print(f"\nWrote {arguments.output}, for {', '.join(model.channels)} at {model.rate:g} Hz.")
