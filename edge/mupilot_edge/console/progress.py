"""A person's scores over time, read from the models in their folder."""

import re
from contextlib import suppress
from datetime import datetime
from functools import lru_cache
from pathlib import Path
from typing import Any

from mupilot_edge.base.errors import MupilotError
from mupilot_edge.base.recording import SIMULATED
from mupilot_edge.console.folder import MODEL, DataFolder
from mupilot_edge.model import Model
from mupilot_edge.rating.ladder import Rating

_TIME_IN_NAME = re.compile(r"\d{8}-\d{4}")


def scores(folder: DataFolder) -> list[dict[str, Any]]:
    """One for each model in `folder` that was scored, oldest first, as JSON for the page."""
    paths = [folder.path / name for name in reversed(folder.names(MODEL))]
    found = (_score(path, path.stat().st_mtime) for path in paths)
    return sorted(filter(None, found), key=lambda score: score["time"])


@lru_cache(maxsize=4096)
def _score(path: Path, modified: float) -> dict[str, Any] | None:
    try:
        model = Model.load(path)
    except MupilotError:
        return None  # choosing it from the list says what is wrong with it
    card = model.facts.scorecard
    if not card or card["accuracy"] is None or model.facts.adapted_to is not None:
        return None  # re-centring without cues keeps the figures of an earlier day
    rating = Rating.of(model)
    return {
        "model": path.name,
        "time": _recorded_at(path, modified).isoformat(timespec="minutes"),
        "simulated": path.name.startswith(SIMULATED),
        "movements": model.movements,
        "standing": rating.standing,
        "rightAnswerSeconds": rating.right_answer_s,
        "accuracy": card["accuracy"],
        "interval": card["accuracy_interval"],
        "chance": card["chance"],
        "trials": card["trials"],
    }


def _recorded_at(path: Path, modified: float) -> datetime:
    """A model is named after its newest recording, and a name survives being copied."""
    if stamps := _TIME_IN_NAME.findall(path.stem):
        with suppress(ValueError):
            return datetime.strptime(stamps[-1], "%Y%m%d-%H%M")
    return datetime.fromtimestamp(modified)
