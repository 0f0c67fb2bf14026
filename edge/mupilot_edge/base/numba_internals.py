"""Every use of numba that is not its public interface. `compiling` falls back if any of it fails.

`python -m benchmarks.numba_internals` measures what each part gains. numba's cache does not see
edits to this file: touch decoding/kernels.py after one.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import extending
from numba.core import types
from numba.core.caching import FunctionCache
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import cpu_target
from numba.extending import models, overload, register_model

from mupilot_edge.base.arrays import Array

# Kernels allocate nothing, and counting references to their arrays costs more than a hop's sums.
NO_REFERENCE_COUNTING = {"_nrt": False}


def load_cached(function: Callable[..., Any], signature: str) -> Any:
    """What numba compiled earlier, or None. Its public route first imports its whole compiler."""
    with global_compiler_lock:
        return FunctionCache(function)._load_overload(signature, cpu_target.target_context)


def compiled_form(dispatcher: Any) -> Any:
    """The compile result behind a numba dispatcher that has exactly one signature."""
    return dispatcher.overloads[dispatcher.signatures[0]]


def entry_point(compiled: Any) -> Callable[..., Any]:
    """The machine code itself, with no dispatch and so no check of its arguments' types."""
    return compiled.entry_point


# Eight float32 values as one numba type. LLVM does not vectorise loops as short as eight channels
# by itself, but it lowers these operations to AVX or SSE on x86-64 and to NEON on aarch64.

# Kernels call an intrinsic without its first argument, which numba's own types do not allow for.
intrinsic: Callable[[Any], Callable[..., Any]] = extending.intrinsic

LANES = 8
_VECTOR = ir.VectorType(ir.FloatType(), LANES)
_INDEX = ir.IntType(32)


class LanesType(types.Type):
    """numba's type for a vector of LANES float32 values."""

    def __init__(self) -> None:
        super().__init__(name="Lanes")


lanes = LanesType()


@register_model(LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: LanesType) -> None:
        super().__init__(manager, numba_type, _VECTOR)


def _address(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, values[0]).data
    return builder.gep(data, [values[1]])


def _shuffle(builder: Any, vector: Any, order: list[int]) -> Any:
    return builder.shuffle_vector(vector, vector, ir.Constant(ir.VectorType(_INDEX, LANES), order))


def _repeat(builder: Any, scalar: Any) -> Any:
    first = builder.insert_element(ir.Constant(_VECTOR, None), scalar, _INDEX(0))
    return _shuffle(builder, first, [0] * LANES)


@intrinsic
def load(_typing: Any, memory: Any, _at: Any) -> Any:
    """memory[at : at + LANES]"""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        address = _address(context, builder, signature, values)
        return builder.load(builder.bitcast(address, _VECTOR.as_pointer()), align=4)

    return lanes(memory, types.intp), generate


@intrinsic
def load_one(_typing: Any, memory: Any, _at: Any) -> Any:
    """memory[at] in every lane."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _repeat(builder, builder.load(_address(context, builder, signature, values)))

    return lanes(memory, types.intp), generate


@intrinsic
def narrow(_typing: Any, doubles: Any, _at: Any) -> Any:
    """doubles.flat[at : at + LANES], of a contiguous float64 array, rounded to float32."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        wide = ir.VectorType(ir.DoubleType(), LANES).as_pointer()
        address = builder.bitcast(_address(context, builder, signature, values), wide)
        return builder.fptrunc(builder.load(address, align=1), _VECTOR)

    return lanes(doubles, types.intp), generate


@intrinsic
def store(_typing: Any, memory: Any, _at: Any, _vector: Any) -> Any:
    """memory[at : at + LANES] = vector"""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        address = _address(context, builder, signature, values)
        builder.store(values[2], builder.bitcast(address, _VECTOR.as_pointer()), align=4)
        return context.get_dummy_value()

    return types.none(memory, types.intp, lanes), generate


@intrinsic
def repeat(_typing: Any, _value: Any) -> Any:
    """One value in every lane."""
    return lanes(types.float32), lambda _context, builder, _, values: _repeat(builder, values[0])


@intrinsic
def total(_typing: Any, _vector: Any) -> Any:
    """The sum of the lanes."""

    def generate(_context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        vector = values[0]
        for distance in (4, 2, 1):
            partner = _shuffle(builder, vector, [lane ^ distance for lane in range(LANES)])
            vector = builder.fadd(vector, partner)
        return builder.extract_element(vector, _INDEX(0))

    return types.float32(lanes), generate


def _define(operation: Any, instruction: str) -> None:
    @intrinsic
    def apply(_typing: Any, _left: Any, _right: Any) -> Any:
        def generate(_context: Any, builder: Any, _signature: Any, values: Any) -> Any:
            return getattr(builder, instruction)(*values, flags=["contract"])

        return lanes(lanes, lanes), generate

    # numba compares the two signatures, annotations included, so neither may have any.
    overload(operation)(
        lambda left, right: (
            (lambda left, right: apply(left, right)) if left == right == lanes else None
        )
    )


_define(operator.add, "fadd")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul")


PROBE_SIGNATURE = "float32(float32[::1], float64[:, ::1])"


def probe(memory: Array, doubles: Array) -> float:
    """A kernel that uses every operation on lanes."""
    store(memory, 0, load(memory, 0) * load_one(memory, 2) + repeat(3.0) - narrow(doubles, 0))
    return total(load(memory, 0))


def probe_is_right(kernel: Callable[..., Any]) -> bool:
    """Whether `probe`, compiled, gives what numpy does."""
    memory = np.arange(LANES, dtype=np.float32)
    expected = memory * memory[2] + 3 - memory
    return bool(
        kernel(memory, memory[None].astype(float)) == expected.sum() and (memory == expected).all()
    )
