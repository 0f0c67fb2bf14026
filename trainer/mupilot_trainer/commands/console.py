"""mupilot console: the device's console, with training, export and the simulated person."""

import argparse
from collections.abc import Sequence
from pathlib import Path

import mupilot_trainer
from mupilot_edge import Model
from mupilot_edge.commands import console
from mupilot_edge.console.setup import TrainerFunctions
from mupilot_edge.console.simulated import Person

add_arguments = console.add_arguments


def _simulate(channels: Sequence[str]) -> Person:
    from mupilot_trainer.simulator import SimulatedPerson  # SciPy takes a second to load

    return SimulatedPerson(channels)


def _train(recordings: list[Path], output: Path) -> None:
    runs = [mupilot_trainer.read_recording(path) for path in recordings]
    mupilot_trainer.train(runs).save(output)


def _quickstart(recording: Path, output: Path) -> None:
    minute = mupilot_trainer.read_recording(recording)
    mupilot_trainer.quickstart(minute).save(output)


def _adapt(model: Path, recording: Path, output: Path) -> None:
    minute = mupilot_trainer.read_recording(recording)
    mupilot_trainer.adapt(Model.load(model), minute).save(output)


def _export(model: Path, kind: str, output: Path) -> None:
    from mupilot_export import export_model  # only the job's process needs onnx

    onnx, c = (output, None) if kind == "onnx" else (None, output)
    export_model(Model.load(model), onnx=onnx, c=c)


LAPTOP = TrainerFunctions(_simulate, _train, _quickstart, _adapt, _export)


def run(arguments: argparse.Namespace) -> int:
    return console.run(arguments, LAPTOP)
