"""Simulated EEG. It tests plumbing, and says nothing about accuracy on people."""

from mupilot_trainer.simulator.person import CuedPerson, SimulatedPerson

__all__ = ["CuedPerson", "SimulatedPerson"]
