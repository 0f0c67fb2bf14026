"""Finding a door's jambs, and the line that passes square between them."""

import math
from typing import NamedTuple

import numpy as np

from mupilot_edge.base.arrays import Array

WIDEST_M = 1.0  # a wider gap needs no special care
_DEPTH_M = 0.35  # before and after the narrowest place, over which the sides are measured
_ANGLES = np.radians(np.arange(-50, 51))  # tried about the first guess at the door's axis
_AS_WIDE_M = 0.02  # the lidar's noise leaves widths this close as good as each other
_ON_JAMB_M = 0.025


class Doorway(NamedTuple):
    """A narrow gap. Lengths are metres, and the heading is in radians."""

    x: float  # midway between the jambs
    y: float
    heading: float  # of the line through it, in the direction of travel
    width: float

    def offsets(self, x: float, y: float) -> tuple[float, float]:
        """How far a point lies past the door, and to the left of its line."""
        cos, sin = math.cos(self.heading), math.sin(self.heading)
        east, north = x - self.x, y - self.y
        return cos * east + sin * north, cos * north - sin * east

    def differs_from(self, other: "Doorway") -> float:
        """How far apart the two lines are, in metres, within half a metre of the door."""
        turned = abs(math.sin(self.heading - other.heading))
        return abs(self.offsets(other.x, other.y)[1]) + 0.5 * turned


def fit_doorway(points: Array, x: float, y: float, heading: float) -> Doorway | None:
    """The widest straight lane near a guess at one, or None if it is wider than WIDEST_M.

    `points` are obstacles, [n, 2]. The guess must lie between the jambs.
    """
    offsets = points - (x, y)
    offsets = offsets[np.abs(offsets).max(axis=1) < WIDEST_M]
    if not len(offsets):
        return None
    headings = heading + _ANGLES
    left, right = _sides(*_along_and_aside(offsets, headings))
    # From far askew, one jamb drops out of the stretch that is measured.
    widths = np.where(left - right <= WIDEST_M, left - right, 0.0)
    if not 0 < widths.max() < WIDEST_M - _AS_WIDE_M:
        return None
    # A thin wall looks almost as wide from several degrees off, so take the middle of those.
    heading = float(headings[widths >= widths.max() - _AS_WIDE_M].mean())

    along, aside = _along_and_aside(offsets, np.array([heading]))
    (left,), (right,) = _sides(along, aside)
    if left - right > WIDEST_M:
        return None
    on_jambs = (np.abs(along) < _DEPTH_M) & (aside < left + _ON_JAMB_M)
    on_jambs &= aside > right - _ON_JAMB_M
    depth = (along[on_jambs].min() + along[on_jambs].max()) / 2
    middle = (left + right) / 2
    cos, sin = math.cos(heading), math.sin(heading)
    x += float(depth * cos - middle * sin)
    y += float(depth * sin + middle * cos)
    return Doorway(x, y, heading, float(left - right))


def _along_and_aside(offsets: Array, headings: Array) -> tuple[Array, Array]:
    """Points in the frame of each heading: [n, 2] and [headings] -> twice [headings, n]."""
    cos, sin = np.cos(headings)[:, None], np.sin(headings)[:, None]
    east, north = offsets.T
    return cos * east + sin * north, cos * north - sin * east


def _sides(along: Array, aside: Array) -> tuple[Array, Array]:
    """For each heading, the offset of the nearest point on the left, and on the right."""
    beside = np.abs(along) < _DEPTH_M
    left = np.where(beside & (aside >= 0), aside, np.inf).min(axis=1)
    right = np.where(beside & (aside < 0), aside, -np.inf).max(axis=1)
    return left, right
