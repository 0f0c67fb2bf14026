"""mupilot console: the device's console, with training, export and the simulated person."""

import argparse
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import mupilot_trainer
from mupilot_edge import Model, Verdict
from mupilot_edge.commands import console
from mupilot_edge.console.setup import Laptop
from mupilot_edge.console.simulated import SIMULATED, Person

SIMULATED_WARNING = (
    "This is the simulated person, who does far better than most real ones. "
    "Its model is never rated fit to drive."
)
SIMULATED_ADVICE = "Try the game. Then connect a board, and calibrate with your own cap."

add_arguments = console.add_arguments


def _simulate(channels: Sequence[str]) -> Person:
    from mupilot_trainer.simulator import SimulatedPerson  # SciPy takes a second to load

    return SimulatedPerson(channels)


def _train(recordings: list[Path], output: Path) -> None:
    runs = [mupilot_trainer.read_recording(path) for path in recordings]
    _save(mupilot_trainer.train(runs), recordings, output)


def _quickstart(recording: Path, output: Path) -> None:
    minute = mupilot_trainer.read_recording(recording)
    _save(mupilot_trainer.quickstart(minute), [recording], output)


def _adapt(model: Path, recording: Path, output: Path) -> None:
    minute = mupilot_trainer.read_recording(recording)
    _save(mupilot_trainer.adapt(Model.load(model), minute), [recording], output)


def _save(model: Model, recordings: list[Path], output: Path) -> None:
    if any(path.name.startswith(SIMULATED) for path in recordings):
        # A motor would take the simulated person's rating for that of whoever wears the cap.
        warnings = [*model.info.get("warnings", ()), SIMULATED_WARNING]
        info = {**model.info, "warnings": warnings, "advice": [SIMULATED_ADVICE]}
        verdict = Verdict.GAMES if model.verdict is Verdict.DRIVE else model.verdict
        model = replace(model, verdict=verdict, info=info)
    model.save(output)


def _export(model: Path, kind: str, output: Path) -> None:
    from mupilot_export import export_model  # only the job's process needs onnx

    onnx, c = (output, None) if kind == "onnx" else (None, output)
    export_model(Model.load(model), onnx=onnx, c=c)


LAPTOP = Laptop(_simulate, _train, _quickstart, _adapt, _export)


def run(arguments: argparse.Namespace) -> int:
    return console.run(arguments, LAPTOP)
