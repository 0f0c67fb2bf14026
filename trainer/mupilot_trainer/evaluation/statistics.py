"""Moved to mupilot_edge.rating.statistics."""

from mupilot_edge.rating.statistics import proportion as proportion
