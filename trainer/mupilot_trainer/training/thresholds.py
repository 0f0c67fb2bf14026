"""Moved to mupilot_edge.rating.thresholds."""

from mupilot_edge.rating.thresholds import tune as tune
