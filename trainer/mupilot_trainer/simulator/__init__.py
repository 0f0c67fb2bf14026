"""Simulated EEG. It tests plumbing, and says nothing about accuracy on people."""

from mupilot_trainer.simulator.person import PEOPLE, WEAK, CuedPerson, SimulatedPerson

__all__ = ["PEOPLE", "WEAK", "CuedPerson", "SimulatedPerson"]
