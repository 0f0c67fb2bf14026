"""mupilot practice on the laptop, which can start a model and train it anew."""

import argparse

from mupilot_edge.commands import practice as on_device


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the arguments of `practice`."""
    on_device.add_arguments(parser)
    parser.add_argument(
        "--earlier",
        nargs="+",
        default=[],
        metavar="RECORDING",
        help="your earlier calibrations and blocks, oldest first, to train on as well",
    )


def run(arguments: argparse.Namespace) -> int:
    """Carry out `practice`, and give its exit status."""
    from mupilot_trainer.readers import read_recording
    from mupilot_trainer.training.train import train
    from mupilot_trainer.training.unlabelled import quickstart

    earlier = [read_recording(path) for path in arguments.earlier]
    return on_device.run(arguments, on_device.Training(train, quickstart, earlier))
