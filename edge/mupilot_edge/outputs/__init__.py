"""Where commands go once the gate has let them through."""

from mupilot_edge.outputs.base import Output, OutputError
from mupilot_edge.outputs.choosing import make_output, plan_outputs

__all__ = ["Output", "OutputError", "make_output", "plan_outputs"]
