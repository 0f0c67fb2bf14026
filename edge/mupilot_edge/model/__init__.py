"""A trained model, its file, and its rating in words."""

from mupilot_edge.decoding.settings import AccumulatorSettings, idle_probabilities
from mupilot_edge.model.model import Model, Verdict

__all__ = ["AccumulatorSettings", "Model", "Verdict", "idle_probabilities"]
