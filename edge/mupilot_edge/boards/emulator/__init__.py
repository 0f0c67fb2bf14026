"""A Cyton made of software, which speaks the real byte protocol."""

from mupilot_edge.boards.emulator.emulator import CytonEmulator

__all__ = ["CytonEmulator"]
