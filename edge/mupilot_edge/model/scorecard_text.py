"""Moved to mupilot_edge.rating.text."""

from mupilot_edge.rating.text import MEANINGS as MEANINGS
from mupilot_edge.rating.text import rating_text as rating_text
from mupilot_edge.rating.text import scorecard_rows as scorecard_rows
from mupilot_edge.rating.text import scorecard_title as scorecard_title
