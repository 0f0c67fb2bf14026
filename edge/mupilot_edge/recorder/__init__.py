"""BDF+ recordings, written as they come and read back without MNE."""

from mupilot_edge.recorder.reading import read_bdf, read_events, read_wiring
from mupilot_edge.recorder.recorder import Recorder

__all__ = ["Recorder", "read_bdf", "read_events", "read_wiring"]
