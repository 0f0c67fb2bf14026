"""A scan as text, seen from above with the chair's front at the top."""

import numpy as np

from mupilot_edge.base.arrays import Array
from mupilot_edge.safety.geometry.scan import Scan
from mupilot_edge.safety.geometry.shape import Chair

LEGEND = "# echo   * echo beyond the edge   o chair   L lidar   . blind"
_COLUMN_M, _ROW_M = 0.1, 0.2  # a character is twice as tall as it is wide
_HALF_COLUMNS, _HALF_ROWS = 30, 11


def draw(chair: Chair, scan: Scan) -> str:
    """Lines of text that show the chair, its blind sectors and the echoes of one scan."""
    mount = chair.lidar
    rows, columns = np.mgrid[-_HALF_ROWS : _HALF_ROWS + 1, -_HALF_COLUMNS : _HALF_COLUMNS + 1]
    x, y = -rows * _ROW_M, -columns * _COLUMN_M
    cells = np.where(mount.hides(np.arctan2(y - mount.y, x - mount.x)), ".", " ")
    cells[chair.clearance(np.column_stack([x.ravel(), y.ravel()])).reshape(x.shape) < 0.02] = "o"

    def mark(points: Array, symbol: str) -> None:
        row, column = np.rint(points).astype(int).T
        cells[row + _HALF_ROWS, column + _HALF_COLUMNS] = symbol

    places = -mount.points(scan) / (_ROW_M, _COLUMN_M)
    beyond = np.max(np.abs(places) / (_HALF_ROWS, _HALF_COLUMNS), axis=1)
    mark(places[beyond > 1] / beyond[beyond > 1, None], "*")
    mark(places[beyond <= 1], "#")
    mark(-np.array([[mount.x / _ROW_M, mount.y / _COLUMN_M]]), "L")

    lines = [f"     {''.join(row)}" for row in cells]
    lines[_HALF_ROWS] = f"LEFT {lines[_HALF_ROWS][5:]} RIGHT"
    middle = 5 + _HALF_COLUMNS
    top = f"{'AHEAD':>{middle + 3}}"
    bottom = f"     {'|-- 1 m --|':{_HALF_COLUMNS - 3}}BEHIND"
    return "\n".join(line.rstrip() for line in [top, *lines, bottom, f"     {LEGEND}"])
