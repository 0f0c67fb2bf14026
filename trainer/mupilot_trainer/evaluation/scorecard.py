"""Moved to mupilot_edge.rating.scorecard."""

from mupilot_edge.rating.scorecard import Playback as Playback
from mupilot_edge.rating.scorecard import play as play
