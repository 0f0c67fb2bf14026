"""Everything that runs on the device. Needs only numpy, numba and pyserial."""

from typing import TYPE_CHECKING

from mupilot_edge.base.errors import ModelError, ModelMismatch, MupilotError, MupilotWarning
from mupilot_edge.base.lazy import lazy_names

if TYPE_CHECKING:
    from mupilot_edge.base.recording import REST, Cue, Recording
    from mupilot_edge.choice.choice import Choice
    from mupilot_edge.choice.question import Answer, Prompt, Question
    from mupilot_edge.choice.wake import Wake
    from mupilot_edge.decoding.accumulator import Accumulator, Command
    from mupilot_edge.decoding.decoder import Decoder
    from mupilot_edge.model import Model, Verdict

__all__ = [
    "REST",
    "Accumulator",
    "Answer",
    "Choice",
    "Command",
    "Cue",
    "Decoder",
    "Model",
    "ModelError",
    "ModelMismatch",
    "MupilotError",
    "MupilotWarning",
    "Prompt",
    "Question",
    "Recording",
    "Verdict",
    "Wake",
]

__getattr__, __dir__ = lazy_names(
    __name__,
    {
        ".choice.choice": ("Choice",),
        ".choice.question": ("Answer", "Prompt", "Question"),
        ".choice.wake": ("Wake",),
        ".decoding.accumulator": ("Accumulator", "Command"),
        ".decoding.decoder": ("Decoder",),
        ".base.recording": ("REST", "Cue", "Recording"),
        ".model": ("Model", "Verdict"),
    },
)
