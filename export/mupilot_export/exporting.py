"""Build each export, check it, and only then write it."""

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
from mupilot_export.c.header import DEFAULT_PREFIX, c_header, footprint
from mupilot_export.c.replay import find_compiler
from mupilot_export.checks import check_c, check_onnx
from mupilot_export.graph.decoder import onnx_graph


def export_model(
    model: Model,
    *,
    onnx: PathLike | None = None,
    c: PathLike | None = None,
    prefix: str = DEFAULT_PREFIX,
    source: PathLike | None = None,
) -> dict[str, dict[str, Any]]:
    """Write the files asked for, or none if any check fails. Gives a report on each, fit for JSON.

    A report's `largest_error` is None for a header when there is no compiler to check it with.
    Only an earlier export is ever replaced. `source` is the model's own file.
    """
    paths = [check_writable(path).resolve() for path in (onnx, c) if path is not None]
    if len(set(paths)) < len(paths):
        raise MupilotError(f"both exports would go to {paths[0]}: give each its own file")
    contents, reports = {}, {}
    if c is not None:
        header, compiler = c_header(model, prefix), find_compiler()
        contents[Path(c)] = header.encode()
        reports["c"] = {
            "path": str(c),
            "largest_error": check_c(model, header, prefix, compiler) if compiler else None,
            **footprint(model)._asdict(),
        }
    if onnx is not None:
        graph = contents[Path(onnx)] = onnx_graph(model)
        reports["onnx"] = {"path": str(onnx), "largest_error": check_onnx(model, graph)}
    for path, kind in ((onnx, ONNX_GRAPH), (c, C_HEADER)):
        if path is not None:
            check_output(path, kind, [source])
    with ExitStack() as drafts:
        for path, content in contents.items():
            drafts.enter_context(replacing(path)).write_bytes(content)
    return reports
