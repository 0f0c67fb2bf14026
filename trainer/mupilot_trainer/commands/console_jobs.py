"""What the trainer does for the console. Each job imports what it needs, in its own process."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import mupilot_trainer
from mupilot_edge import Model, MupilotError, Recording
from mupilot_edge.base import files
from mupilot_edge.console.replay import CuedSource
from mupilot_edge.console.setup import TrainerFunctions


def _simulate(channels: Sequence[str], weak: bool) -> CuedSource:
    from mupilot_trainer.simulator import PEOPLE, SimulatedPerson

    return SimulatedPerson(channels, **PEOPLE["weak" if weak else "strong"])


def _train(recordings: list[Path], best_pair: bool, output: Path) -> None:
    runs = [mupilot_trainer.read_recording(path) for path in recordings]
    mupilot_trainer.train(runs, best_pair=best_pair).save(output)


def _retrain(recordings: list[Recording], **options: Any) -> Model:
    return mupilot_trainer.train(recordings, **options)


def _quickstart(recording: Path, output: Path) -> None:
    minute = mupilot_trainer.read_recording(recording)
    mupilot_trainer.quickstart(minute).save(output)


def _export(model: Path, kind: str, output: Path) -> None:
    from mupilot_export import export_model

    onnx, c = (output, None) if kind == "onnx" else (None, output)
    export_model(Model.load(model), onnx=onnx, c=c)


def _report(model: Path, recordings: list[Path], output: Path) -> None:
    """The charts need the held-out trials, which a model does not keep, so it trains again."""
    from mupilot_trainer.methods.registry import find_method
    from mupilot_trainer.report.model_report import write_model_report
    from mupilot_trainer.training.train import train_and_assess

    files.check_output(output, files.REPORT, [model, *recordings])
    if not recordings:
        raise MupilotError("the model names no recording to report on: calibrate first")
    runs = [mupilot_trainer.read_recording(path) for path in recordings]
    facts = Model.load(model).facts
    method = find_method(facts.method or "default")
    trained = train_and_assess(runs, method, best_pair=bool(facts.pairs))
    write_model_report(output, f"Training of {model.name}", *trained)


TRAINER = TrainerFunctions(_simulate, _train, _quickstart, _export, _report, _retrain)
