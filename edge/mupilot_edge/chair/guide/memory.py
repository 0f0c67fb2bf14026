"""What the lidar has seen in the last few metres, in the frame of the guard's odometry."""

import math

import numpy as np

from mupilot_edge.base.arrays import Array
from mupilot_edge.safety.geometry.pose import Pose
from mupilot_edge.safety.geometry.scan import Scan
from mupilot_edge.safety.geometry.shape import Chair
from mupilot_edge.safety.range_guard.dark_space import Gaps
from mupilot_edge.safety.range_guard.surroundings import OWN_DEPTH_M

CELLS = 128  # along each side of the square about the chair
CELL_M = 0.1
SIGHT_M = 6.0  # further off, beams are too far apart to tell a wall from a door
_RECALLED_M = 12.0  # what lies this near is kept, for backing out of a long passage
_BORDER = 64  # cells, which are kept about the square for the same reason
_WHOLE = CELLS + 2 * _BORDER
_KEPT_M = 15.0  # of forward travel, after which the odometry has drifted too far
_PUSHED_M = 1.0  # between two looks. Someone has moved the chair, perhaps too fast to follow
_SAME_M = 0.06  # an echo this close to a remembered point takes its place
_SPACING_M = 0.025  # of the points kept along a wall
_EDGE_M = 0.05  # an echo this far from its neighbour ends a surface, and is always kept
_SMOOTHED_M = 0.022  # ranges are averaged this far along a surface, which hardly rounds a corner
_SMOOTHED_BEAMS = 3  # and over at most this many beams to each side
_SAME_SURFACE_M = 0.04
_APPROACHED_DEGREES = 33  # the guard takes a wider dark gap for something at the rider's feet
_FURNITURE_M = 0.8  # the width of what usually fills a narrower one
_DARK_SIDE_M = np.arange(0.05, 2.0, 0.05)  # the points along each side of a dark gap

_UP, _ACROSS = (np.indices((CELLS, CELLS)) - CELLS // 2) * CELL_M
_CELL_RANGES = np.hypot(_ACROSS, _UP).astype(np.float32)
_CELL_DEGREES = np.rint(np.degrees(np.arctan2(_UP, _ACROSS))).astype(np.intp) % 360


class Memory:
    """A local map. Points are [n, 2] in metres, and squares are [CELLS, CELLS] about the lidar.

    `points` are remembered echoes. `dark_points` bound the floor that gave no echo at the last
    look and may hold something dark, and `dark` marks that floor's cells.
    """

    def __init__(self, chair: Chair) -> None:
        self._chair = chair
        self.forget()

    def forget(self) -> None:
        """Start again with nothing seen."""
        self._pose = Pose(0.0, 0.0, 0.0)
        self.points = np.empty((0, 2))
        self.dark_points = np.empty((0, 2))
        self.dark = np.zeros((CELLS, CELLS), bool)
        self._ages = np.empty(0)  # of the points, in metres of travel
        self._seen = np.zeros((_WHOLE, _WHOLE), bool)
        self._corner = (0, 0)  # the first cell's column and row, counted from the frame's origin

    @property
    def seen(self) -> Array:
        """The square of cells that are known to be clear."""
        return self._seen[_BORDER:-_BORDER, _BORDER:-_BORDER]

    @property
    def origin(self) -> Array:
        """The square's bottom left corner, in metres."""
        return np.array(self._corner) * CELL_M

    def look(self, pose: Pose, scan: Scan, gaps: Gaps) -> None:
        """Take in a scan from `pose`. Whatever it shows replaces what was remembered there."""
        moved = math.dist(pose.point, self._pose.point)
        if moved > _PUSHED_M:
            self.forget()
        if pose.inward(np.array([self._pose.point]))[0, 0] > 0:
            moved = 0.0  # in reverse, it cannot see again what it would forget
        self._pose = pose
        lidar = pose.place(self._chair.lidar.x, self._chair.lidar.y)
        echoes = pose.outward(_smoothed_echoes(self._chair, scan))
        degrees, distances = _polar(echoes - lidar)
        ranges = np.full(360, np.nan)
        np.fmin.at(ranges, degrees, distances)

        old_degrees, old_distances = _polar(self.points - lidar)
        beyond = ranges[(old_degrees + np.array([[-1], [0], [1]])) % 360] - old_distances
        gone = (np.abs(beyond) < _SAME_M).any(axis=0) | (np.fmin.reduce(beyond) > 0)
        turned = round(math.degrees(pose.heading))
        is_open = np.roll(gaps.open, turned) & np.isnan(ranges)
        gone |= is_open[old_degrees] & np.roll(is_open, 2)[old_degrees] & (old_distances < SIGHT_M)
        kept = ~gone & (old_distances < _RECALLED_M) & (self._ages < _KEPT_M)
        fresh = (distances < SIGHT_M + 1) & _worth_keeping(echoes)
        self.points = np.concatenate([self.points[kept], echoes[fresh]])
        self._ages = np.concatenate([self._ages[kept] + moved, np.zeros(fresh.sum())])

        self._centre(*lidar)
        dark_from = np.roll(gaps.dark, turned)
        ranges = np.where(is_open, np.inf, np.fmin(ranges, dark_from))
        clear_to = np.minimum(ranges - CELL_M, SIGHT_M).astype(np.float32)
        self.seen[:] |= clear_to.take(_CELL_DEGREES) > _CELL_RANGES
        likely = _likely_distances(gaps.dark)
        self.dark = (np.roll(likely, turned).take(_CELL_DEGREES) <= _CELL_RANGES) & ~self.seen
        self.dark_points = self._dark_outline(Pose(*lidar, pose.heading), likely)

    def _dark_outline(self, lidar: Pose, dark_from: Array) -> Array:
        """Where each dark gap begins, and its sides as far as they run over unseen floor."""
        is_dark = np.isfinite(dark_from)
        directions = np.flatnonzero(is_dark)
        near_side = _cartesian(directions, dark_from[directions])
        edges = np.flatnonzero(is_dark & ~(np.roll(is_dark, 1) & np.roll(is_dark, -1)))
        distances = (dark_from[edges, None] + _DARK_SIDE_M).ravel()
        sides = lidar.outward(_cartesian(edges.repeat(len(_DARK_SIDE_M)), distances))
        columns, rows = ((sides - self.origin) / CELL_M).astype(int).clip(0, CELLS - 1).T
        return np.concatenate([lidar.outward(near_side), sides[~self.seen[rows, columns]]])

    def _centre(self, x: float, y: float) -> None:
        corner = math.floor(x / CELL_M) - CELLS // 2, math.floor(y / CELL_M) - CELLS // 2
        (to_x, from_x), (to_y, from_y) = map(_overlap, self._corner, corner)
        seen = np.zeros_like(self._seen)
        seen[to_y, to_x] = self._seen[from_y, from_x]
        self._seen = seen
        self._corner = corner


def _likely_distances(dark_from: Array) -> Array:
    """Metres to what each dark gap probably hides, from those known to be clear: [360].

    The guard lets the chair creep toward a narrow gap, and stops it if the gap widens. So a route
    may lead that way, as through a door with a black sofa beyond it.
    """
    likely = dark_from.copy()
    is_dark = np.isfinite(dark_from)
    for first in np.flatnonzero(is_dark & ~np.roll(is_dark, 1)):
        width = int(np.roll(is_dark, -first).argmin())
        if width <= _APPROACHED_DEGREES:
            gap = np.arange(first, first + width) % 360
            likely[gap] = np.maximum(likely[gap], _FURNITURE_M / math.radians(width))
    return likely


def _smoothed_echoes(chair: Chair, scan: Scan) -> Array:
    """A scan's echoes in the chair's frame, in order of bearing: [n, 2].

    Near ones are averaged with their neighbours, or noise would take 4 cm off a door's width.
    """
    echoes = chair.lidar.points(scan)
    along = np.maximum(echoes[:, 0] - chair.front, -chair.back - echoes[:, 0])
    echoes = echoes[np.maximum(along, np.abs(echoes[:, 1]) - chair.width / 2) > -OWN_DEPTH_M]
    lidar = chair.lidar.x, chair.lidar.y
    east, north = (echoes - lidar).T
    bearings = np.arctan2(north, east)
    order = bearings.argsort()
    bearings = bearings[order]
    ranges = np.hypot(east, north)[order]
    total = ranges.copy()
    count = np.ones(len(ranges))
    for beams in range(1, _SMOOTHED_BEAMS + 1):
        before, after = np.roll(ranges, beams), np.roll(ranges, -beams)
        span = np.abs(np.roll(bearings, beams) - np.roll(bearings, -beams)) * ranges
        unevenness = np.maximum(np.abs(before - ranges), np.abs(after - ranges))
        alike = (span < 2 * _SMOOTHED_M) & (unevenness < _SAME_SURFACE_M)
        total[alike] += (before + after)[alike]
        count[alike] += 2
    return np.asarray(_cartesian(np.degrees(bearings), total / count) + lidar)


def _worth_keeping(echoes: Array) -> Array:
    """One echo for each short stretch of a surface, and both its ends: [n, 2] -> [n]."""
    squares = np.floor(echoes / _SPACING_M) @ (1.0, 1e4)
    steps = np.hypot(*(np.roll(echoes, -1, axis=0) - echoes).T)
    return np.asarray((np.diff(squares, prepend=np.inf) != 0) | (steps > _EDGE_M))


def _polar(offsets: Array) -> tuple[Array, Array]:
    """Whole degrees from 0 to 359, and metres."""
    degrees = np.rint(np.degrees(np.arctan2(offsets[:, 1], offsets[:, 0]))).astype(np.intp)
    return degrees % 360, np.sqrt(offsets[:, 0] ** 2 + offsets[:, 1] ** 2)


def _cartesian(degrees: Array, distances: Array) -> Array:
    bearings = np.radians(degrees)
    return np.column_stack([distances * np.cos(bearings), distances * np.sin(bearings)])


def _overlap(old: int, new: int) -> tuple[slice, slice]:
    """The cells that two squares share along one axis: in the new one, and in the old."""
    shift = min(max(new - old, -_WHOLE), _WHOLE)
    gained, lost = max(-shift, 0), max(shift, 0)
    return slice(gained, _WHOLE - lost), slice(lost, _WHOLE - gained)
