"""Compiling numba kernels ahead of use. numba itself is imported only when one is needed."""

import logging
import os
import warnings
from collections.abc import Callable
from functools import cache, partial
from types import CodeType, FunctionType
from typing import Any, TypeVar

import numpy as np

from mupilot_edge.base.errors import MupilotWarning

Kernel = Callable[..., Any]
Helper = TypeVar("Helper", bound=Kernel)

# Only fused multiply-add is allowed, since the other fast-math flags assume away NaN.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "fastmath": {"contract"}}

# What numba_internals offers. WITHOUT_VARIABLE takes "all", or some of these between commas.
SHORTCUTS = frozenset({"cache-loader", "entry-point", "no-reference-counting", "lanes"})
WITHOUT_VARIABLE = "MUPILOT_NUMBA_WITHOUT"

_unregistered_helpers: list[Kernel] = []
_without_gil: set[CodeType] = set()

_log = logging.getLogger(__name__)


def kernel_helper(function: Helper) -> Helper:
    """Let kernels call this function. Keep it in their file: numba's cache watches no other."""
    _unregistered_helpers.append(function)
    return function


def releases_gil(function: Helper) -> Helper:
    """Let other threads run while this kernel does. It is for long ones, off the loop's thread."""
    _without_gil.add(function.__code__)
    return function


@cache
def compile_kernel(function: Kernel, signature: str) -> Kernel:
    """Machine code for `function` with one numba `signature`, from the disk cache if it is there.

    It can never recompile in mid-stream. It may not check its arguments either, so the caller must
    pass exactly the signature's types. A kernel must not allocate an array.
    """
    return _compile(function, signature, shortcuts())


def caching_dispatcher(function: Kernel, signature: str) -> Any:
    """numba's own object for a kernel, to ask about its cache or its assembly."""
    return _dispatcher(_named_for(function, shortcuts()), signature, shortcuts(), on_disk=True)


def kernel_options() -> dict[str, Any]:
    """The keywords for `numba.njit` with which a function that kernels inline must be compiled."""
    return _options(shortcuts())


@cache
def shortcuts() -> frozenset[str]:
    """The parts of numba_internals to use: none, unless a small kernel works through them all."""
    without = os.environ.get(WITHOUT_VARIABLE, "")
    if without == "all":
        return frozenset()
    try:
        from mupilot_edge.base import numba_internals as internals

        probe = _compile(internals.probe, internals.PROBE_SIGNATURE, SHORTCUTS)
        if internals.probe_is_right(probe):
            return SHORTCUTS - set(without.split(","))
        problem = "a wrong sum"
    except Exception as error:  # a new numba may break them in any way
        problem = type(error).__name__
        _log.debug("the probe of numba's internals failed", exc_info=True)
    warnings.warn(
        f"this version of numba does not take mupilot's fastest code ({problem}), so decoding is "
        "a few times slower: upgrade mupilot, or install an older numba",
        MupilotWarning,
        stacklevel=2,
    )
    return frozenset()


def _compile(function: Kernel, signature: str, used: frozenset[str]) -> Kernel:
    function = _named_for(function, used)
    if used:
        from mupilot_edge.base import numba_internals as internals
    # The loader gives no dispatcher, and does not start the runtime that counts references.
    if {"cache-loader", "entry-point", "no-reference-counting"} <= used:
        try:
            if (compiled := internals.load_cached(function, signature)) is not None:
                return internals.entry_point(compiled)
        except (RuntimeError, OSError):  # there is no folder for a cache
            pass
    _log.debug("asking numba for the kernel %s", function.__qualname__)
    try:
        dispatcher = _dispatcher(function, signature, used, on_disk=True)
    except (RuntimeError, OSError):  # no folder is writable, or the disk is full
        dispatcher = _dispatcher(function, signature, used, on_disk=False)
    if "entry-point" in used:
        return internals.entry_point(internals.compiled_form(dispatcher))
    return partial(_dispatch, dispatcher)


def _dispatch(dispatcher: Kernel, *arguments: Any) -> Any:
    try:
        return dispatcher(*arguments)
    except TypeError:  # numba takes a read-only array for another type, so it gets a copy
        return dispatcher(*map(_writable, arguments))


def _writable(value: Any) -> Any:
    return value.copy() if isinstance(value, np.ndarray) and not value.flags.writeable else value


def _dispatcher(function: Kernel, signature: str, used: frozenset[str], on_disk: bool) -> Any:
    import numba
    from numba.extending import register_jitable

    while _unregistered_helpers:
        register_jitable(_unregistered_helpers.pop())
    nogil = function.__code__ in _without_gil
    return numba.njit(signature, cache=on_disk, nogil=nogil, **_options(used))(function)


def _options(used: frozenset[str]) -> dict[str, Any]:
    if "no-reference-counting" not in used:
        return _OPTIONS
    from mupilot_edge.base.numba_internals import NO_REFERENCE_COUNTING

    return _OPTIONS | NO_REFERENCE_COUNTING


def _named_for(function: Kernel, used: frozenset[str]) -> Kernel:
    """numba files its cache by name, so code that is compiled another way needs another name."""
    missing = sorted({"lanes", "no-reference-counting"} - used)
    if not missing:
        return function
    copy = FunctionType(function.__code__, function.__globals__, closure=function.__closure__)
    copy.__qualname__ = "_without_".join([function.__qualname__, *missing]).replace("-", "_")
    return copy
