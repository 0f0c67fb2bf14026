"""One turn of a lidar."""

import math
from dataclasses import dataclass

import numpy as np

from mupilot_edge.base.arrays import Array

NO_ECHO = math.nan  # something dark, glass or too far away, so never free space


@dataclass(frozen=True, eq=False)
class Scan:
    """Beams in the lidar's own frame, in any order. `Chair.lidar` says how it is mounted."""

    time: float  # when the last beam arrived, on the gate's clock
    angles: Array  # [beams] radians, counter-clockwise from the lidar's zero mark
    ranges: Array  # [beams] metres, or NO_ECHO

    @property
    def echoes(self) -> Array:
        """[beams], true where something was measured."""
        return np.isfinite(self.ranges) & (self.ranges > 0)
