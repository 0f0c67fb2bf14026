"""Compiling numba kernels ahead of use."""

from collections.abc import Callable
from functools import cache
from typing import Any

import numba

# No reference counting: kernels allocate nothing, and counting costs more than a hop's sums.
# Only fused multiply-add is allowed, since the other fast-math flags assume away NaN.
KERNEL_OPTIONS: dict[str, Any] = {"error_model": "numpy", "fastmath": {"contract"}, "_nrt": False}


def compile_kernel(function: Callable[..., Any], signature: str) -> Callable[..., Any]:
    """Machine code for exactly one signature, from the disk cache where there is one.

    The entry point skips numba's dispatch. It can never recompile in mid-stream, but it does
    not check its arguments either: the caller must pass exactly the signature's types.
    """
    return _compiled(function, signature).entry_point


@cache
def _compiled(function: Callable[..., Any], signature: str) -> Any:
    if (cached := _load_without_compiler(function, signature)) is not None:
        return cached
    try:
        kernel = numba.njit(signature, cache=True, **KERNEL_OPTIONS)(function)
    except (RuntimeError, OSError):  # no folder is writable, or the disk is full
        kernel = numba.njit(signature, **KERNEL_OPTIONS)(function)
    return kernel.overloads[kernel.signatures[0]]


def _load_without_compiler(function: Callable[..., Any], signature: str) -> Any:
    """numba's public route first imports its whole compiler, and scipy: 35 MB and much time."""
    try:
        from numba.core.caching import FunctionCache
        from numba.core.compiler_lock import global_compiler_lock
        from numba.core.registry import cpu_target

        with global_compiler_lock:
            return FunctionCache(function)._load_overload(signature, cpu_target.target_context)
    except Exception:  # these are numba's internals; if they change, the public route still works
        return None
