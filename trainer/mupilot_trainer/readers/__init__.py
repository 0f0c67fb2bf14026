"""Reading recordings as people have them. docs/reference/formats.md lists the formats."""

from typing import TYPE_CHECKING

from mupilot_edge.base.lazy import lazy_names

if TYPE_CHECKING:
    from mupilot_trainer.readers.cues import require_named_cues
    from mupilot_trainer.readers.trial_files import read_recording
    from mupilot_trainer.readers.units import require_plausible_amplitude

__all__ = ["read_recording", "require_named_cues", "require_plausible_amplitude"]

__getattr__, __dir__ = lazy_names(
    __name__,
    {
        ".cues": ("require_named_cues",),
        ".trial_files": ("read_recording",),
        ".units": ("require_plausible_amplitude",),
    },
)
