"""Moved to base.trials."""

from mupilot_edge.choice.trials import *  # noqa: F403
from mupilot_edge.rating.trials import *  # noqa: F403
from mupilot_trainer.base.trials import *  # noqa: F403
