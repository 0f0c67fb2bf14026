"""mupilot export: write a model as ONNX or as a C header."""

import argparse
import json
import warnings
from pathlib import Path
from typing import Any

from mupilot_edge import MupilotError, MupilotWarning


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the arguments of `export`."""
    parser.add_argument("model", metavar="MODEL", type=Path, help="a file from `mupilot train`")
    parser.add_argument("--onnx", metavar="FILE", type=Path, help="write a streaming ONNX graph")
    parser.add_argument("--c", metavar="FILE", type=Path, help="write a C99 header")
    parser.add_argument(
        "--prefix",
        default="mupilot",
        help="how the header's names start, so that two models can share a program "
        "(default: %(default)s)",
    )
    parser.add_argument("--json", action="store_true", help="print the report as JSON")


def run(arguments: argparse.Namespace) -> int:
    """Carry out `export`, and give its exit status."""
    from mupilot_edge import Model
    from mupilot_edge.safety.motors import unfitness
    from mupilot_export import export_model

    if not (arguments.onnx or arguments.c):
        raise MupilotError("there is nothing to write: give --onnx FILE, --c FILE or both")
    model = Model.load(arguments.model)
    reports = export_model(
        model, onnx=arguments.onnx, c=arguments.c, prefix=arguments.prefix, source=arguments.model
    )
    if unfitness(model):
        warnings.warn(
            f"this model's verdict is '{model.verdict}', and an export has no safety gate: "
            "do not let it drive motors",
            MupilotWarning,
            stacklevel=1,
        )
    print(json.dumps(reports) if arguments.json else "\n".join(map(_describe, reports.values())))
    return 0


def _describe(report: dict[str, Any]) -> str:
    lines = [f"Wrote {report['path']}"]
    if report["largest_error"] is None:
        lines.append("  not checked: no C compiler works here; run its self-test on the device")
    else:
        lines.append(
            f"  largest probability error against the runtime: {report['largest_error']:.1e}"
        )
    if "flash_bytes" in report:
        lines.append(f"  flash: about {report['flash_bytes']:,} bytes on a Cortex-M4, libm aside")
        lines.append(f"  RAM:   {report['ram_bytes']:,} bytes of state")
    return "\n".join(lines)
