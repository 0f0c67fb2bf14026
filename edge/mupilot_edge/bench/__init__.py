"""Measuring the live loop from outside, from a packet's last byte to the motors' first."""

from mupilot_edge.bench.rig import Measurement, Rig, measure

__all__ = ["Measurement", "Rig", "measure"]
