"""The current person's files, the loaded model, and the jobs that make new ones."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

from mupilot_edge.base.errors import MupilotError
from mupilot_edge.console import progress
from mupilot_edge.console.folder import EXPORTS, GUEST, MODEL, RECORDING, REPORT, DataFolder
from mupilot_edge.console.jobs import Job
from mupilot_edge.console.leads import Leads
from mupilot_edge.console.rating import describe_rating
from mupilot_edge.console.setup import TrainerFunctions
from mupilot_edge.console.wording import CONSOLE_SCREEN, Screen
from mupilot_edge.model import Model

NEEDS_TRAINER = (
    "this device cannot train or export: download the recording, and use `mupilot` on a laptop"
)
BRAKE_LOST = (
    "Your last model had a jaw-clench brake, and this one has none: a clench will not stop the "
    "chair. Before you ride, calibrate it again in a terminal, with “mupilot brake”."
)


class LoadedModel(NamedTuple):
    """A model, its file, and its rating as the page shows it."""

    path: Path
    model: Model
    rating: dict[str, Any]
    exports: tuple[tuple[str, str], ...] = ()  # the kind and the file's name


class Library:
    """Its methods wait for their work. Any thread may read its attributes."""

    def __init__(
        self, root: DataFolder, trainer: TrainerFunctions | None, screen: Screen = CONSOLE_SCREEN
    ) -> None:
        self.root = root
        self.screen = screen  # the words of the page that shows these files
        self._trainer = trainer
        self.person = GUEST
        self.folder = root
        self.leads = Leads(root.path)
        self.loaded: LoadedModel | None = None
        self._earlier: list[LoadedModel] = []  # to go back to, if the loaded one is discarded
        self.job: Job | None = None
        self.closed = False
        self.list_files()

    @property
    def trainer(self) -> TrainerFunctions:
        """The laptop's functions. On a device this raises."""
        if self._trainer is None:
            raise MupilotError(NEEDS_TRAINER)
        return self._trainer

    def list_files(self) -> None:
        """Read the folder's lists again."""
        self.people = self.root.people()
        self.recordings = self.folder.names(RECORDING)
        self.models = self.folder.names(MODEL)
        self.reports = self.folder.names(REPORT)
        self.scores = progress.scores(self.folder)

    def choose_person(self, name: str) -> None:
        """Their newest model is loaded. Nobody is ever left with another person's."""
        if name == self.person:
            return
        self.folder = self.root.of_person(name)
        self.person = name
        self.leads = Leads(self.folder.path)
        self.loaded = None
        self._earlier = []
        if models := self.folder.names(MODEL):
            self.load(self.folder.find(models[0]))

    def need_model(self) -> LoadedModel:
        """The loaded model, or an error that says how to get one."""
        if self.loaded is None:
            raise MupilotError("there is no model yet: calibrate, or choose a saved one")
        return self.loaded

    def load(self, path: Path, warnings: tuple[str, ...] = ()) -> None:
        """`warnings` are those that making it gave."""
        model = Model.load(path)
        if before := self.loaded:
            self._earlier.append(before)
            if before.model.facts.brake is not None and model.facts.brake is None:
                warnings = (BRAKE_LOST, *warnings)
        rating = describe_rating(model, self.screen, warnings, before.model if before else None)
        self.loaded = LoadedModel(path.absolute(), model, rating)

    def give_away(self, names: list[str], person: str | None) -> None:
        """Move files to another person, or with None out of the lists."""
        if person == self.person:
            return
        names = [self.folder.find(name).name for name in dict.fromkeys(names)]
        try:
            for name in names:
                if person is None:
                    self.folder.discard(name)
                else:
                    self.folder.move(name, self.root.of_person(person))
        finally:
            while self.loaded and not self.loaded.path.exists():
                self.loaded = self._earlier.pop() if self._earlier else None

    def train(self, recordings: list[Path], best_pair: bool) -> None:
        """Train on these, and load the model. `best_pair` keeps the two best movements."""
        if not recordings:
            raise MupilotError("no recording is chosen: tick one or more to train on")
        train = self.trainer.train
        self.make_model("training your model", train, recordings, best_pair, after=recordings[-1])

    def export(self, kind: str) -> None:
        """Export the loaded model, once. `kind` is a key of EXPORTS."""
        loaded = self.need_model()
        if kind not in dict(loaded.exports):
            path = self.folder.unused(loaded.path.stem, EXPORTS[kind])
            self._run_job("exporting", self.trainer.export, loaded.path, kind, path)
            self.loaded = loaded._replace(exports=(*loaded.exports, (kind, path.name)))

    def report(self) -> None:
        """Write the loaded model's report, unless it has one."""
        loaded = self.need_model()
        path = self.folder.path / f"{loaded.path.stem}{REPORT}"
        if not (path.exists() or path.is_symlink()):
            sources = [self.folder.find(name) for name in loaded.model.facts.recordings]
            self._run_job("making the report", self.trainer.report, loaded.path, sources, path)

    def make_model(
        self, title: str, function: Callable[..., Any], *sources: Any, after: Path
    ) -> Any:
        """The loaded model stays unless a new one is made. Gives what the function returned."""
        path = self.folder.unused(after.stem, MODEL)
        warnings, result = self._run_job(title, function, *sources, path)
        if path.exists():
            self.load(path, tuple(warnings))
        return result

    def _run_job(
        self, title: str, function: Callable[..., Any], *arguments: Any
    ) -> tuple[list[str], Any]:
        job = self.job = Job(title, function, *arguments)
        try:
            if self.closed:
                self.cancel()
            return job.wait(), job.result
        finally:
            self.job = None

    def cancel(self) -> None:
        """End the job that is running."""
        if job := self.job:
            job.cancel()

    def close(self) -> None:
        """End the job that is running, and any that starts later."""
        self.closed = True
        self.cancel()
