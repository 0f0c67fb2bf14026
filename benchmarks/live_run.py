"""What the benchmarks of a real `mupilot-edge run` share."""

import argparse
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np

from mupilot_edge import Model
from mupilot_edge.bench.far_end import NOISE_UV
from mupilot_edge.bench.rig import eager_twin
from mupilot_edge.decoding.decoder import band_signals
from mupilot_edge.rating.centring import source_scatter


def add_model_argument(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--model", help="8 channels at 250 Hz (default: the default method on simulated EEG)"
    )


@contextmanager
def eager_model(path: str | None) -> Iterator[Path]:
    """A model file whose commands fire on noise, so that the chair is moving when measured.

    It is calibrated on that noise, so the comparison with the calibration runs and finds nothing.
    """
    if path:
        model = Model.load(path)
    else:
        from mupilot_trainer import train
        from mupilot_trainer.demo.people import simulated_person

        model = train(simulated_person().training)
    noise = np.random.default_rng(0).normal(
        0, NOISE_UV, (round(60 * model.rate), len(model.channels))
    )
    centres = source_scatter(band_signals(model.form.sections, model.rate, noise)[0])
    with tempfile.TemporaryDirectory() as folder:
        replace(eager_twin(model), centres=centres).save(Path(folder, "eager.mupilot"))
        yield Path(folder, "eager.mupilot")


def run_words(model: Path, board: str, motors: str, module: str = "mupilot_edge") -> list[str]:
    """Python's arguments for an armed run."""
    devices = ["--port", board, "--out", f"sabertooth:{motors}"]
    return ["-m", module, "run", str(model), *devices, "--arm", "--allow-unfit"]


@contextmanager
def python(*words: str) -> Iterator[subprocess.Popen[bytes]]:
    nowhere = subprocess.DEVNULL
    command = [sys.executable, *words]
    with subprocess.Popen(command, stdin=nowhere, stdout=nowhere, stderr=nowhere) as process:
        try:
            yield process
        finally:
            process.kill()
