"""What a tab can ask for under Calibrate: each is a recording, and then a model made from it."""

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from mupilot_edge.base.errors import MupilotError
from mupilot_edge.boards import check_fit
from mupilot_edge.calibration import schedule
from mupilot_edge.calibration.cued_run import CuedRun
from mupilot_edge.console.acquisition import Acquisition, CuedRecording
from mupilot_edge.console.session import Session
from mupilot_edge.console.simulated import SimulatedBoard
from mupilot_edge.console.tab import BrowserTab
from mupilot_edge.eeg.recording import SIMULATED, Cue
from mupilot_edge.model import Model

STARTED_RECORDING = "another tab started a recording"


class Calibrating:
    def __init__(self, session: Session) -> None:
        self._session, self._library = session, session.library
        self._outcome: dict[str, Any] | None = None

    @property
    def recording(self) -> CuedRecording | None:
        return acquisition.recording if (acquisition := self._session.acquisition) else None

    @property
    def last_recording(self) -> dict[str, Any] | None:
        """Its name and purpose, and the model made from it or why none was."""
        outcome = self._outcome
        return outcome if outcome and outcome["name"] in self._library.recordings else None

    # These wait.

    def calibrate(self, tab: BrowserTab, name: str, minutes: float, feet: bool) -> None:
        cues = schedule.plan_cues(minutes, schedule.HANDS_AND_FEET if feet else schedule.HANDS)
        train = self._if_trainer(lambda path: self._library.train([path]))
        self._record(tab, name, "calibration", cues, train)

    def quickstart(self, tab: BrowserTab, name: str) -> None:
        def make_model(path: Path) -> None:
            library = self._library
            library.make_model("making your model", library.trainer.quickstart, path, after=path)

        self._record(tab, name, "quickstart", [], self._if_trainer(make_model))

    def adapt(self, tab: BrowserTab, name: str, model: str) -> None:
        library = self._library
        adapt, source = library.trainer.adapt, library.folder.find(model)  # before the minute
        self._claim_for(Model.load(source))

        def make_model(path: Path) -> None:
            library.make_model("refreshing your model", adapt, source, path, after=path)

        self._record(tab, name, "refresh", [], make_model)

    # These act at once.

    def pause(self) -> None:
        if recording := self.recording:
            recording.run.pause("you asked for a break")

    def resume(self, tab: BrowserTab) -> None:
        if recording := self.recording:
            recording.tab = tab
            recording.run.resume()

    def finish(self) -> None:
        if recording := self.recording:
            recording.run.finish()

    def abandon(self) -> None:
        if recording := self.recording:
            recording.discarded = True
            recording.run.finish()

    def hurry(self) -> None:
        if (acquisition := self._session.acquisition) and acquisition.recording:
            acquisition.hurry(True)

    def _if_trainer(self, make_model: Callable[[Path], None]) -> Callable[[Path], None] | None:
        return make_model if self._session.setup.trainer else None

    def _claim_for(self, model: Model) -> Acquisition:
        acquisition = self._session.claim_board(STARTED_RECORDING, rewind_for=model)
        check_fit(model, acquisition.board)
        return acquisition

    def _record(
        self,
        tab: BrowserTab,
        name: str,
        purpose: str,
        cues: Sequence[Cue],
        make_model: Callable[[Path], None] | None,
    ) -> None:
        acquisition = self._session.claim_board(STARTED_RECORDING)
        if acquisition.trouble:
            raise MupilotError(acquisition.trouble)
        label = f"{SIMULATED} {name}" if isinstance(acquisition.board, SimulatedBoard) else name
        path = self._library.folder.new_recording(label, purpose)

        def done(recording: CuedRecording) -> None:
            self._session.queue(recording.tab, partial(self._wrap_up, recording, path, make_model))

        self._outcome = None
        run = CuedRun(path, acquisition.board, cues)
        acquisition.recording = CuedRecording(run, purpose, tab, done)

    def _wrap_up(
        self, recording: CuedRecording, path: Path, make_model: Callable[[Path], None] | None
    ) -> None:
        library = self._library
        if recording.discarded:
            library.give_away([path.name], None)
            return
        outcome: dict[str, Any] = {"name": path.name, "purpose": recording.purpose}
        try:
            if recording.run.recorder.error:
                raise MupilotError(recording.run.recorder.error)
            if make_model:
                make_model(path)
                outcome["model"] = library.need_model().path.name
        except MupilotError as error:
            outcome["failure"] = str(error)
            raise
        finally:
            self._outcome = outcome
