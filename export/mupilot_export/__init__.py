"""A model as ONNX, as a C header, as an Arduino library, or as a bundle for a Raspberry Pi."""

from typing import TYPE_CHECKING

from mupilot_edge.base.lazy import lazy_names

if TYPE_CHECKING:
    from mupilot_export.arduino.library import arduino_library
    from mupilot_export.c.header import c_header
    from mupilot_export.exporting import export_model
    from mupilot_export.graph.decoder import onnx_graph

__all__ = ["arduino_library", "c_header", "export_model", "onnx_graph"]

__getattr__, __dir__ = lazy_names(
    __name__,
    {
        ".arduino.library": ("arduino_library",),
        ".c.header": ("c_header",),
        ".exporting": ("export_model",),
        ".graph.decoder": ("onnx_graph",),
    },
)
