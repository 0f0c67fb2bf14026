"""Moved to methods.default.method."""

from mupilot_trainer.methods.default.method import *  # noqa: F403
