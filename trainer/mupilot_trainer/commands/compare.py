"""mupilot compare: several methods on the same splits."""

import argparse
import json
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from mupilot_edge.base.errors import MupilotError
from mupilot_trainer.commands.model_output import add_report_argument, check_report_output
from mupilot_trainer.commands.options import (
    add_reading_arguments,
    add_window_argument,
    read_recordings,
)
from mupilot_trainer.comparison.protocols import PROTOCOLS, Protocol
from mupilot_trainer.methods.options import add_option_arguments, method_options

if TYPE_CHECKING:
    from mupilot_edge import Recording

USUAL_METHODS = "default,ncsp+glda,ncsp+tslr,csp+lda"
# The protocol that each of these flags belongs to, and so implies.
_PROTOCOL_OF = {
    "folds": "folds",
    "repeats": "random",
    "train_trials": "random",
    "seed": "random",
    "train_days": "days",
}


def _words(text: str) -> list[str]:
    return [word.strip() for word in text.split(",") if word.strip()]


def _counts(text: str) -> list[int]:
    if not all(word.isdecimal() for word in _words(text)):
        raise argparse.ArgumentTypeError(f"give whole numbers such as 2,4,6, not {text!r}")
    return sorted({int(word) for word in _words(text)})


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the arguments of `compare`."""
    add = parser.add_argument
    add(
        "recordings",
        nargs="+",
        metavar="RECORDING",
        help="one person's files, or a folder of people",
    )
    add(
        "--methods",
        type=_words,
        default=USUAL_METHODS,
        metavar="A,B",
        help=f"names such as ncsp+glda:filters=6, or all (default: {USUAL_METHODS})",
    )
    add("--json", action="store_true", help="print the figures as JSON")
    add("--details", action="store_true", help="add each trial's scores and features to the JSON")
    add_report_argument(parser)
    add("--jobs", type=int, metavar="N", help="processes to use (default: every core, if worth it)")
    add("--only", type=_words, default=(), metavar="*R04.edf,...", help="use only matching files")
    add("--person", metavar="REGEX", help="the part of each file's path that names its person")

    add = parser.add_argument_group("splitting the trials").add_argument
    add(
        "--protocol",
        choices=PROTOCOLS,
        help="how to split (default: runs if there are several, else folds)",
    )
    add(
        "--folds",
        type=int,
        metavar="N",
        help=f"folds in recording order (default: {Protocol.folds})",
    )
    add("--repeats", type=int, metavar="N", help=f"random splits (default: {Protocol.repeats})")
    add("--train-trials", type=int, metavar="N", help="of each random split (default: 80 %%)")
    add("--seed", type=int, help="of the random splits (default: 0)")
    add("--train-days", metavar="DAYS", help="earlier, later, both (the default), or such as 1,3")

    add = partial(parser.add_argument_group("studies").add_argument, type=_counts, default=())
    add("--learning-curve", metavar="10,20,30", help="train on only this many trials")
    add("--filter-sweep", metavar="2,4,6", help="try these numbers of spatial filters")
    add("--best-electrodes", metavar="2,4,6", help="try only the best few electrodes")
    add_option_arguments(parser)
    add_window_argument(parser)
    add_reading_arguments(parser)


def _protocol(arguments: argparse.Namespace) -> Protocol:
    given = {
        name: value for name in _PROTOCOL_OF if (value := getattr(arguments, name)) is not None
    }
    kinds = {_PROTOCOL_OF[name] for name in given} | ({arguments.protocol} - {None, "auto"})
    if len(kinds) > 1:
        raise MupilotError(
            f"the options ask for the protocols {' and '.join(sorted(kinds))}: keep those of one"
        )
    return Protocol(kinds.pop() if kinds else "auto", **given)


def _read(arguments: argparse.Namespace, files: Sequence[Path]) -> list["Recording"]:
    return read_recordings(argparse.Namespace(**{**vars(arguments), "recordings": list(files)}))


def run(arguments: argparse.Namespace) -> int:
    """Carry out `compare`, and give its exit status."""
    from mupilot_trainer.comparison.compare import compare, without_details
    from mupilot_trainer.comparison.people import find_people
    from mupilot_trainer.comparison.plan import Plan
    from mupilot_trainer.comparison.text import comparison_text
    from mupilot_trainer.methods.registry import every_method

    if arguments.jobs is not None and arguments.jobs < 1:
        raise MupilotError(f"--jobs is {arguments.jobs}: give 1 or more")
    if arguments.report:
        check_report_output(arguments.report, arguments.recordings)
    plan = Plan(
        every_method() if arguments.methods == ["all"] else arguments.methods,
        _protocol(arguments),
        method_options(arguments),
        arguments.learning_curve,
        arguments.filter_sweep,
        arguments.best_electrodes,
        details=arguments.details or bool(arguments.report),
        trial_window=arguments.trial_window,
    )
    reader = partial(_read, arguments)
    people = find_people(arguments.recordings, reader, arguments.only, arguments.person)
    result = compare(people, plan, jobs=arguments.jobs, progress=True)
    if arguments.json:
        print(json.dumps(result if arguments.details else without_details(result), allow_nan=False))
    else:
        print(comparison_text(result))
    if arguments.report:
        from mupilot_trainer.report.comparison_report import write_comparison_report

        write_comparison_report(arguments.report, result, people, plan.options, plan.trial_window)
    return 0
