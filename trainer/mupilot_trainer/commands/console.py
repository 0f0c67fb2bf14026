"""mupilot console: the device's console, with training, export and the simulated people."""

import argparse

from mupilot_edge.commands import console

add_arguments = console.add_arguments


def run(arguments: argparse.Namespace) -> int:
    """Carry out `console`, and give its exit status."""
    from mupilot_trainer.commands.console_jobs import TRAINER

    return console.run(arguments, TRAINER)
