"""Where commands go once the gate has let them through."""

from typing import TYPE_CHECKING

from mupilot_edge.base.lazy import lazy_names

if TYPE_CHECKING:
    from mupilot_edge.outputs.base import Output, OutputError
    from mupilot_edge.outputs.choosing import make_output, plan_outputs
    from mupilot_edge.outputs.messages import Messages

__all__ = ["Messages", "Output", "OutputError", "make_output", "plan_outputs"]

__getattr__, __dir__ = lazy_names(
    __name__,
    {
        ".base": ("Output", "OutputError"),
        ".choosing": ("make_output", "plan_outputs"),
        ".messages": ("Messages",),
    },
)
