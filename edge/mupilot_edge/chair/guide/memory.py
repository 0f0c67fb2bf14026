"""What the lidar has seen in the last few metres, in the frame of the guard's odometry."""

import math

import numpy as np

from mupilot_edge.base.arrays import Array
from mupilot_edge.safety.geometry.pose import Pose
from mupilot_edge.safety.geometry.scan import Scan
from mupilot_edge.safety.geometry.shape import Chair

CELLS, CELL_M = 128, 0.1  # the square about the chair
SIGHT_M = 6.0  # further off, beams are too far apart to tell a wall from a door
_RECALLED_M = 12.0  # what lies this near is kept, for backing out of a long passage
_BORDER = 64  # cells, which are kept about the square for the same reason
_WHOLE = CELLS + 2 * _BORDER
_KEPT_M = 15.0  # of forward travel, after which the odometry has drifted too far
_PUSHED_M = 1.0  # between two looks. Someone has moved the chair, perhaps too fast to follow
_SAME_M = 0.06  # an echo this close to a remembered point takes its place
_SPACING_M = 0.03  # of the points kept along a wall
_OWN_DEPTH_M = 0.05  # an echo this far inside the outline is the chair itself

_UP, _ACROSS = (np.indices((CELLS, CELLS)) - CELLS // 2) * CELL_M
_CELL_RANGES = np.hypot(_ACROSS, _UP).astype(np.float32)
_CELL_DEGREES = np.rint(np.degrees(np.arctan2(_UP, _ACROSS))).astype(np.intp) % 360


class Memory:
    """`points` are obstacles, [n, 2]. `seen` is the square of cells that a beam has crossed."""

    def __init__(self, chair: Chair) -> None:
        self._chair = chair
        self.forget()

    def forget(self) -> None:
        self._pose = Pose(0.0, 0.0, 0.0)
        self.points, self._ages = np.empty((0, 2)), np.empty(0)
        self._seen = np.zeros((_WHOLE, _WHOLE), bool)
        self._corner = (0, 0)  # the first cell's column and row, counted from the frame's origin

    @property
    def seen(self) -> Array:
        return self._seen[_BORDER:-_BORDER, _BORDER:-_BORDER]

    @property
    def origin(self) -> Array:
        """The square's bottom left corner."""
        return np.array(self._corner) * CELL_M

    def look(self, pose: Pose, scan: Scan) -> None:
        """Take in a scan. Whatever it shows replaces what was remembered there."""
        moved = math.dist(pose.point, self._pose.point)
        if moved > _PUSHED_M:
            self.forget()
        if pose.inward(np.array([self._pose.point]))[0, 0] > 0:
            moved = 0.0  # in reverse, it cannot see again what it would forget
        chair, self._pose = self._chair, pose
        lidar = pose.place(chair.lidar.x, chair.lidar.y)
        echoes = chair.lidar.points(scan)
        along = np.maximum(echoes[:, 0] - chair.front, -chair.back - echoes[:, 0])
        outside = np.maximum(along, np.abs(echoes[:, 1]) - chair.width / 2) > -_OWN_DEPTH_M
        echoes = pose.outward(echoes[outside])
        degrees, distances = _polar(echoes - lidar)
        ranges = np.full(360, np.nan)
        np.fmin.at(ranges, degrees, distances)

        old_degrees, old_distances = _polar(self.points - lidar)
        beyond = ranges[(old_degrees + np.array([[-1], [0], [1]])) % 360] - old_distances
        gone = (np.abs(beyond) < _SAME_M).any(axis=0) | (np.fmin.reduce(beyond) > 0)
        kept = ~gone & (old_distances < _RECALLED_M) & (self._ages < _KEPT_M)
        spots = np.floor(echoes / _SPACING_M) @ (1.0, 1e4)
        fresh = (distances < SIGHT_M + 1) & (np.diff(spots, prepend=np.inf) != 0)
        self.points = np.concatenate([self.points[kept], echoes[fresh]])
        self._ages = np.concatenate([self._ages[kept] + moved, np.zeros(fresh.sum())])

        self._centre(*lidar)
        clear_to = np.minimum(ranges - CELL_M, SIGHT_M).astype(np.float32)
        self.seen[:] |= clear_to.take(_CELL_DEGREES) > _CELL_RANGES

    def _centre(self, x: float, y: float) -> None:
        corner = math.floor(x / CELL_M) - CELLS // 2, math.floor(y / CELL_M) - CELLS // 2
        (to_x, from_x), (to_y, from_y) = map(_overlap, self._corner, corner)
        seen = np.zeros_like(self._seen)
        seen[to_y, to_x] = self._seen[from_y, from_x]
        self._seen, self._corner = seen, corner


def _polar(offsets: Array) -> tuple[Array, Array]:
    degrees = np.rint(np.degrees(np.arctan2(offsets[:, 1], offsets[:, 0]))).astype(np.intp)
    return degrees % 360, np.sqrt(offsets[:, 0] ** 2 + offsets[:, 1] ** 2)


def _overlap(old: int, new: int) -> tuple[slice, slice]:
    """The cells that two squares share along one axis: in the new one, and in the old."""
    shift = min(max(new - old, -_WHOLE), _WHOLE)
    gained, lost = max(-shift, 0), max(shift, 0)
    return slice(gained, _WHOLE - lost), slice(lost, _WHOLE - gained)
