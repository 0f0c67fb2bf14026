"""Reading recordings as people have them. docs/formats.md lists the formats and the options."""

from collections.abc import Mapping, Sequence
from typing import Any

from mupilot_edge import Recording
from mupilot_trainer.readers.cues import require_named_cues
from mupilot_trainer.readers.options import ReadingOptions
from mupilot_trainer.readers.trial_files import read_joined
from mupilot_trainer.readers.units import require_plausible_amplitude

__all__ = ["read_recording", "require_named_cues", "require_plausible_amplitude"]


def read_recording(
    path: Any,
    events: Mapping[Any, str] | None = None,
    channels: Sequence[str] | None = None,
    **options: Any,
) -> Recording:
    """Read a file, a folder with one file for each trial, or an MNE `Raw` or `Epochs`.

    `events` names the markers to use, as in {"T1": "left", 2: "right"}; without it every marker
    becomes a cue under its own label. `channels` are the names to keep, in order. The other
    options are `montage`, `cue_duration`, `file_rate`, `units`, `marker_column`, `stream`
    and `events_file`, as on the command line.
    """
    reading = read_joined(path, ReadingOptions(events, channels, **options))
    reading.warn()
    return reading.recording
