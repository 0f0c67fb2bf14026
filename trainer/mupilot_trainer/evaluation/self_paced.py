"""Moved to mupilot_edge.rating.self_paced."""

from mupilot_edge.rating.self_paced import GRACE_S as GRACE_S
from mupilot_edge.rating.self_paced import Tally as Tally
from mupilot_edge.rating.self_paced import rest_span as rest_span
