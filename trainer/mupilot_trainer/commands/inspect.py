"""`mupilot inspect`: say what a recording or a model holds."""

import argparse
import json
import sys
from pathlib import Path

from mupilot_edge.base.errors import MupilotError
from mupilot_edge.base.files import MODEL, PICTURE, check_output, is_kind
from mupilot_trainer.commands.options import add_reading_arguments, reading_options


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the arguments of `inspect`."""
    parser.add_argument("file", metavar="FILE", help="a recording, a folder of trials, or a model")
    parser.add_argument(
        "--plot",
        nargs="?",
        const="",
        metavar="PICTURE",
        help="draw traces and spectra as .png, .svg or .pdf (default: FILE's name with .png)",
    )
    parser.add_argument("--json", action="store_true", help="print the result as JSON")
    add_reading_arguments(parser)


def run(arguments: argparse.Namespace) -> int:
    """Carry out `inspect`, and give its exit status."""
    from mupilot_trainer.inspection.next_step import next_step
    from mupilot_trainer.inspection.summary import summarise
    from mupilot_trainer.inspection.words import in_words
    from mupilot_trainer.readers.trial_files import as_one, read_many

    if is_kind(arguments.file, MODEL):
        _describe_model(arguments)
        return 0
    picture = _picture_path(arguments)
    options = reading_options(arguments)
    readings = read_many([arguments.file], options)
    reading = as_one(readings, arguments.file)
    summary = summarise(reading)
    summary |= next_step(arguments.file, readings, summary, options)
    if picture:
        from mupilot_trainer.inspection.plot import save_plot

        save_plot(reading, summary, picture)
        print(f"Wrote {picture}", file=sys.stderr)
    print(json.dumps(summary, indent=2) if arguments.json else in_words(summary))
    return 0


def _describe_model(arguments: argparse.Namespace) -> None:
    from mupilot_edge import Model
    from mupilot_edge.commands.model_output import model_json
    from mupilot_edge.commands.next_command import next_commands
    from mupilot_edge.rating.ladder import Rating
    from mupilot_edge.rating.text import rating_text

    if arguments.plot is not None:
        raise MupilotError("--plot draws a recording: for a model's charts, train with --report")
    model = Model.load(arguments.file)
    if arguments.json:
        print(json.dumps(model_json(model, arguments.file), indent=2))
        return
    classes, channels = ", ".join(model.classes), ", ".join(model.channels)
    print(f"A model of {classes}, for {channels} at {model.rate:g} Hz.")
    rating = Rating.of(model)
    commands = next_commands(rating, arguments.file, model.movements)
    print(f"\n{rating_text(rating, details=True, commands=commands)}")


def _picture_path(arguments: argparse.Namespace) -> Path | None:
    if arguments.plot is None:
        return None
    picture = Path(arguments.plot or f"{Path(arguments.file).resolve().stem}.png")
    if picture.suffix.lower() not in PICTURE.suffixes:
        endings = ", ".join(PICTURE.suffixes)
        raise MupilotError(f"cannot draw into {picture}: end its name in {endings}")
    return check_output(picture, PICTURE, [arguments.file, arguments.events_file])
