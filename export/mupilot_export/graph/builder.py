"""Writing an ONNX graph as expressions."""

from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
import onnx
from onnx import helper, numpy_helper

from mupilot_edge.base.arrays import Array

Operand: TypeAlias = str | float | Array | list[int]


class Builder:
    """Collects nodes. A str names a tensor, a list is int64, and other operands are float32."""

    def __init__(self) -> None:
        self.nodes: list[onnx.NodeProto] = []
        self.constants: list[onnx.TensorProto] = []

    def __call__(self, operator: str, *operands: Operand, name: str = "", **attributes: Any) -> str:
        """Add a node of one output, and give that output's name."""
        name = name or f"{operator.lower()}_{len(self.nodes)}"
        inputs = [self._tensor(operand) for operand in operands]
        self.nodes.append(helper.make_node(operator, inputs, [name], name, **attributes))
        return name

    def split(self, tensor: str, sizes: Sequence[int], axis: int = 0) -> list[str]:
        """Cut a tensor into parts of these sizes along an axis, and give their names."""
        name = f"split_{len(self.nodes)}"
        parts = [f"{name}_{index}" for index in range(len(sizes))]
        inputs = [tensor, self._tensor(list(sizes))]
        self.nodes.append(helper.make_node("Split", inputs, parts, name, axis=axis))
        return parts

    def count(self, flags: str) -> str:
        """How many of the flags are true, as a scalar."""
        return self("ReduceSum", self("Cast", flags, to=onnx.TensorProto.FLOAT), keepdims=0)

    def _tensor(self, operand: Operand) -> str:
        if isinstance(operand, str):
            return operand
        array = np.array(operand, np.int64 if isinstance(operand, list) else np.float32)
        self.constants.append(numpy_helper.from_array(array, f"constant_{len(self.constants)}"))
        return self.constants[-1].name
