"""Moved to base.trials."""

from mupilot_trainer.base.trials import *  # noqa: F403
