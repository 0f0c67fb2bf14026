"""What the commands that write a model share."""

from __future__ import annotations

import argparse
import json
import warnings
from contextlib import suppress
from typing import TYPE_CHECKING

from mupilot_edge.base.errors import MupilotError, MupilotWarning

if TYPE_CHECKING:
    from mupilot_edge.model import Model


def add_output_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("-o", "--output", required=True, metavar="MODEL", help="the file to write")
    parser.add_argument("--json", action="store_true", help="print the result as JSON")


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


def save_and_describe(model: Model, arguments: argparse.Namespace, summary: str) -> None:
    from mupilot_edge.rating.text import headline, rating_text

    save_model(model, arguments.output)
    if arguments.json:
        result = {
            "model": arguments.output,
            "channels": model.channels,
            "rate": model.rate,
            "classes": model.classes,
            "verdict": model.verdict,
            "headline": headline(model.verdict, model.info),
            **model.without_facts("cued_centre").info,
        }
        print(json.dumps(result))
        return
    print(summary, rating_text(model.verdict, model.info), sep="\n\n")
    print(f"\nWrote {arguments.output}, for {', '.join(model.channels)} at {model.rate:g} Hz.")
