"""mupilot adapt: re-centre a model on a new day's minute of EEG."""

import argparse

from mupilot_edge import Model, Verdict
from mupilot_trainer.commands import model_output
from mupilot_trainer.commands.options import add_reading_arguments, read_for_model


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the arguments of `adapt`."""
    parser.add_argument("model", metavar="MODEL", help="a file from `mupilot train`")
    parser.add_argument("recordings", metavar="RECORDING", help="a minute of sitting still")
    model_output.add_output_arguments(parser)
    add_reading_arguments(parser)


def run(arguments: argparse.Namespace) -> int:
    """Carry out `adapt`, and give its exit status."""
    from mupilot_trainer.training.unlabelled import adapt

    model_output.check_model_output(arguments.output, [arguments.recordings])
    model = Model.load(arguments.model)
    (recording,) = read_for_model(arguments, model, cued=False)
    adapted = adapt(model, recording)
    summary = f"Re-centred on {recording.duration:.0f} s of EEG."
    if adapted.verdict is not Verdict.UNRATED:
        summary += " Today's EEG has not been scored: the figures are earlier ones."
    model_output.save_and_describe(adapted, arguments, summary)
    return 0
