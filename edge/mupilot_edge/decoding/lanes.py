"""The unit that the decoder's kernels work in: eight float32 values, or one on public numba."""

from collections.abc import Callable
from typing import Any

import numpy as np

from mupilot_edge.base.arrays import Array
from mupilot_edge.base.compiling import kernel_helper, shortcuts

__all__ = ["LANES", "load", "load_one", "narrow", "repeat", "store", "total"]


@kernel_helper
def _load(memory: Array, at: int) -> Any:
    return memory[np.uintp(at)]


@kernel_helper
def _narrow(doubles: Array, at: int) -> Any:
    return np.float32(doubles.flat[at])


@kernel_helper
def _store(memory: Array, at: int, value: float) -> None:
    memory[np.uintp(at)] = value


@kernel_helper
def _single(value: float) -> Any:
    return np.float32(value)


load: Callable[..., Any]
load_one: Callable[..., Any]
narrow: Callable[..., Any]
store: Callable[..., Any]
repeat: Callable[..., Any]
total: Callable[..., Any]
if "lanes" in shortcuts():
    from mupilot_edge.base.numba_internals import (
        LANES,
        load,
        load_one,
        narrow,
        repeat,
        store,
        total,
    )
else:
    LANES = 1
    load = load_one = _load
    narrow = _narrow
    store = _store
    repeat = total = _single
