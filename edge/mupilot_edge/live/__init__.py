"""The live loop: board, signal checks, decoder, gate, outputs."""

from mupilot_edge.live.assembly import LiveLoop
from mupilot_edge.live.life_cycle import LifeCycle
from mupilot_edge.live.options import Options
from mupilot_edge.live.status import Event, Status, Timing

__all__ = ["Event", "LifeCycle", "LiveLoop", "Options", "Status", "Timing"]
