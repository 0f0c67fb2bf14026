"""The files, the chosen model, and the jobs that make new ones."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

from mupilot_edge.base.errors import MupilotError
from mupilot_edge.console.folder import EXPORTS, MODEL, RECORDING, DataFolder
from mupilot_edge.console.jobs import Job
from mupilot_edge.console.rating import describe_rating
from mupilot_edge.console.setup import TrainerFunctions
from mupilot_edge.model import Model

NEEDS_LAPTOP = (
    "this device cannot train or export: download the recording, and use `mupilot` on a laptop"
)


class Chosen(NamedTuple):
    path: Path
    model: Model
    rating: dict[str, Any]
    notes: tuple[str, ...] = ()  # warnings from making it
    exports: tuple[tuple[str, str], ...] = ()  # the kind and the file's name


class Library:
    """Its methods wait for their work. Any thread may read its attributes."""

    def __init__(self, folder: DataFolder, laptop: TrainerFunctions | None) -> None:
        self.folder, self._laptop = folder, laptop
        self.chosen: Chosen | None = None
        self.job: Job | None = None
        self.closed = False
        self.refresh()

    @property
    def laptop(self) -> TrainerFunctions:
        if self._laptop is None:
            raise MupilotError(NEEDS_LAPTOP)
        return self._laptop

    def refresh(self) -> None:
        self.recordings, self.models = self.folder.names(RECORDING), self.folder.names(MODEL)

    def need_model(self) -> Chosen:
        if self.chosen is None:
            raise MupilotError("there is no model yet: calibrate, or choose a saved one")
        return self.chosen

    def choose(self, path: Path, notes: tuple[str, ...] = ()) -> None:
        model = Model.load(path)
        self.chosen = Chosen(path.absolute(), model, describe_rating(model), notes)

    def train(self, recordings: list[Path]) -> None:
        if not recordings:
            raise MupilotError("no recording is chosen: tick one or more to train on")
        self._make_model("training your model", self.laptop.train, recordings, after=recordings[-1])

    def quickstart(self, recording: Path) -> None:
        self._make_model("making your model", self.laptop.quickstart, recording, after=recording)

    def adapt(self, model: Path, recording: Path) -> None:
        self._make_model(
            "refreshing your model", self.laptop.adapt, model, recording, after=recording
        )

    def export(self, kind: str) -> None:
        chosen = self.need_model()
        if kind not in dict(chosen.exports):
            path = self.folder.unused(chosen.path.stem, EXPORTS[kind])
            self._run("exporting", self.laptop.export, chosen.path, kind, path)
            self.chosen = chosen._replace(exports=(*chosen.exports, (kind, path.name)))

    def cancel(self) -> None:
        if job := self.job:
            job.cancel()

    def close(self) -> None:
        self.closed = True
        self.cancel()

    def _make_model(
        self, title: str, function: Callable[..., None], *sources: Any, after: Path
    ) -> None:
        path = self.folder.unused(after.stem, MODEL)
        self.choose(path, tuple(self._run(title, function, *sources, path)))

    def _run(self, title: str, function: Callable[..., None], *arguments: Any) -> list[str]:
        self.job = Job(title, function, *arguments)
        try:
            if self.closed:
                self.cancel()
            return self.job.wait()
        finally:
            self.job = None
