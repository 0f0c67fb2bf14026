"""mupilot quickstart: a left/right model from a minute of EEG with no labels."""

import argparse

from mupilot_trainer.commands import model_output
from mupilot_trainer.commands.options import add_reading_arguments, read_recordings, reading_options


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the arguments of `quickstart`."""
    parser.add_argument("recordings", metavar="RECORDING", help="a minute of sitting still")
    model_output.add_output_arguments(parser)
    model_output.add_target_arguments(parser)
    add_reading_arguments(parser)


def run(arguments: argparse.Namespace) -> int:
    """Carry out `quickstart`, and give its exit status."""
    from mupilot_trainer.training.unlabelled import quickstart

    model_output.check_model_output(arguments.output, [arguments.recordings])
    (recording,) = read_recordings(arguments)
    model = quickstart(recording, rate=arguments.rate, false_per_minute=arguments.false_per_minute)
    model = model.with_facts(reading=reading_options(arguments).to_json())
    summary = f"Centred the population prior on {recording.duration:.0f} s of EEG."
    model_output.save_and_describe(model, arguments, summary)
    return 0
