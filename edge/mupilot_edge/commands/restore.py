"""mupilot restore: undo what a model has learnt from answers. End any run of it first."""

import argparse

from mupilot_edge.base.errors import MupilotError
from mupilot_edge.commands.console import DEFAULT_FOLDER


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the arguments of `restore`."""
    add = parser.add_argument
    add("model", metavar="MODEL", help="the model as it was trained or refreshed")
    add("--all", action="store_true", help="undo every run, and not only the last that learnt")
    add(
        "--data",
        default=DEFAULT_FOLDER,
        metavar="FOLDER",
        help="the data folder of the runs (default: %(default)s)",
    )


def run(arguments: argparse.Namespace) -> int:
    """Carry out `restore`, and give its exit status."""
    from mupilot_edge.model import Model
    from mupilot_edge.refresh.learnt_files import LearntFiles

    files = LearntFiles(arguments.data, Model.load(arguments.model))
    if not files.latest.exists():
        print(f"{arguments.model} is as it was trained: {arguments.data} holds nothing it learnt.")
        return 0
    try:
        files.restore(as_trained=arguments.all)
    except OSError as error:
        raise MupilotError(
            f"cannot change {files.latest} ({error.strerror}): run this as the user that ran it"
        ) from error
    if (earlier := files.load()) is None:
        print(f"{arguments.model} is back as it was trained.")
    else:
        print(f"{arguments.model} is back to what {earlier.facts.learnt} trials had taught it.")
    return 0
