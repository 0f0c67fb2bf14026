"""mupilot export: write a model as ONNX, as a C header or as an Arduino library."""

import argparse
import json
import sys
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

from mupilot_edge import MupilotError, MupilotWarning

if TYPE_CHECKING:
    from mupilot_edge import Model


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the arguments of `export`."""
    parser.add_argument("model", metavar="MODEL", type=Path, help="a file from `mupilot train`")
    parser.add_argument("--onnx", metavar="FILE", type=Path, help="write a streaming ONNX graph")
    parser.add_argument(
        "--c", metavar="FILE", type=Path, help="write a C99 header: decoder, gate and questions"
    )
    parser.add_argument(
        "--prefix",
        default="mupilot",
        help="how the names in --c's header start, so that two models can share a program "
        "(default: %(default)s)",
    )
    parser.add_argument(
        "--arduino",
        metavar="FOLDER",
        type=Path,
        help="write a library for the Arduino IDE and PlatformIO, with sketches that press keys",
    )
    parser.add_argument(
        "--profile",
        action="append",
        default=[],
        help="the keys that --arduino's sketches press: a TOML file of commands, in place of game, "
        "or of questions, in place of menu; give it twice for both",
    )
    parser.add_argument(
        "--montage",
        metavar="NAMES",
        help="for --arduino, the electrode on each pin, as C3,Cz,-,C4 or 1=C3,2=Cz,4=C4 "
        "(default: as when the model was calibrated)",
    )
    parser.add_argument("--json", action="store_true", help="print the report as JSON")


def run(arguments: argparse.Namespace) -> int:
    """Carry out `export`, and give its exit status."""
    from mupilot_edge import Model
    from mupilot_edge.boards.choosing import parse_montage
    from mupilot_export import export_model

    if not (arguments.onnx or arguments.c or arguments.arduino):
        raise MupilotError(
            "there is nothing to write: give --onnx FILE, --c FILE or --arduino FOLDER"
        )
    if (arguments.profile or arguments.montage) and not arguments.arduino:
        raise MupilotError("--profile and --montage are for the sketches: add --arduino FOLDER")
    model = Model.load(arguments.model)
    reports = export_model(
        model,
        onnx=arguments.onnx,
        c=arguments.c,
        prefix=arguments.prefix,
        source=arguments.model,
        arduino=arguments.arduino,
        profiles=arguments.profile,
        montage=parse_montage(arguments.montage) if arguments.montage else None,
    )
    _say_what_it_suits(model, arguments)
    print(json.dumps(reports) if arguments.json else "\n".join(_describe(reports)))
    return 0


def _say_what_it_suits(model: "Model", arguments: argparse.Namespace) -> None:
    from mupilot_edge import Verdict
    from mupilot_edge.rating.verdict import PromptedRating, prompted_rating
    from mupilot_edge.safety.motors import unfitness

    if unfitness(model) and prompted_rating(model) is PromptedRating.FIT:
        where = "the sketch Questions" if arguments.arduino else "the export's questions"
        print(
            f"This model is fit for prompted control, so use {where}. Its commands without "
            "prompts are less sure: let them move no motor.",
            file=sys.stderr,
        )
        return
    if unfitness(model) and (arguments.onnx or arguments.c):
        warnings.warn(
            f"this model's verdict is '{model.verdict}', and an export does not enforce it: "
            "do not let it drive motors",
            MupilotWarning,
            stacklevel=1,
        )
    if arguments.arduino and model.verdict is Verdict.UNUSABLE:
        warnings.warn(
            f"this model's verdict is '{model.verdict}', so its keys will be no better than "
            "chance: calibrate and train again",
            MupilotWarning,
            stacklevel=1,
        )


def _describe(reports: dict[str, dict[str, Any]]) -> Iterator[str]:
    for kind, report in reports.items():
        yield f"Wrote {report['path']}"
        if report["largest_error"] is None:
            yield "  not checked: no C compiler works here; run its self-test on the device"
        else:
            yield f"  largest probability error against the runtime: {report['largest_error']:.1e}"
        if kind == "c":
            yield f"  flash: about {report['flash_bytes']:,} bytes for the bare decoder, libm aside"
            yield f"  RAM:   {report['ram_bytes']:,} bytes of state"
    if firmware := reports.get("arduino") or reports.get("c"):
        yield from _describe_boards(firmware)
    if "arduino" in reports:
        yield ""
        yield (
            f"Next: put {reports['arduino']['path']} in your sketchbook's libraries folder, and "
            "open File > Examples > Mupilot."
        )


def _describe_boards(report: dict[str, Any]) -> Iterator[str]:
    gated = report["gated"]
    yield ""
    yield (
        f"With its gate, expect about {gated['flash_bytes'] / 1024:.0f} kB of flash and "
        f"{gated['ram_bytes'] / 1024:.0f} kB of RAM. Estimated shares, with the board's core:"
    )
    yield f"  {'Board':<22}{'Flash':>6}{'RAM':>7}{'Processor':>11}"
    for board in report["boards"]:
        shares = [_percent(board[f"{part}_share"]) for part in ("flash", "ram", "processor")]
        verdict = board["problem"] or "fits"
        yield f"  {board['name']:<22}{shares[0]:>6}{shares[1]:>7}{shares[2]:>11}   {verdict}"


def _percent(share: float) -> str:
    return f"{max(1, round(100 * share))} %"
