"""A real lidar, read while no live loop has it, and its scans laid out for the page."""

import threading
from collections import deque
from collections.abc import Mapping, Sequence
from dataclasses import asdict

import numpy as np

from mupilot_edge.base.arrays import Array
from mupilot_edge.base.errors import MupilotError
from mupilot_edge.chair.lidars.lidar import Lidar
from mupilot_edge.chair.lidars.mounting import examine
from mupilot_edge.console.activities.base import Json
from mupilot_edge.safety.geometry.scan import Scan
from mupilot_edge.safety.geometry.shape import Chair

SCANS_EXAMINED = 8
RETRY_S = 1.0
MOST_POINTS = 360
MOST_ROUTE_POINTS = 24


def describe_chair(chair: Chair) -> Json:
    """In the chair's frame: x is ahead and y is to the left."""
    mount = chair.lidar
    return {"outline": chair.corners.tolist(), "lidar": [mount.x, mount.y], "blind": mount.blind}


def scan_points(chair: Chair, scan: Scan | None) -> list[list[float]]:
    """At most MOST_POINTS echoes, as [x, y] in metres in the chair's frame."""
    if scan is None:
        return []
    points = chair.lidar.points(scan)
    return points[:: len(points) // MOST_POINTS + 1].round(2).tolist()


def way_points(ways: Mapping[str, Sequence[Array]]) -> Json:
    """Each option's routes, [n, 2] metres in the chair's frame, thinned out for a drawing."""

    def thinned(route: Array) -> list[list[float]]:
        kept = np.linspace(0, len(route) - 1, min(len(route), MOST_ROUTE_POINTS), dtype=int)
        return route[kept].round(2).tolist()

    return {option: [thinned(route) for route in routes] for option, routes in ways.items()}


class LidarWatch:
    """Its attributes are replaced whole, so that any thread may read them."""

    def __init__(self, lidar: Lidar, chair: Chair) -> None:
        self._lidar = lidar
        self._chair = chair
        self.scan: Scan | None = None
        self.findings: Json | None = None
        self.trouble: str | None = None
        self._stopping = threading.Event()
        self._thread: threading.Thread | None = None

    def start(self) -> None:
        """Begin reading, on a thread of its own."""
        if self._thread is None:
            self._stopping.clear()
            self._thread = threading.Thread(target=self._work, name="lidar", daemon=True)
            self._thread.start()

    def stop(self) -> None:
        """Returns once the lidar's port is free."""
        if thread := self._thread:
            self._stopping.set()
            thread.join()
        self._thread = None
        self.scan = None
        self.findings = None
        self.trouble = None

    def _work(self) -> None:
        while not self._stopping.is_set():
            try:
                with self._lidar:
                    self._read()
            except MupilotError as error:
                self.scan = None
                self.findings = None
                self.trouble = str(error)
                self._stopping.wait(RETRY_S)

    def _read(self) -> None:
        scans: deque[Scan] = deque()
        while not self._stopping.is_set():
            scans.append(self._lidar.next_scan())
            self.scan = scans[-1]
            self.trouble = None
            if len(scans) == SCANS_EXAMINED:
                self.findings = asdict(examine(self._chair, scans))
                scans.clear()
