"""--lidar: a range sensor for the loop, and the range guard for its gate."""

from mupilot_edge.chair.lidars.choosing import make_lidar
from mupilot_edge.chair.lidars.lidar import Lidar
from mupilot_edge.live.parts import Parts
from mupilot_edge.safety.range_guard import RangeGuard


def plug_lidar(parts: Parts) -> None:
    """The option is the words after --lidar, or a Lidar. The guard is its first listener."""
    if chosen := parts.options.get("lidar"):
        lidar = chosen if isinstance(chosen, Lidar) else make_lidar(chosen)
        guard = RangeGuard(parts.profile.chair)
        lidar.listeners = [guard.see]
        parts.sensors.append(lidar)
        parts.limiters.append(guard)
