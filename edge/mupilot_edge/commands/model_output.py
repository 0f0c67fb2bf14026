"""What the commands that write a model share."""

from __future__ import annotations

import argparse
import json
import warnings
from contextlib import suppress
from typing import TYPE_CHECKING, Any

from mupilot_edge.base.errors import MupilotError, MupilotWarning
from mupilot_edge.base.shell import command_line

if TYPE_CHECKING:
    from mupilot_edge.model import Model


def add_output_arguments(parser: argparse.ArgumentParser) -> None:
    """Offer -o, --json and --details on a command that writes a model."""
    parser.add_argument("-o", "--output", required=True, metavar="MODEL", help="the file to write")
    parser.add_argument("--json", action="store_true", help="print the result as JSON")
    add_details_argument(parser)


def add_details_argument(parser: argparse.ArgumentParser) -> None:
    """Offer --details on a command that prints a rating."""
    parser.add_argument(
        "--details", action="store_true", help="also print the scorecard and all the advice"
    )


def save_model(model: Model, path: str) -> None:
    """A rider must not go on trusting a brake that went with the model that this one replaces."""
    from mupilot_edge.model import Model

    had_brake = False
    with suppress(MupilotError):
        had_brake = Model.load(path).facts.brake is not None
    model.save(path)
    if had_brake and model.facts.brake is None:
        message = (
            f"{path} had a jaw-clench brake, and the new model has none: calibrate it again with "
            "`mupilot brake` before you ride"
        )
        warnings.warn(message, MupilotWarning, stacklevel=2)


def model_json(model: Model, path: str) -> dict[str, Any]:
    """What `--json` prints of the model that is stored at `path`."""
    from mupilot_edge.rating.ladder import Rating
    from mupilot_edge.rating.text import rating_summary

    return {
        "model": path,
        "channels": model.channels,
        "rate": model.rate,
        "classes": model.classes,
        "verdict": model.verdict,
        **rating_summary(Rating.of(model)),
        **model.without_facts("cued_centre").info,
    }


def save_and_describe(model: Model, arguments: argparse.Namespace, summary: str) -> None:
    """Write the model to `arguments.output`, and print `summary` and its rating, or JSON."""
    from mupilot_edge.commands.next_command import next_commands
    from mupilot_edge.rating.ladder import Rating
    from mupilot_edge.rating.text import rating_text

    save_model(model, arguments.output)
    rating = Rating.of(model)
    if arguments.json:
        print(json.dumps(model_json(model, arguments.output)))
        return
    commands = next_commands(rating, arguments.output, model.movements)
    print(summary, rating_text(rating, arguments.details, commands), sep="\n\n")
    print(f"\nWrote {arguments.output}, for {', '.join(model.channels)} at {model.rate:g} Hz.")
    if rating.card and not arguments.details:
        inspect = command_line("mupilot", "inspect", arguments.output)
        print(f"For the figures and more advice, add --details, or run: {inspect}")
