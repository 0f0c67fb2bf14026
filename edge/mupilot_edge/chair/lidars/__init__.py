"""Lidars: their drivers, and the check of how one is mounted."""

from typing import TYPE_CHECKING

from mupilot_edge.base.lazy import lazy_names

if TYPE_CHECKING:
    from mupilot_edge.chair.lidars.choosing import make_lidar
    from mupilot_edge.chair.lidars.lidar import Lidar, LidarError
    from mupilot_edge.safety.geometry.scan import Scan

__all__ = ["Lidar", "LidarError", "Scan", "make_lidar"]

__getattr__, __dir__ = lazy_names(
    __name__,
    {
        ".choosing": ("make_lidar",),
        ".lidar": ("Lidar", "LidarError"),
        "mupilot_edge.safety.geometry.scan": ("Scan",),
    },
)
