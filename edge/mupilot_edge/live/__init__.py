"""The live loop: board, signal checks, decoder, gate, outputs."""

from mupilot_edge.live.loop import LiveLoop
from mupilot_edge.live.status import Event, Status, Timing

__all__ = ["Event", "LiveLoop", "Status", "Timing"]
