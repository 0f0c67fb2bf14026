"""What a tab can ask for under Calibrate: each is a recording, and then a model made from it."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, TypeAlias

from mupilot_edge.base.errors import MupilotError
from mupilot_edge.base.recording import SIMULATED
from mupilot_edge.boards import Board, check_fit
from mupilot_edge.console.acquisition import CuedRecording
from mupilot_edge.console.model_jobs import adapt_model, learn_block, refresh_model
from mupilot_edge.console.replay import SimulatedBoard
from mupilot_edge.console.session import Session
from mupilot_edge.console.tab import BrowserTab
from mupilot_edge.live.calibration import schedule
from mupilot_edge.live.calibration.cued_run import CuedRun
from mupilot_edge.live.calibration.practice import Practice, PracticeRun
from mupilot_edge.model import Model
from mupilot_edge.recorder import read_bdf

STARTED_RECORDING = "it has made way for a recording"
_UNCUED = partial(CuedRun, cues=[])
# From a finished recording. It may give more to tell the page.
MakeModel: TypeAlias = Callable[[Path, CuedRun], dict[str, Any] | None]


class Calibrating:
    """Each public method is the request of that name. `tab` is to show the cues."""

    def __init__(self, session: Session) -> None:
        self._session = session
        self._library = session.library
        self._practice: Practice | None = None
        self._practised: Path | None = None  # the file of its latest model
        self._outcome: dict[str, Any] | None = None

    @property
    def recording(self) -> CuedRecording | None:
        """The one under way, if any."""
        return acquisition.recording if (acquisition := self._session.acquisition) else None

    @property
    def last_recording(self) -> dict[str, Any] | None:
        """Its name and purpose, and the model made from it or why none was."""
        outcome = self._outcome
        return outcome if outcome and outcome["name"] in self._library.recordings else None

    # These wait.

    def calibrate(
        self,
        tab: BrowserTab,
        name: str,
        minutes: float,
        feet: bool,
        movements: list[str] | None = None,
        best_pair: bool | None = None,
    ) -> None:
        """`movements`, if given, stand in for both hands and `feet`."""
        usual = schedule.HANDS_AND_FEET if feet else schedule.HANDS
        cues = schedule.plan_cues(minutes, usual if movements is None else movements)
        train = self._if_trainer(lambda path, _run: self._library.train([path], bool(best_pair)))
        self._record(tab, name, "calibration", partial(CuedRun, cues=cues), train)

    def refresh(self, tab: BrowserTab) -> None:
        """Record a short cued run, and fit the loaded model to today."""
        loaded = self._library.need_model()
        self._claim_for(loaded.model)

        def make_model(path: Path, _run: CuedRun) -> None:
            title = "refreshing your model"
            self._library.make_model(title, refresh_model, loaded.path, path, after=path)
            if (found := self._library.need_model().model.facts.refresh) is not None:
                self._library.leads.note_refresh(found["mirrored"])

        cues = schedule.plan_refresh(loaded.model.movements)
        self._record(tab, "", "refresh", partial(CuedRun, cues=cues), make_model)

    def practise(self, tab: BrowserTab) -> None:
        """One block. It continues the session for as long as that session's model is loaded."""
        library = self._library
        loaded = self._library.need_model()
        self._claim_for(loaded.model)
        going_on = self._practice if self._practised == loaded.path else None
        practice = going_on or self._begin_practice(loaded.model)

        def learn(path: Path, run: CuedRun) -> dict[str, Any]:
            assert isinstance(run, PracticeRun)
            title = "learning from that block"
            after = library.make_model(title, learn_block, practice, run.score, path, after=path)
            self._practice = after
            self._practised = library.need_model().path
            return {"blocks": [score._asdict() for score in after.blocks], "news": after.news}

        block = partial(PracticeRun, model=loaded.model, cues=practice.plan_block())
        self._record(tab, "", "practice", block, learn)

    def quickstart(self, tab: BrowserTab, name: str) -> None:
        """Record a minute with no cues, and make a model from the population's."""

        def make_model(path: Path, _run: CuedRun) -> None:
            library = self._library
            library.make_model("making your model", library.trainer.quickstart, path, after=path)

        self._record(tab, name, "quickstart", _UNCUED, self._if_trainer(make_model))

    def adapt(self, tab: BrowserTab, name: str, model: str) -> None:
        """Record a minute with no cues, and centre the named model on it."""
        library = self._library
        loaded = self._library.loaded
        source = loaded.path if loaded and loaded.path.name == model else library.folder.find(model)
        self._claim_for(Model.load(source))

        def make_model(path: Path, _run: CuedRun) -> None:
            library.make_model("refreshing your model", adapt_model, source, path, after=path)

        self._record(tab, name, "refresh", _UNCUED, make_model)

    # These act at once.

    def pause(self) -> None:
        """Hold the cues."""
        if recording := self.recording:
            recording.run.pause("you asked for a break")

    def resume(self, tab: BrowserTab) -> None:
        """Go on, with the cues in this tab."""
        if recording := self.recording:
            recording.tab = tab
            recording.run.resume()

    def finish(self) -> None:
        """End early, and use what there is."""
        if recording := self.recording:
            recording.run.finish()

    def abandon(self) -> None:
        """End, and discard the recording."""
        if recording := self.recording:
            recording.discarded = True
            recording.run.finish()

    def hurry(self) -> None:
        """Fast-forward a simulated person."""
        if (acquisition := self._session.acquisition) and acquisition.recording:
            acquisition.hurry(True)

    def _begin_practice(self, model: Model) -> Practice:
        library = self._library
        trainer = self._session.setup.trainer
        if trainer is None:
            return Practice(model)
        names = [name for name in model.facts.recordings if name in library.recordings]
        earlier = (read_bdf(library.folder.find(name)) for name in names)
        return Practice(model, trainer.retrain, [each for each in earlier if each.cues])

    def _if_trainer(self, make_model: MakeModel) -> MakeModel | None:
        return make_model if self._session.setup.trainer else None

    def _claim_for(self, model: Model) -> None:
        """A misfit is refused now, and not after minutes of recording."""
        check_fit(model, self._session.claim_board(STARTED_RECORDING, rewind_for=model).board)

    def _record(
        self,
        tab: BrowserTab,
        name: str,
        purpose: str,
        make_run: Callable[[Path, Board], CuedRun],
        make_model: MakeModel | None,
    ) -> None:
        acquisition = self._session.claim_board(STARTED_RECORDING)
        if acquisition.trouble:
            raise MupilotError(acquisition.trouble)
        label = f"{SIMULATED} {name}" if isinstance(acquisition.board, SimulatedBoard) else name
        path = self._library.folder.new_recording(label, purpose)

        def done(recording: CuedRecording) -> None:
            self._session.queue(recording.tab, partial(self._wrap_up, recording, path, make_model))

        self._outcome = None
        run = make_run(path, acquisition.board)
        run.on_cue = self._session.setup.on_cue
        acquisition.recording = CuedRecording(run, purpose, tab, done)

    def _wrap_up(self, recording: CuedRecording, path: Path, make_model: MakeModel | None) -> None:
        library = self._library
        if recording.discarded:
            library.give_away([path.name], None)
            return
        outcome: dict[str, Any] = {"name": path.name, "purpose": recording.purpose}
        try:
            if recording.run.recorder.error:
                raise MupilotError(recording.run.recorder.error)
            if make_model:
                before = library.loaded
                outcome |= make_model(path, recording.run) or {}
                if library.loaded is not before:
                    outcome["model"] = library.need_model().path.name
        except MupilotError as error:
            outcome["failure"] = str(error)
            raise
        finally:
            library.list_files()  # so that a failure and its recording reach the page together
            self._outcome = outcome
