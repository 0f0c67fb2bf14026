"""Moved to methods.default.prior."""

from mupilot_trainer.methods.default.prior import *  # noqa: F403


def person_in_prior(_recordings: object) -> None:
    """Trials now carry their person."""
