"""Build each export, check it, and only then write it."""

from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from mupilot_edge import Model, MupilotError
from mupilot_edge.base.files import (
    C_HEADER,
    ONNX_GRAPH,
    PathLike,
    check_output,
    check_writable,
    replacing,
)
from mupilot_edge.safety.profile import load_profile
from mupilot_export.arduino.library import (
    MODEL_HEADER,
    arduino_library,
    check_library_folder,
    draft_library,
)
from mupilot_export.c.cost import cost_report
from mupilot_export.c.header import c_header
from mupilot_export.c.replay import find_compiler
from mupilot_export.c.source import DEFAULT_PREFIX
from mupilot_export.checks import check_c, check_onnx
from mupilot_export.graph.decoder import onnx_graph


def export_model(
    model: Model,
    *,
    onnx: PathLike | None = None,
    c: PathLike | None = None,
    prefix: str = DEFAULT_PREFIX,
    source: PathLike | None = None,
    arduino: PathLike | None = None,
    profiles: Sequence[PathLike] = (),
    montage: Sequence[str | None] | None = None,
) -> dict[str, dict[str, Any]]:
    """Write the exports asked for, or none if any check fails. Only an earlier export is replaced.

    Args:
        model: The model to export.
        onnx: The file for a streaming ONNX graph.
        c: The file for a C99 header.
        prefix: How that header's names start.
        source: The model's own file, which must not be replaced.
        arduino: The folder for an Arduino library.
        profiles: The library's profiles, by name or path, as `arduino_library` takes them.
        montage: The library's electrode on each pin, from pin 1.

    Returns:
        A report on each export, fit for JSON, under "onnx", "c" or "arduino". Its `largest_error`
        is None for C when there is no compiler to check it with.
    """
    files = [check_writable(path) for path in (onnx, c) if path is not None]
    folder = None if arduino is None else check_library_folder(arduino)
    _require_apart([*files, *filter(None, [folder])])
    contents: dict[Path, bytes] = {}
    library: dict[str, str] = {}
    reports: dict[str, dict[str, Any]] = {}
    if c is not None:
        header = c_header(model, prefix)
        contents[Path(c)] = header.encode()
        reports["c"] = _c_report(model, c, header, prefix)
    if folder is not None:
        library = arduino_library(model, [load_profile(name) for name in profiles], montage)
        reports["arduino"] = _c_report(model, folder, library[MODEL_HEADER], DEFAULT_PREFIX)
    if onnx is not None:
        graph = contents[Path(onnx)] = onnx_graph(model)
        reports["onnx"] = {"path": str(onnx), "largest_error": check_onnx(model, graph)}
    for path, kind in ((onnx, ONNX_GRAPH), (c, C_HEADER)):
        if path is not None:
            check_output(path, kind, [source])
    with ExitStack() as drafts:
        for path, content in contents.items():
            drafts.enter_context(replacing(path)).write_bytes(content)
        if folder is not None:
            draft_library(folder, library, drafts)
    return reports


def _require_apart(paths: Sequence[Path]) -> None:
    resolved = [path.resolve() for path in paths]
    for index, path in enumerate(resolved):
        if any(earlier.is_relative_to(path) for earlier in resolved[:index]):
            raise MupilotError(f"two exports would go to {path}: give each its own file or folder")


def _c_report(model: Model, path: PathLike, header: str, prefix: str) -> dict[str, Any]:
    compiler = find_compiler()
    error = check_c(model, header, prefix, compiler) if compiler else None
    return {"path": str(path), "largest_error": error, **cost_report(model)}
