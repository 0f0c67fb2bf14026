"""Where the chair stands, and the change between its own frame and the one that it stands in."""

import math
from typing import NamedTuple, TypeAlias

import numpy as np

from mupilot_edge.base.arrays import Array

Point: TypeAlias = tuple[float, float]


class Pose(NamedTuple):
    """The middle of the axle in metres, and the heading in radians, counter-clockwise."""

    x: float
    y: float
    heading: float

    @property
    def point(self) -> Point:
        """x and y."""
        return self.x, self.y

    def place(self, ahead: float, left: float) -> Point:
        """The point so many metres ahead of the pose and to its left, in the outer frame."""
        cos, sin = math.cos(self.heading), math.sin(self.heading)
        return self.x + ahead * cos - left * sin, self.y + ahead * sin + left * cos

    def outward(self, points: Array) -> Array:
        """From the chair's frame to the outer frame: [n, 2] -> [n, 2]."""
        return points @ self._axes() + self.point

    def inward(self, points: Array) -> Array:
        """From the outer frame to the chair's frame: [n, 2] -> [n, 2]."""
        return (points - self.point) @ self._axes().T

    def _axes(self) -> Array:
        cos, sin = math.cos(self.heading), math.sin(self.heading)
        return np.array([[cos, sin], [-sin, cos]])


def wrap(angle: float) -> float:
    """The same direction, in radians from -pi to pi."""
    return (angle + math.pi) % math.tau - math.pi
