"""The laptop's half of mupilot: read recordings, train, and score."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from mupilot_trainer.evaluation.evaluate import evaluate
    from mupilot_trainer.evaluation.playback import classify_trials, replay
    from mupilot_trainer.readers import read_recording
    from mupilot_trainer.training.train import train
    from mupilot_trainer.training.unlabelled import adapt, quickstart

__all__ = [
    "adapt",
    "classify_trials",
    "evaluate",
    "quickstart",
    "read_recording",
    "replay",
    "train",
]

# Imported on first use, so that `mupilot run` starts without scikit-learn and MNE.
_HOMES = {
    "adapt": "training.unlabelled",
    "classify_trials": "evaluation.playback",
    "evaluate": "evaluation.evaluate",
    "quickstart": "training.unlabelled",
    "read_recording": "readers",
    "replay": "evaluation.playback",
    "train": "training.train",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"{__name__}.{_HOMES[name]}"), name)
