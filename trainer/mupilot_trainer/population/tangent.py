"""Moved to base.tangent."""

from mupilot_trainer.base.tangent import *  # noqa: F403
