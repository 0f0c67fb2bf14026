"""Moved to methods.default.prior."""

from mupilot_trainer.methods.default.prior import *  # noqa: F403
