"""Where what a model has learnt from answers is kept. The model's own file is never written."""

import hashlib
import json
from pathlib import Path

from mupilot_edge.base.files import PathLike
from mupilot_edge.model import Model

FOLDER = "learnt"  # inside the data folder


class LearntFiles:
    """The latest model that was learnt from one model's answers, and the one before that run.

    Args:
        data: The data folder, as `--data` names it.
        model: The model as it was trained. It is known by how it scores a trial, so a copy of its
            file shares what was learnt, and a refreshed model starts afresh.
    """

    def __init__(self, data: PathLike, model: Model) -> None:
        form = model.form
        digest = hashlib.sha256(json.dumps([model.channels, model.classes, model.rate]).encode())
        for matrix in form.sections, form.whiteners, form.filters, form.weights, form.bias:
            digest.update(matrix.tobytes())
        name = digest.hexdigest()[:16]
        self.latest = Path(data).expanduser() / FOLDER / f"{name}.mupilot"
        self.earlier = self.latest.with_name(f"{name}-earlier.mupilot")
        self._has_saved = False

    def load(self) -> Model | None:
        """The latest, or None if nothing was learnt. Raises `ModelError` if it is damaged."""
        return Model.load(self.latest) if self.latest.exists() else None

    def save(self, learnt: Model, began_with: Model | None) -> None:
        """Write `learnt` as the latest, whole or not at all.

        `began_with` is what `load` gave as this run began, and is kept as the earlier one.
        """
        self.latest.parent.mkdir(parents=True, exist_ok=True)
        if began_with is not None and not self._has_saved:
            began_with.save(self.earlier)
        learnt.save(self.latest)
        self._has_saved = True

    def restore(self, *, as_trained: bool = False) -> None:
        """Undo the last run that learnt something, or with `as_trained` all of them."""
        if as_trained:
            self.earlier.unlink(missing_ok=True)
        if self.earlier.exists():
            self.earlier.replace(self.latest)
        else:
            self.latest.unlink(missing_ok=True)
