"""A model as ONNX, as a C header, or as a bundle for a Raspberry Pi."""

from mupilot_export.c.header import c_header
from mupilot_export.exporting import export_model
from mupilot_export.graph.decoder import onnx_graph

__all__ = ["c_header", "export_model", "onnx_graph"]
