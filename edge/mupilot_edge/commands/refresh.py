"""mupilot refresh: carry a model to today with one short cued run, and rate it again."""

import argparse
from collections.abc import Callable, Sequence

from mupilot_edge.base.files import MODEL, check_output
from mupilot_edge.base.recording import REST, Recording
from mupilot_edge.commands.model_output import add_output_arguments, save_and_describe
from mupilot_edge.model import Model

Read = Callable[[Model], Sequence[Recording]]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the arguments of `refresh`."""
    parser.add_argument("model", metavar="MODEL", help="a file from `mupilot train`")
    parser.add_argument(
        "recordings",
        nargs="+",
        metavar="RECORDING",
        help="today's cued run, as from `record --for MODEL`",
    )
    add_output_arguments(parser)
    parser.add_argument(
        "--false-per-minute",
        type=float,
        metavar="N",
        help="commands a minute that you accept while resting (default: as the model was trained)",
    )


def run(arguments: argparse.Namespace) -> int:
    """Carry out `refresh`, and give its exit status."""
    from mupilot_edge.recorder import read_bdf
    from mupilot_edge.refresh import refresh

    return run_with(arguments, lambda _: [read_bdf(path) for path in arguments.recordings], refresh)


def run_with(arguments: argparse.Namespace, read: Read, carry: Callable[..., Model]) -> int:
    """Run the command with the device's or the laptop's way to `read` files and `carry` a model."""
    check_output(arguments.output, MODEL, arguments.recordings)
    model = Model.load(arguments.model)
    recordings = read(model)
    refreshed = carry(model, recordings, false_per_minute=arguments.false_per_minute)
    labels = [cue.label for each in recordings for cue in each.cues_inside]
    counts = ", ".join(f"{labels.count(label)} {label}" for label in refreshed.classes)
    learnt_rest = REST in refreshed.classes and REST not in model.classes
    summary = f"Refreshed on {counts} cues.{' It now knows rest.' if learnt_rest else ''}"
    save_and_describe(refreshed, arguments, summary)
    return 0
