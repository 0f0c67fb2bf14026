"""mupilot methods: the catalogue, and where each part can run."""

import argparse
import json
from collections.abc import Iterator
from typing import Any

from mupilot_trainer.methods.options import OPTIONS, flag

_TITLES = {
    "presets": "Whole methods",
    "spatial": "Spatial filters, for SPATIAL+HEAD such as ncsp+glda",
    "heads": "Heads, which decide where a method runs",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the arguments of `methods`."""
    parser.add_argument("--json", action="store_true", help="print the catalogue as JSON")


def _catalogue() -> dict[str, Any]:
    from mupilot_trainer.methods.base import NATIVE
    from mupilot_trainer.methods.catalogue import HEADS, PRESETS, SPATIALS
    from mupilot_trainer.methods.registry import OWN_METHODS

    presets = {**OWN_METHODS, **{name: preset.summary for name, preset in PRESETS.items()}}
    return {
        "presets": {
            name: {"summary": summary, "runs": NATIVE} for name, summary in presets.items()
        },
        "spatial": {
            name: {"summary": part.summary, "runs": NATIVE, "options": part.takes}
            for name, part in SPATIALS.items()
        },
        "heads": {
            name: {
                "summary": head.summary,
                "runs": head.runs,
                "options": head.takes,
                "alternative": head.alternative or None,
            }
            for name, head in HEADS.items()
        },
        "options": {
            name: {"summary": option.summary, "values": option.expected}
            for name, option in OPTIONS.items()
        },
    }


def _lines(catalogue: dict[str, Any]) -> Iterator[str]:
    from mupilot_trainer.comparison.text import table
    from mupilot_trainer.methods.base import COMPARE_ONLY, NATIVE, ONNXRUNTIME

    places = {
        NATIVE: "the numba decoder, ONNX and C",
        ONNXRUNTIME: "the numba decoder with onnxruntime for its head; not C",
        COMPARE_ONLY: "`mupilot compare` alone",
    }
    for key, title in _TITLES.items():
        yield title
        yield from table(
            [["", name, part["runs"], part["summary"]] for name, part in catalogue[key].items()]
        )
        yield ""
    yield "Options, as flags or as in ncsp+glda:filters=6 (default and auto take none)"
    yield from table([["", flag(n), f"{o.summary}: {o.expected}"] for n, o in OPTIONS.items()])
    yield ""
    yield "Where a method runs"
    yield from table([["", place, meaning] for place, meaning in places.items()])


def run(arguments: argparse.Namespace) -> int:
    """Carry out `methods`, and give its exit status."""
    catalogue = _catalogue()
    print(json.dumps(catalogue, indent=2) if arguments.json else "\n".join(_lines(catalogue)))
    return 0
