"""The laptop's half of mupilot: read recordings, train, and score."""

from typing import TYPE_CHECKING

from mupilot_edge.base.lazy import lazy_names

if TYPE_CHECKING:
    from mupilot_edge.choice.evidence import trial_evidence
    from mupilot_trainer.evaluation.evaluate import evaluate
    from mupilot_trainer.evaluation.playback import classify_trials, replay
    from mupilot_trainer.readers import read_recording
    from mupilot_trainer.rehearsal.own_chair import drive_trips
    from mupilot_trainer.training.train import train
    from mupilot_trainer.training.unlabelled import adapt, quickstart, refresh

__all__ = [
    "adapt",
    "classify_trials",
    "drive_trips",
    "evaluate",
    "quickstart",
    "read_recording",
    "refresh",
    "replay",
    "train",
    "trial_evidence",
]

__getattr__, __dir__ = lazy_names(
    __name__,
    {
        "mupilot_edge.choice.evidence": ("trial_evidence",),
        ".evaluation.evaluate": ("evaluate",),
        ".evaluation.playback": ("classify_trials", "replay"),
        ".readers": ("read_recording",),
        ".rehearsal.own_chair": ("drive_trips",),
        ".training.train": ("train",),
        ".training.unlabelled": ("adapt", "quickstart", "refresh"),
    },
)
