"""mupilot refresh on the laptop, which reads every format."""

import argparse

from mupilot_edge.commands import refresh as on_device
from mupilot_trainer.commands.options import add_reading_arguments, read_for_model


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the arguments of `refresh`."""
    on_device.add_arguments(parser)
    add_reading_arguments(parser)


def run(arguments: argparse.Namespace) -> int:
    """Carry out `refresh`, and give its exit status."""
    from mupilot_trainer.training.unlabelled import refresh

    return on_device.run_with(
        arguments, lambda model: read_for_model(arguments, model, cued=True), refresh
    )
