"""The jobs that edge can do with no trainer. Each runs in a process of its own."""

from pathlib import Path

from mupilot_edge.live.calibration.practice import Practice, Score
from mupilot_edge.model import Model
from mupilot_edge.recorder import read_bdf
from mupilot_edge.refresh import refresh
from mupilot_edge.refresh.adapting import adapt


def refresh_model(model: Path, recording: Path, output: Path) -> None:
    """`mupilot refresh`, from files to a file."""
    refresh(Model.load(model), read_bdf(recording)).save(output)


def adapt_model(model: Path, recording: Path, output: Path) -> None:
    """`mupilot adapt`, from files to a file."""
    adapt(Model.load(model), read_bdf(recording)).save(output)


def learn_block(practice: Practice, score: Score, recording: Path, output: Path) -> Practice:
    """`output` is written only if the block has changed the model."""
    before = practice.model
    if practice.learn(score, read_bdf(recording)) is not before:
        practice.model.save(output)
    return practice
