"""Carrying a model to a new day, with numpy alone."""

from mupilot_edge.refresh.refreshing import refresh

__all__ = ["refresh"]
