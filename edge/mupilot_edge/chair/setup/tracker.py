"""The lidar's own path across the room, while nothing is known of how it is mounted."""

import math
from collections.abc import Sequence

import numpy as np

from mupilot_edge.base.arrays import Array
from mupilot_edge.safety.gate import Fault, Limiter
from mupilot_edge.safety.geometry.pose import Pose
from mupilot_edge.safety.geometry.scan import NO_ECHO, Scan
from mupilot_edge.safety.geometry.shape import Chair, Mount
from mupilot_edge.safety.range_guard import RangeGuard

_BARE_LIDAR = Chair(front=0.05, back=0.05, width=0.1, lidar=Mount(x=0.0, blind=()))


class Tracker(Limiter):
    """`track` has the lidar's pose at each of `scans`, in its own frame at the first.

    As a limiter it stops the gate for a lidar that fails, and limits nothing.
    """

    def __init__(self, chair: Chair) -> None:
        lidar = np.array([chair.lidar.x, chair.lidar.y])
        self.reach = float(np.hypot(*(chair.corners - lidar).T).max())  # to the furthest corner
        self._guard = RangeGuard(_BARE_LIDAR)
        self.scans: list[Scan] = []
        self.track: list[Pose] = []
        self.lost_scans = 0  # in a row, in which the walls did not fix the pose

    def fault(self, now: float) -> Fault | None:
        """What is wrong with the lidar, if anything."""
        return self._guard.fault(now)

    def see(self, scan: Scan) -> bool:
        """Whether the scan was fit to use."""
        # A nearer echo may be the chair itself, which would seem to hold the lidar still.
        room = np.where(scan.ranges > self.reach, scan.ranges, NO_ECHO)
        self._guard.see(Scan(scan.time, scan.angles, room))
        if self._guard.scanned_at != scan.time:
            return False
        self.lost_scans = 0 if self._guard.motion.sees_all else self.lost_scans + 1
        self.scans.append(scan)
        self.track.append(self._guard.pose)
        return True

    def pace(self, scans: int = 3) -> tuple[float, float]:
        """The lidar's speed and rate of turn over the last scans, in m/s and rad/s, unsigned."""
        before, now = self.track[-1 - scans], self.track[-1]
        seconds = max(self.scans[-1].time - self.scans[-1 - scans].time, 0.05)
        turned = abs(now.heading - before.heading)
        return math.dist(before.point, now.point) / seconds, turned / seconds


def beyond_outline(chair: Chair, scans: Sequence[Scan]) -> Array:
    """How far outside the chair's outline each direction's nearest echo lies: [scans, 360].

    Directions are whole degrees from straight ahead. It is 0 inside the outline, and NaN with no
    echo. The chair's blind sectors are not left out.
    """
    mount = chair.lidar
    nearest = np.full((len(scans), 360), math.nan)
    for row, scan in zip(nearest, scans, strict=True):
        bearings = mount.bearings(scan.angles[scan.echoes])
        ranges = scan.ranges[scan.echoes]
        points = np.column_stack(
            [mount.x + ranges * np.cos(bearings), mount.y + ranges * np.sin(bearings)]
        )
        np.fmin.at(row, np.rint(np.degrees(bearings)).astype(int) % 360, chair.clearance(points))
    return nearest
