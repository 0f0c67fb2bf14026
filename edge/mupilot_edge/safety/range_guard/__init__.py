"""The range guard: the gate's limiter that keeps the chair's outline off what a lidar sees."""

from mupilot_edge.safety.range_guard.guard import STALE_S, RangeGuard
from mupilot_edge.safety.range_guard.outline import CRAWL, MARGIN_M

__all__ = ["CRAWL", "MARGIN_M", "STALE_S", "RangeGuard"]
