"""A trained model, its file, and its rating in words."""

from mupilot_edge.model.model import AccumulatorSettings, Model, Verdict, idle_probabilities

__all__ = ["AccumulatorSettings", "Model", "Verdict", "idle_probabilities"]
